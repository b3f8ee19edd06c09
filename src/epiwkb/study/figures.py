"""Which figures a study has, and the tables that each one reads."""

from dataclasses import dataclass

from epiwkb.methods.core.registry import reference
from epiwkb.questions.sweeps.sweep import PLOT
from epiwkb.study import paper
from epiwkb.study.asking import Asking, Case
from epiwkb.study.plan import Study


@dataclass(frozen=True)
class Figure:
    """`drawing` is 'module.function' under `epiwkb.plots`, and takes the `tables` in order."""

    drawing: str
    scenario: str | None
    """None if it compares them all."""
    tables: tuple[str, ...]
    is_one_answer: bool = False
    """Whether it is the plot that the command gives, from one job's table and summary."""


def figures(study: Study, askings: list[Asking]) -> dict[str, Figure]:
    found = _of_paper(study) if study.paper else {}
    for asking in askings:
        found |= {} if asking.in_study.figures else _of_each_answer(asking)
        if sweep := asking.sweep:
            found |= _of_each(f"{asking.in_study.figures or asking.question.name}_sweep", PLOT, sweep.path, sweep.cases)
    for scenario in study.dying:
        found[f"extinction_{scenario}"] = Figure(
            "epidemiology.extinction", scenario, ("extinction", "quasi_stationary")
        )
    for scenario in study.outbreaks:
        found[f"outbreak_{scenario}"] = Figure("outbreaks.sizes", scenario, ("outbreak_laws",))
    for scenario in study.switching:
        found[f"switch_times_{scenario}"] = Figure("switching.times", scenario, ("switches",))
        runs = f"parts/{scenario}/switch_series", f"parts/{scenario}/switch_passages"
        found[f"switch_runs_{scenario}"] = Figure("switching.runs", scenario, runs)
    for scenario in study.through_the_year():
        found[f"year_{scenario}"] = Figure("seasons.year", scenario, ("phases",))
    if study.seasonal and study.config.seasons.parameter:
        found["bifurcations"] = Figure("seasons.bifurcations", study.seasonal[0], ("orbits",))
    if study.through_the_year() and len(study.seasonal) < len(study.scenarios):
        found["tails"] = Figure("seasons.tails", None, ("marginals",))
    for scenario in study.with_fade_out():
        found[f"fade_out_{scenario}"] = Figure("epidemiology.fade_out", scenario, ("fade_out",))
    for scenario in study.scenarios:
        if not any(study.methods[scenario, size] for size in study.sizes):
            continue
        if study.risk_sizes(scenario):
            found[f"risk_{scenario}"] = Figure("epidemiology.risk", scenario, ("risk",))
        found[f"distributions_{scenario}"] = Figure("general.distributions", scenario, ("marginals",))
        found[f"small_populations_{scenario}"] = Figure("general.small_populations", scenario, ("marginals",))
        if any(len(study.methods[scenario, size]) > 1 for size in study.sizes_with(scenario, reference().name)):
            found[f"accuracy_{scenario}"] = Figure("general.accuracy", scenario, ("accuracy",))
        if study.ray_sizes(scenario):
            tables = f"parts/{scenario}/joint_density", f"parts/{scenario}/joint_rays"
            found[f"joint_density_{scenario}"] = Figure("general.joint_density", scenario, tables)
    return found


def _of_each_answer(asking: Asking) -> dict[str, Figure]:
    question = asking.question
    return _of_each(question.name, question.plot, question.tables[0].path, asking.cases) if question.plot else {}


def _of_each(prefix: str, drawing: str, path: str, cases: list[Case]) -> dict[str, Figure]:
    """The plot that the command gives, of each job's part."""
    found = {}
    for case in cases:
        table = path.format_map(case).removeprefix("results/").removesuffix(".parquet")
        found["_".join(map(str, (prefix, *case.values())))] = Figure(drawing, case["scenario"], (table,), True)
    return found


def _of_paper(study: Study) -> dict[str, Figure]:
    """Those whose sizes the study has."""
    scenario = study.scenarios[0]
    compared = set(study.sizes_with(scenario, *paper.COMPARED))
    return {
        name: Figure(f"paper.{function}", scenario, tables)
        for name, (function, tables, sizes) in paper.FIGURES.items()
        if sizes <= compared
    }
