"""How large must a population be for the infection to persist?"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import running_clock
from epiwkb.common.rounding import significant
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.dynamics.equilibria import require_attractors
from epiwkb.errors import EpiwkbError, Inapplicable, OutOfTime, warn
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import UNKNOWN, Ladder, Marginal
from epiwkb.methods.core.interface import Cost, Problem
from epiwkb.methods.core.settings import FLOOR, Settings
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import MAX_COUNT
from epiwkb.model.spec.loading import ModelSource, load_model
from epiwkb.questions.core import systems
from epiwkb.questions.core.headlines import Headline, Headlines
from epiwkb.questions.core.problems import heading, long_run
from epiwkb.questions.core.result import Findings
from epiwkb.questions.core.systems import ASSUMED_SIZE, Values
from epiwkb.sampling.estimators import LOST

TYPE_III = 0.1
"""Bartlett's regime III has no infection for more than this share of the time."""
TYPE_II = 1e-5
"""His regime I has none for less than this."""


def prepare(model: ModelSource, parameters: Values, largest: int | None) -> System:
    network = load_model(model)
    return systems.prepare(network, (largest or ASSUMED_SIZE) if network.uses_size else None, parameters)


def pose(
    system: System,
    species: str | None,
    points: int,
    smallest: int | None = None,
    largest: int | None = None,
    phase: float | None = None,
) -> Problem:
    """The ladder has `points` sizes, even in their logarithm. `system` may be at any size."""
    if not system.model.uses_size:
        raise Inapplicable(f"{system}: the model does not use N, so nothing changes with size. Write its rates with N.")
    problem = long_run(system, species, phase)
    low, high = _natural_range(problem)
    low = smallest or low
    high = largest or max(high, 4 * low)
    if low >= high:
        raise EpiwkbError(f"the smallest size, {low:.3g}, is not below the largest, {high:.3g}. Give both.")
    return replace(problem, sizes=tuple(sorted(set(map(round, np.geomspace(float(low), float(high), points))))))


def answer(problem: Problem, method: str, settings: Settings, threshold: float) -> Findings:
    answered = dispatch.answer("fade_out", method, problem, settings)
    ladder: Ladder = answered.found
    zero = {size: found.at_zero for size, found in ladder.items() if _has_zero(found)}
    head = heading(problem, answered)
    was_stopped = (clock := running_clock()) and clock.stopped_by
    if len(zero) < 2 and was_stopped:
        raise OutOfTime(head["model"])
    if len(zero) < 2:
        raise Inapplicable(
            f"{head['model']}: '{answered.method.name}' gives no P(0) for {head['species']} between the sizes "
            f"{problem.sizes[0]:.3g} and {problem.sizes[-1]:.3g}. Try smaller sizes, or `epiwkb distribution`."
        )
    sizes, probability = np.array(list(zero), float if max(zero) > MAX_COUNT else int), np.array(list(zero.values()))
    levels = {"critical_size": threshold, "type_iii_below": TYPE_III, "type_i_above": TYPE_II}
    crossings = {key: _size_at(sizes, probability, level) for key, level in levels.items()}
    if crossings["critical_size"] is None:
        remedy = "Give it longer, with --seconds." if was_stopped else "Widen the sizes, or change the threshold."
        warn(
            f"P(0) runs from {probability[0]:.2g} to {probability[-1]:.2g} on this ladder, and does "
            f"not cross {threshold:g}. {remedy}"
        )
    del head["size"]
    head |= _uncertainty(ladder, sizes, threshold, crossings["critical_size"])
    error = float(min(max(ladder[size].error.zero for size in zero), UNKNOWN.zero))
    regimes = np.select([probability > TYPE_III, probability > TYPE_II], ["III", "II"], "I")
    return Findings(
        {**head, "sizes": sizes[[0, -1]].tolist(), "threshold": threshold, **crossings, "zero_error": error},
        {"size": sizes, "probability_zero": probability, "regime": regimes},
        settings.seed if answered.method.sampled else None,
    )


def cost(points: int) -> Cost:
    """Rays serve a decade of sizes at once, and each size then takes under a second."""
    return Cost(seconds=60 + points, megabytes=1000)


def headlines(found: Findings) -> Headlines:
    """ln P(0) falls by several e-folds to the critical size, which is given to three digits."""
    size, relative = found.summary["critical_size"], found.summary["zero_error"] / 2 + 0.005
    others = {key: Headline(found.summary[key]) for key in ("type_iii_below", "type_i_above")}
    return {"critical_size": Headline(size, size and size * relative), **others}


def _uncertainty(ladder: Ladder, sizes: Ints, threshold: float, critical: int | None) -> dict[str, Any]:
    """P(0) falls with N, so the critical size's range is where the ends of the range of P(0) cross the threshold."""
    each = [spread.summary for size in sizes.tolist() if (spread := ladder[size].spread)]
    if not each:
        return {}

    def size_for(chances: list[float | None]) -> float:
        chance = np.maximum(np.array([one or 0 for one in chances]), FLOOR)
        return _size_at(sizes, chance, threshold) or (math.inf if chance[-1] >= threshold else 0)

    ends = [size_for([one["range"][end] for one in each]) for end in (0, 1)]
    if not 0 < ends[0] <= ends[1] < math.inf:
        warn(
            f"the range of the critical size goes past the sizes tried, {sizes[0]:.3g} to {sizes[-1]:.3g}. Widen them."
        )
    low, high, central = np.clip([*ends, size_for([one["central"] for one in each])], sizes[0], sizes[-1]).tolist()
    nearest = each[int(np.abs(np.log(sizes / (critical or central))).argmin())]
    return {"uncertainty": nearest | {"of": "critical_size", "range": [low, high], "central": central}}


def _has_zero(found: Marginal) -> bool:
    return found.at_zero >= FLOOR and (found.stderr is None or found.stderr[0] < LOST * found.at_zero)


def _natural_range(problem: Problem) -> tuple[float, float]:
    """The sizes at which the Gaussian's mean lies 0.75 and 7 deviations above zero, but no less than 5 counts."""
    system = problem.system
    point, axis = require_attractors(system)[0], system.axis(problem.species)
    size_at_one_deviation = system.size * (point.deviations[axis] / point.state[axis]) ** 2
    smallest = max(0.75**2 * size_at_one_deviation, 5 * system.size / point.state[axis], 1)
    # Seasons deepen the troughs, and so ask for a larger population.
    depth = point.state[axis] / cycle_of(system).lowest[axis] if system.seasons else 1
    return smallest, max(7**2 * size_at_one_deviation, 4 * smallest) * min(depth, 100)


def _size_at(sizes: Ints, probability: Floats, level: float) -> int | None:
    """The size above which P(0) stays below `level`, to three digits, if the ladder crosses it."""
    above = np.flatnonzero(probability >= level)
    if not len(above) or above[-1] == len(sizes) - 1:
        return None
    pair = [above[-1] + 1, above[-1]]
    size = np.interp(np.log(level), np.log(probability[pair]), sizes[pair])
    return round(significant(size, 3))
