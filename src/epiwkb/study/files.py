"""The intermediate files of a study, for the rules that gather them."""

from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.registry import named
from epiwkb.study.plan import Study


class Files:
    def __init__(self, study: Study) -> None:
        self.study = study

    def rays(self, scenario: str, size: int) -> str:
        return f"results/parts/{scenario}/rays/{self.study.band(scenario, size)}/rays.parquet"

    def stage(self, question: Question, method: str, scenario: str, size: int) -> list[str]:
        """The outputs of the jobs that a solver's stage is spread over."""
        stage, config = named(method, question).solver(question).stage, self.study.config
        if stage == "replicates":
            folder = f"results/parts/{scenario}/{size}/replicates"
            return [f"{folder}/{replicate}.parquet" for replicate in range(config.simulation.replicates)]
        if stage == "ensembles":
            folder = f"results/parts/{scenario}/{size}/ensembles"
            return [f"{folder}/{ensemble}.parquet" for ensemble in range(config.splitting.ensembles)]
        if stage == "slices" and self.study.band(scenario, size):
            folder = self.rays(scenario, size).removesuffix("/rays.parquet")
            return [f"{folder}/slices_{batch}.parquet" for batch in range(config.wkb.slice_batches)]
        return []

    def parts(self, table: str) -> list[str]:
        """The parts that stack into results/TABLE.parquet."""
        study = self.study
        if table == "marginals":
            cases = ((scenario, size, name) for (scenario, size), names in study.methods.items() for name in names)
            return [f"results/parts/{scenario}/{size}/{name}.parquet" for scenario, size, name in cases]
        if table == "risk":
            sizes = ((scenario, size) for scenario in study.scenarios for size in study.risk_sizes(scenario))
            return [f"results/parts/{scenario}/{size}/risk.parquet" for scenario, size in sizes]
        if table == "fade_out":
            return [f"results/parts/{scenario}/fade_out.parquet" for scenario in study.with_fade_out()]
        if table in ("outbreak_laws", "outbreak_summary"):
            return [
                f"results/parts/{scenario}/{table}/{size}/{measure}.parquet"
                for scenario in study.outbreaks
                for size in study.sizes
                for measure in study.config.outbreak.measures
            ]
        if table == "switches":
            return [
                f"results/parts/{name}/{n}/switches.parquet" for name in study.with_switching() for n in study.sizes
            ]
        if table == "phases":
            phases = range(study.config.seasons.phases)
            return [
                f"results/parts/{name}/phases/{step}.parquet" for name in study.through_the_year() for step in phases
            ]
        if table == "orbits":
            points = range(study.config.seasons.points if study.config.seasons.parameter else 0)
            return [f"results/parts/{name}/orbits/{step}.parquet" for name in study.seasonal[:1] for step in points]
        kind = {"extinction": "time", "quasi_stationary": "survivors"}[table]
        return [
            f"results/parts/{scenario}/extinction/{size}/{method}_{kind}.parquet"
            for scenario in study.dying
            for size in study.extinction_sizes
            for method in study.unasked("extinction", study.system(scenario, size, dying=True))
        ]

    def stacked(self, *tables: str) -> list[str]:
        """Those of the tables that have any parts."""
        return [f"results/{table}.parquet" for table in tables if self.parts(table)]
