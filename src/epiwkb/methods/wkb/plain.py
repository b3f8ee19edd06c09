"""The paper's method: π = K exp(−N S), normalised over the counts of 1 or more."""

import math

from epiwkb.errors import warn
from epiwkb.methods.answers import Marginal
from epiwkb.methods.interface import Parts, Problem, Settings
from epiwkb.methods.traps import warn_if_zero_traps
from epiwkb.methods.wkb import plane
from epiwkb.methods.wkb.cache import landscape_for
from epiwkb.methods.wkb.landscape import Coverage
from epiwkb.model.system import System


def solve(problem: Problem, settings: Settings, parts: Parts, prefactor: bool = True) -> Marginal:
    system, species = problem.system, problem.species
    if system.dimension == 1:
        from epiwkb.methods.wkb import line  # Its splines are slow to import.

        result = line.marginal(system, settings.floor, prefactor)
    else:
        landscape = landscape_for(system, settings.floor, parts)
        result = plane.marginal(system, species, plane.surface(system, landscape, prefactor), landscape.coverage)
        _warn_of_cusp(system, landscape.coverage, settings.floor)
    warn_if_zero_traps(system, species, result)
    plane.warn_of_boundary(system, result)
    return result


def _warn_of_cusp(system: System, coverage: Coverage, floor: float) -> None:
    if coverage.cusp and (depth := math.exp(-system.size * coverage.cusp.action)) > floor:
        warn(
            f"{system}: the rays pass a caustic beside the boundary, so plain WKB may be off by a factor "
            f"where the density is below {depth:.1g} of its peak."
        )
