"""What the methods share about one outbreak.

A final size is the peak of one more species, which counts the entries. So each method finds a single law: that of
the most that a system's last coordinate reaches.
"""

from functools import lru_cache

import numpy as np

from epiwkb.dynamics.equilibria import attractors
from epiwkb.dynamics.trajectory import Trajectory, trajectory
from epiwkb.errors import NoAnswer
from epiwkb.methods.core.entry import Measure
from epiwkb.methods.core.interface import Problem
from epiwkb.model.process.counters import stopped_past, with_entries
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import slope

_DEEP = 30
"""The squared deviations from an endemic state to extinction. SIS at R₀ = 2 then lasts for 5e6 events."""


def measured_system(problem: Problem) -> System:
    """The system whose last coordinate is what the problem measures."""
    return _measured_system(problem.system, problem.species, problem.gone, problem.measure, problem.most)


@lru_cache(maxsize=32)
def _measured_system(system: System, species: int, gone: tuple[int, ...], measure: Measure, most: float) -> System:
    model = system.model
    if measure == "final-size":
        model, species = with_entries(model, species), len(model.species)
    if most < np.inf:
        model = stopped_past(model, species, int(most))
    return system.arranged(*gone, species) if model is system.model else System(model, system.size, (*gone, species))


def trajectory_of(problem: Problem) -> Trajectory:
    """In the coordinates of `measured_system`."""
    return trajectory(measured_system(problem), problem.ending, problem.until, problem.most)


def events_a_run(problem: Problem) -> float:
    """In one outbreak, or 0 if the rate equations do not tell. With leaps, it is as many as take as long."""
    if problem.leaps:
        return problem.leaps.work
    trajectory = trajectory_of(problem)
    return trajectory.events if trajectory.fate == "ends" else 0.0


def has_deep_well(problem: Problem) -> bool:
    """Whether it has an endemic state so deep that no run which got there would be seen to end."""
    if problem.until < np.inf or not problem.system.is_steady:
        return False
    if problem.most < np.inf and problem.measure == "final-size":
        return False  # The cases go on adding up there, and so the run is soon stopped.
    weights, offset = problem.system.sum_of(problem.gone)
    points = attractors(problem.system)
    return any((offset + weights @ p.state) ** 2 > _DEEP * weights @ p.covariance @ weights for p in points)


def is_endless(problem: Problem) -> bool:
    """Whether the rate equations lead there."""
    return trajectory_of(problem).fate == "persists" and has_deep_well(problem)


def is_critical(problem: Problem) -> bool:
    """Whether cases act alone for ever, and just replace themselves. It then ends, but has no mean size or duration."""
    if problem.until < np.inf or trajectory_of(problem).fate != "persists":
        return False
    model = problem.system.model
    rates = [reaction.rate for reaction in model.reactions]
    return not any(slope(rate, count).has(*model.counts) for rate in rates for count in model.counts)


def require_an_end(problem: Problem) -> None:
    if is_endless(problem):
        raise NoAnswer(
            f"{problem.system}: the outbreak need not end in any time that matters, since it can settle at an "
            "endemic state. Give a last time, as in --until 100, or a size that matters, as in --above 100."
        )
