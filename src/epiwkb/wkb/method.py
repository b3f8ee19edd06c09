"""The paper's method: π = K exp(−N S), normalised over the counts of 1 or more."""

import math

from epiwkb.errors import warn
from epiwkb.marginal import FLOOR, Marginal
from epiwkb.model.boundaries import warn_if_zero_traps
from epiwkb.model.system import System
from epiwkb.wkb import plane
from epiwkb.wkb.landscape import Landscape


def marginal(
    system: System, species: int, landscape: Landscape | None, prefactor: bool = True, floor: float = FLOOR
) -> Marginal:
    """`landscape` is that of a two-dimensional system, and None for a one-dimensional one."""
    if landscape is None:
        from epiwkb.wkb import line  # Its splines are slow to import.

        result = line.marginal(system, floor, prefactor)
    else:
        result = plane.marginal(system, species, plane.surface(system, landscape, prefactor), landscape.coverage)
        caustic = landscape.coverage.caustic
        if caustic and caustic[2] < landscape.coverage.reach and (depth := math.exp(-system.size * caustic[2])) > floor:
            warn(
                f"{system}: the rays pass a caustic beside the boundary, so plain WKB may be off by a factor "
                f"where the density is below {depth:.1g} of its peak. Use the method 'wkb-matched'."
            )
    warn_if_zero_traps(system, species, result)
    warn_of_boundary(system, result, "'wkb-matched' or 'exact'")
    return result


def warn_of_boundary(system: System, result: Marginal, alternative: str) -> None:
    if (beside := result.health["probability_at_boundary"]) > 1e-3:
        warn(
            f"{system}: a state beside a boundary, where a count is zero, has a probability of about "
            f"{beside:.1g}. WKB is infinite on that boundary and leaves it out. Use the method {alternative}."
        )
