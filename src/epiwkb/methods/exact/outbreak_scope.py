"""Which of the exact solvers for one outbreak applies, and what it is likely to cost."""

import math
from dataclasses import replace

import numpy as np

from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.outbreaks import measured_system, trajectory_of
from epiwkb.model.process.lattice import potential
from epiwkb.model.process.system import System
from epiwkb.model.structure.turns import taking_turns
from epiwkb.numerics.master.projection import Projection, projection_about

_SECONDS = 600
"""The most work that is taken on."""
_SECONDS_FOR_AUTO = 25
"""Past this, splitting is quicker."""
_SECONDS_ON_TRIAL = 8
"""For a projection, whose cost is not known beforehand."""
_SECONDS_FOR_ONE_COUNT = 1
"""The same, if only the chance of passing one count is wanted. A sampler soon has that."""
SECONDS_FOR_A_DURATION = 1
"""The most that is spent on following every stage at once, where the cases could take turns instead."""
_MARGIN = 3
"""A sweep for one count may then take so many times what was foreseen."""
_DEVIATIONS = 6
"""About the rate equations' trajectory, in the first projection."""
_DEVIATIONS_IN_EPOCHS = 20
"""The same where rates change. Chance decides how far an outbreak has come by each change, so it strays further."""
_SECONDS_A_STATE_AND_EVENT = 1e-8
"""Of uniformisation, whose steps are about as many as the events of the largest outbreak."""
_DEVIATIONS_AT_THE_CUT = 10
"""Of a Poisson count, at a probability near the usual cut."""
_FRONT_WIDTH = 4.5
"""Along each coordinate, over the root of the events. It is that of SIR at the usual cut."""
_QUEUE_WIDTH = 25
"""The same, of the queue when cases take turns."""
_SECONDS_A_STATE_AND_CHANNEL = 4e-9
_SECONDS_A_STATE = 2e-6
"""To build a chain. A solve can take far more, but says so before it starts."""


def can_sweep(problem: Problem) -> bool:
    return problem.until == np.inf and problem.system.is_steady and potential(measured_system(problem)) is not None


def in_turns(problem: Problem) -> Problem | None:
    """The same final size from a smaller system, where stages or classes allow that: see `model.structure.turns`."""
    if problem.measure != "final-size" or problem.until < np.inf or not problem.system.model.draft.layouts:
        return None
    small = taking_turns(problem.system, problem.species, problem.gone)
    return None if small is None else replace(problem, system=small, species=small.free[-1], gone=(), measure="peak")


def is_quick_in_full(problem: Problem) -> bool:
    """Whether a problem that could be solved `in_turns` is worth trying as it is, which gives its duration too."""
    is_foreseen = can_sweep(problem) and not problem.system.model.draft.dispersed
    return is_foreseen and _seconds_to_sweep(problem, _DEVIATIONS_AT_THE_CUT) < SECONDS_FOR_A_DURATION


def boxed_system(problem: Problem) -> System:
    """With steady rates, and no last time or size, the sizes are solved for in turn and need no coordinate."""
    is_by_layers = problem.system.is_steady and min(problem.until, problem.most) == np.inf
    return problem.system if is_by_layers else measured_system(problem)


def first_projection(problem: Problem, system: System) -> Projection:
    """For `boxed_system`."""
    trajectory, measured = trajectory_of(problem), measured_system(problem)
    # Each count is bounded by its signed parts at their extremes.
    rows = measured.matrix[system.free] / measured.denominator
    parts = rows * trajectory.lowest, rows * trajectory.highest
    offset = measured.offset[system.free] / measured.denominator
    lowest, highest = (offset + extreme(*parts).sum(axis=1) for extreme in (np.minimum, np.maximum))
    if system.is_steady:
        return projection_about(system, lowest, highest, _DEVIATIONS)
    # An event may take a count past any wall that the reactions have. Only the states that are reached cost anything.
    margins = _DEVIATIONS_IN_EPOCHS * (np.sqrt(np.abs(highest)) + np.abs(system.jumps).max(axis=0) + 1)
    ends, walls = np.array([0 * highest, highest + margins]), np.array([0 * highest, np.inf + highest])
    return Projection(np.ceil(ends).astype(np.int64), walls, system.start[None])


def most_seconds(problem: Problem) -> float:
    if not problem.is_for_auto:
        return _SECONDS
    is_swept = can_sweep(in_turns(problem) or problem)
    if not problem.only_above:
        return _SECONDS_FOR_AUTO if is_swept else _SECONDS_ON_TRIAL
    foreseen = _MARGIN * least_seconds(problem) if is_swept else 0
    return min(max(foreseen, _SECONDS_FOR_ONE_COUNT), _SECONDS_FOR_AUTO)


def least_seconds(problem: Problem) -> float:
    """Rough. An outbreak that the rate equations do not show can take far more."""
    if not problem.system.is_steady:
        return _seconds_in_epochs(problem)
    if small := in_turns(problem):
        return _seconds_in_turns(problem, small.system)
    if not can_sweep(problem):
        system = boxed_system(problem)
        return _SECONDS_A_STATE * first_projection(problem, system).possible_states(system)
    return _seconds_to_sweep(problem, deviations=0)


def likely_seconds(problem: Problem) -> float:
    """A sweep of many small counts takes far more than the least. That matters if a plain run would do instead."""
    is_a_race = problem.only_above and can_sweep(problem) and not in_turns(problem)
    return _seconds_to_sweep(problem, _DEVIATIONS_AT_THE_CUT) if is_a_race else least_seconds(problem)


def _seconds_to_sweep(problem: Problem, deviations: float) -> float:
    system, trajectory = measured_system(problem), trajectory_of(problem)
    events = trajectory.events if trajectory.fate == "ends" else 0
    # A level is about an ellipsoid, with one more axis for a record. No axis is much longer than its count's range,
    # or than the noise in a count that stays small.
    spans = trajectory.highest - trajectory.lowest
    widths = np.minimum(_FRONT_WIDTH * math.sqrt(events), 1 + np.maximum(2 * spans, deviations * np.sqrt(spans)))
    has_record = (system.jumps[:, -1] < 0).any()
    axes = [*np.sort(widths)[:-1], *[widths[-1]] * int(has_record)]
    states = events * math.prod(axes) / math.sqrt(math.factorial(len(axes)))
    return _SECONDS_A_STATE_AND_CHANNEL * len(system.channels) * states


def _seconds_in_turns(problem: Problem, small: System) -> float:
    """For each case and each phase, the other coordinates spread as the root of the cases."""
    trajectory, phases = trajectory_of(problem), len(problem.gone) + 1
    cases = float(trajectory.highest[-1]) if trajectory.fate == "ends" else 0
    axes = max(1, len(small.falling) - 2)
    states = cases * phases * min(cases, _QUEUE_WIDTH * math.sqrt(cases)) ** axes / math.factorial(axes)
    return float(_SECONDS_A_STATE_AND_CHANNEL * len(small.channels) * states)


def _seconds_in_epochs(problem: Problem) -> float:
    """The states fill about a simplex, with an axis for each way that the reactions can go, and one for a record."""
    system, trajectory = measured_system(problem), trajectory_of(problem)
    spans = trajectory.highest - trajectory.lowest
    widths = np.sort(1 + spans + _DEVIATIONS * np.sqrt(spans))[::-1][: np.linalg.matrix_rank(system.jumps)]
    axes = [*widths, *[1 + spans[-1]] * int((system.jumps[:, -1] < 0).any())]
    states = math.prod(axes) / math.factorial(len(axes))
    return states * (_SECONDS_A_STATE + _SECONDS_A_STATE_AND_EVENT * trajectory.events)
