"""The headline plot: CPU seconds against error, for every method and the fastest peer, on SIR at N = 5e5."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks import simulators
from benchmarks.timing import print_table, timed, use_one_core
from docs.tools.regions import DOCS
from epiwkb.errors import noted_warnings
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.accuracy import errors
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.registry import methods_for, named
from epiwkb.methods.core.settings import FLOOR, Settings
from epiwkb.methods.paths.branches import _traced
from epiwkb.methods.wkb.bands import band_of
from epiwkb.methods.wkb.rays import trace_band
from epiwkb.plots import style

OUTPUT = DOCS / "images" / "work_precision.png"
MEASURES = {"total_variation": "Total variation", "tail_error": "Relative error of the $10^{-6}$ tail"}
LOOKS = {method.name: style.look_of(method) | {"marker": method.marker} for method in methods_for("distribution")}
LOOKS["rebop"] = {"label": "rebop", "color": "0.45", "marker": "P"}

Trial = list[Callable[[], Marginal]]


def by_method(case: simulators.Case, name: str, **settings: Any) -> Marginal:
    """Rays and paths are traced each time, and never read from the cache."""
    method, system, parts = named(name), case.system, None
    if method.solvers["distribution"].stage == "slices":
        parts = [trace_band(system, band_of(system), FLOOR).slices(0, 1).to_table()]
    _traced.clear()
    return dispatch.solve("distribution", method, Problem(system, case.species), Settings(threads=1, **settings), parts)


def trials(case: simulators.Case) -> dict[str, list[Trial]]:
    """For each method, its settings from cheap to dear. A random method has several seeds at each."""
    species, run = case.species, simulators.rebop(case)

    def by_rebop(events: float) -> Marginal:
        values, visits = np.unique(run(events / case.rate, int(events / 127), 1)[species], return_counts=True)
        return Marginal(values.astype(int), visits / visits.sum())

    return {
        **{method.name: [[partial(by_method, case, method.name)]] for method in methods_for("distribution")},
        "simulation": [
            [partial(by_method, case, "simulation", events=int(events), seed=seed) for seed in range(4)]
            for events in (1e8, 1e9, 1e10)
        ],
        "rebop": [[partial(by_rebop, events)] * 3 for events in (1e7, 1e8, 4e8)],
    }


def measure(method: str, trial: Trial, truth: Marginal) -> dict[str, Any]:
    """Mean seconds and root-mean-square errors."""
    seconds, found = zip(*map(timed, trial), strict=True)
    each = [errors(marginal, truth, given_present=method != "rebop" and named(method).omits_zero) for marginal in found]
    return {"seconds": np.mean(seconds)} | {name: np.sqrt(np.mean([e[name] ** 2 for e in each])) for name in MEASURES}


def draw(points: dict[str, list[dict[str, float]]], slowdown: float) -> None:
    """Simulation's error falls as the root of its events. rebop's line is ours, moved by the ratio of speeds."""
    figure, axes = style.panels(1, 2, 3.7, sharey=True)
    for panel, (name, label) in zip(axes, MEASURES.items(), strict=True):
        for method, found in points.items():
            look: dict[str, Any] = LOOKS[method] | {"markersize": 5, "linestyle": "-", "linewidth": 1}
            panel.loglog([point[name] for point in found], [point["seconds"] for point in found], **look)
        last, factors = points["simulation"][-1], np.array([1, 1e6])
        for method, scale in (("simulation", 1.0), ("rebop", slowdown)):
            line = last[name] / np.sqrt(factors), scale * last["seconds"] * factors
            panel.plot(*line, color=LOOKS[method]["color"], linestyle=":", label="Extrapolated" if scale > 1 else None)
        panel.set(xlabel=label, ylim=(1e-4, 1e7))
        panel.invert_xaxis()
    axes[0].set(ylabel="CPU seconds", title="SIR at " + style.size_label(5e5))
    style.legend_above(figure, axes[0], columns=4)
    style.save(figure, OUTPUT)


def main() -> None:
    simulators.CASES["headline"] = ("sir", 5e5, "I")
    case = simulators.Case("headline")
    truth, plans = by_method(case, "exact", tolerance=1e-11, memory=4), trials(case)
    with noted_warnings():
        for plan in plans.values():
            plan[0][0]()  # Compile first.
        points = {method: [measure(method, trial, truth) for trial in plan] for method, plan in plans.items()}
    rows = [[method, *point.values()] for method, found in points.items() for point in found]
    print_table("CPU seconds against error", ["method", "seconds", *MEASURES], rows)
    with style.journal():
        draw(points, (points["rebop"][-1]["seconds"] / 4e8) / (points["simulation"][-1]["seconds"] / 1e10))


if __name__ == "__main__":
    use_one_core()
    main()
