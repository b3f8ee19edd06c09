"""The headline plot: CPU seconds against error, for every method and the fastest peer, on SIR at N = 5e5."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import simulators
from benchmarks.timing import print_table, timed, use_one_core
from epiwkb import gaussian
from epiwkb.accuracy import errors
from epiwkb.errors import noted_warnings
from epiwkb.exact import method as exact
from epiwkb.exact.limits import Limits
from epiwkb.marginal import Marginal
from epiwkb.plots import style
from epiwkb.simulation import stationary
from epiwkb.wkb import matched
from epiwkb.wkb import method as paper
from epiwkb.wkb.landscape import Landscape
from epiwkb.wkb.rays import reach_for, trace

OUTPUT = Path("results/benchmarks/work_precision.png")
MEASURES = {"total_variation": "Total variation", "tail_error": "Relative error of the $10^{-6}$ tail"}
LOOKS = style.METHODS | {"rebop": {"label": "rebop", "color": "0.45"}}

Trial = list[Callable[[], Marginal]]


def trials(case: simulators.Case) -> dict[str, list[Trial]]:
    """For each method, its settings from cheap to dear. A random method has several seeds at each."""
    system, species, run = case.system, case.species, simulators.rebop(case)

    def landscape() -> Landscape:
        return trace(system.resized(100_000), 1_000_000, reach_for(100_000)).landscape()

    def by_rebop(events: float) -> Marginal:
        values, visits = np.unique(run(events / case.rate, int(events / 127), 1)[species], return_counts=True)
        return Marginal(values.astype(int), visits / visits.sum())

    return {
        "gaussian": [[lambda: gaussian.marginal(system, species)]],
        "wkb-no-prefactor": [[lambda: paper.marginal(system, species, landscape(), prefactor=False)]],
        "wkb": [[lambda: paper.marginal(system, species, landscape())]],
        "wkb-matched": [[lambda: matched.marginal(system, species, landscape())]],
        "exact": [[partial(exact.marginal, system, species, Limits())]],
        "simulation": [
            [partial(stationary.marginal, system, species, events, seed, 1) for seed in range(4)]
            for events in (1e8, 1e9, 1e10)
        ],
        "rebop": [[partial(by_rebop, events)] * 3 for events in (1e7, 1e8, 4e8)],
    }


def measure(method: str, trial: Trial, truth: Marginal) -> dict[str, Any]:
    """Mean seconds and root-mean-square errors."""
    seconds, found = zip(*map(timed, trial), strict=True)
    each = [errors(marginal, truth, given_present=method in ("wkb", "wkb-no-prefactor")) for marginal in found]
    return {"seconds": np.mean(seconds)} | {name: np.sqrt(np.mean([e[name] ** 2 for e in each])) for name in MEASURES}


def draw(points: dict[str, list[dict[str, float]]], slowdown: float) -> None:
    """Simulation's error falls as the root of its events. rebop's line is ours, moved by the ratio of speeds."""
    figure, axes = style.panels(1, 2, 3.7, sharey=True)
    for panel, (name, label) in zip(axes, MEASURES.items(), strict=True):
        for marker, (method, found) in zip("Dvs^xoP", points.items(), strict=True):
            look: dict[str, Any] = LOOKS[method] | {"marker": marker, "markersize": 5, "linestyle": "-", "linewidth": 1}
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
    truth, plans = exact.marginal(case.system, case.species, Limits(1e-11, memory=4)), trials(case)
    with noted_warnings():
        for plan in plans.values():
            plan[0][0]()  # Compile first.
        points = {method: [measure(method, trial, truth) for trial in plan] for method, plan in plans.items()}
    rows = [[method, *point.values()] for method, found in points.items() for point in found]
    print_table(f"CPU seconds against error, drawn in {OUTPUT}", ["method", "seconds", *MEASURES], rows)
    with style.journal():
        draw(points, (points["rebop"][-1]["seconds"] / 4e8) / (points["simulation"][-1]["seconds"] / 1e10))


if __name__ == "__main__":
    use_one_core()
    main()
