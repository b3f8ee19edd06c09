"""Which figures a study has, and the tables that each one reads."""

from dataclasses import dataclass

from epiwkb.study.plan import Study

_PAPER_METHODS = ("wkb", "gaussian", "simulation")


@dataclass(frozen=True)
class Figure:
    """`drawing` is 'module.function' under `epiwkb.plots`, and takes the `tables` in order."""

    drawing: str
    scenario: str
    tables: tuple[str, ...]


def figures(study: Study) -> dict[str, Figure]:
    found = _of_paper(study) if study.paper else {}
    for scenario in study.dying:
        found[f"extinction_{scenario}"] = Figure(
            "epidemiology.extinction", scenario, ("extinction", "quasi_stationary")
        )
    for scenario in study.with_fade_out():
        found[f"fade_out_{scenario}"] = Figure("epidemiology.fade_out", scenario, ("fade_out",))
    for scenario in study.scenarios:
        if not any(study.methods[scenario, size] for size in study.sizes):
            continue
        if study.sizes_with(scenario, "wkb-matched"):
            found[f"risk_{scenario}"] = Figure("epidemiology.risk", scenario, ("risk",))
        found[f"distributions_{scenario}"] = Figure("general.distributions", scenario, ("marginals",))
        found[f"small_populations_{scenario}"] = Figure("general.small_populations", scenario, ("marginals",))
        if any(len(study.methods[scenario, size]) > 1 for size in study.sizes_with(scenario, "exact")):
            found[f"accuracy_{scenario}"] = Figure("general.accuracy", scenario, ("accuracy",))
        if study.ray_sizes(scenario):
            tables = f"parts/{scenario}/joint_density", f"parts/{scenario}/joint_rays"
            found[f"joint_density_{scenario}"] = Figure("general.joint_density", scenario, tables)
    return found


def _of_paper(study: Study) -> dict[str, Figure]:
    """Those of the seven whose sizes the study has, and one for each claim that the paper does not draw."""
    scenario = study.scenarios[0]
    compared = set(study.sizes_with(scenario, *_PAPER_METHODS))
    listed: list[tuple[str, tuple[str, ...], set[float]]] = [
        ("fig1_time_series", ("paper/series",), set()),
        ("fig2_ray", ("paper/ray", "cross_section"), set()),
        ("fig3_action_and_prefactor", ("cross_section", "paper/fits", "paper/densities"), set()),
        ("fig4_large_populations", ("marginals", "means"), {5e6, 2e6, 8e5}),
        ("fig5_boundary_effect", ("paper/paths", "outbreaks"), set()),
        ("fig6_medium_population", ("marginals", "means"), {5e5}),
        ("fig7_small_population", ("marginals", "means", "paper/sections"), {3e5}),
    ]
    seven = {name: Figure(f"paper.{name[5:]}", scenario, tables) for name, tables, sizes in listed if sizes <= compared}
    return seven | {name: Figure(f"epidemiology.{name}", scenario, (name,)) for name in ("immigration", "spectrum")}
