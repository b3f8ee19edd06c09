"""The stationary distribution from the master equation. `stderr` holds a bound on each probability's error."""

from epiwkb.common.work import progress
from epiwkb.methods.answers import Marginal
from epiwkb.methods.exact import line, plane
from epiwkb.methods.exact.limits import Limits
from epiwkb.methods.interface import Parts, Problem, Settings


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    system, limits = problem.system, Limits(settings.tolerance, settings.memory)
    with progress("Solving the master equation"):
        if system.dimension == 1:
            return line.stationary(system, limits)
        return plane.stationary(system, problem.species, limits)
