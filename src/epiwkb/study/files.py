"""The intermediate files of a study, for the rules that gather them."""

from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.registry import named
from epiwkb.study.asking import Asking, Case
from epiwkb.study.plan import Study


class Files:
    def __init__(self, study: Study, askings: list[Asking]) -> None:
        self.study = study
        self._asked = {table.name: (table.path, each.cases) for each in askings for table in each.question.tables}
        self._asked |= {sweep.table: (sweep.path, sweep.cases) for each in askings if (sweep := each.sweep)}
        self.tables = [*self._asked, "phases", "orbits"]
        """All that are stacked from parts."""

    def rays(self, scenario: str, size: int) -> str:
        return f"results/parts/{scenario}/rays/{self.study.band(scenario, size)}/rays.parquet"

    def stage_of(self, asking: Asking, rule: str, case: Case) -> list[str]:
        """What one job of a question's `rule` takes as its parts."""
        question, method = asking.question, asking.rules[rule]
        if asking.in_study.has_chains:
            return asking.chains(case)
        if self.study.is_uncertain(question, case["scenario"]):
            batches = range(self.study.config.draw_batches if asking.has_batches else 0)
            return [f"results/parts/{asking.folder(rule).format_map(case)}/draws_{batch}.parquet" for batch in batches]
        if not (method and named(method, question.kind).solver(question.kind).stage):
            return []
        return self.stage(question.kind, method, case["scenario"], int(case["size"]))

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
        if table in self._asked:
            path, cases = self._asked[table]
            return [path.format_map(case) for case in cases]
        if table == "phases":
            phases = range(study.config.seasons.phases)
            return [
                f"results/parts/{name}/phases/{step}.parquet" for name in study.through_the_year() for step in phases
            ]
        if table == "orbits":
            points = range(study.config.seasons.points if study.config.seasons.parameter else 0)
            return [f"results/parts/{name}/orbits/{step}.parquet" for name in study.seasonal[:1] for step in points]
        raise KeyError(table)

    def stacked(self, *tables: str) -> list[str]:
        """Those of the tables that have any parts."""
        return [f"results/{table}.parquet" for table in tables if self.parts(table)]
