"""The exact method, for one or two independent species."""

from epiwkb.errors import solving
from epiwkb.exact import line, plane
from epiwkb.exact.limits import Limits
from epiwkb.marginal import Extinction, Marginal
from epiwkb.model.system import System
from epiwkb.work import progress

_REMEDY = "Use the method 'simulation'."


def marginal(system: System, species: int, limits: Limits) -> Marginal:
    """`stderr` holds a bound on each probability's error."""
    with progress("Solving the master equation"), solving(system, _REMEDY):
        return line.stationary(system, limits) if system.dimension == 1 else plane.stationary(system, species, limits)


def extinction(system: System, species: int, gone: list[int], limits: Limits) -> Extinction:
    with progress("Solving the master equation"), solving(system, _REMEDY):
        if system.dimension == 1:
            return line.extinction(system, gone, limits)
        return plane.extinction(system, species, gone, limits)
