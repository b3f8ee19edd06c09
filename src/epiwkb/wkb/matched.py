"""WKB joined to the master equation along the boundary: a whole distribution, with P(0)."""

import numpy as np

from epiwkb.marginal import FLOOR, Marginal
from epiwkb.model import lattice
from epiwkb.model.boundaries import warn_if_zero_traps
from epiwkb.model.system import System
from epiwkb.wkb import plane, strip
from epiwkb.wkb.landscape import Landscape
from epiwkb.wkb.method import warn_of_boundary


def marginal(system: System, species: int, landscape: Landscape | None, floor: float = FLOOR) -> Marginal:
    """`landscape` is that of a two-dimensional system, and None for a one-dimensional one."""
    if landscape is None:
        from epiwkb.wkb import line_strips  # It loads a compiler.

        result = line_strips.marginal(system, floor)
        warn_if_zero_traps(system, species, result)
        return result
    return marginal_of(system, species, surface(system, landscape, floor), landscape)


def marginal_of(system: System, species: int, density: plane.Surface, landscape: Landscape) -> Marginal:
    result = plane.marginal(system, species, density, landscape.coverage)
    warn_if_zero_traps(system, species, result)
    warn_of_boundary(system, result, "'exact', since only one boundary is matched")
    return result


def surface(system: System, landscape: Landscape, floor: float) -> plane.Surface:
    """The joint density down to `floor`. It is plain WKB if the boundary lies further out than that."""
    plain = plane.surface(system, landscape, depth=3 - np.log(floor))
    cusp = landscape.coverage.cusp_count(system.size)
    if np.isfinite(plain.log_density[:, plain.nodes[1] <= max(3, cusp)]).any() and lattice.is_full(system):
        return strip.join(system, plain, cusp, absorbing=False)
    return plain
