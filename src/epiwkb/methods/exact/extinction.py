"""The time to extinction from the master equation."""

from epiwkb.common.work import progress
from epiwkb.methods.answers import Extinction
from epiwkb.methods.exact import line, plane
from epiwkb.methods.exact.limits import Limits
from epiwkb.methods.interface import Parts, Problem, Settings


def solve(problem: Problem, settings: Settings, parts: Parts) -> Extinction:
    system, gone, limits = problem.system, list(problem.gone), Limits(settings.tolerance, settings.memory)
    with progress("Solving the master equation"):
        if system.dimension == 1:
            return line.extinction(system, gone, limits)
        return plane.extinction(system, problem.species, gone, limits)
