"""WKB joined to the master equation along the boundary: a whole distribution, with P(0)."""

import numpy as np

from epiwkb.methods.answers import Marginal
from epiwkb.methods.interface import Parts, Problem, Settings
from epiwkb.methods.traps import warn_if_zero_traps
from epiwkb.methods.wkb import plane, strip
from epiwkb.methods.wkb.cache import landscape_for
from epiwkb.methods.wkb.landscape import Landscape, depth_for
from epiwkb.model import lattice
from epiwkb.model.system import System

_BESIDE_BOUNDARY = 3
"""The strip is solved if the density is above the floor at a count this low."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    system, species, floor = problem.system, problem.species, settings.floor
    if system.dimension == 1:
        return on_line(system, species, floor)
    return on_plane(system, species, landscape_for(system, floor, parts), floor)[0]


def on_line(system: System, species: int, floor: float) -> Marginal:
    from epiwkb.methods.wkb import line_strips  # It loads a compiler.

    result = line_strips.marginal(system, floor)
    warn_if_zero_traps(system, species, result)
    return result


def on_plane(system: System, species: int, landscape: Landscape, floor: float) -> tuple[Marginal, plane.Surface]:
    """The marginal, and the joint density down to `floor`. It is plain WKB if the boundary lies further out."""
    density = plane.surface(system, landscape, depth=depth_for(floor))
    cusp = landscape.coverage.cusp_count(system.size)
    low_rows = density.nodes[1] <= max(_BESIDE_BOUNDARY, cusp)
    if np.isfinite(density.log_density[:, low_rows]).any() and lattice.is_full(system):
        density = strip.join(system, density, cusp, absorbing=False)
    result = plane.marginal(system, species, density, landscape.coverage)
    warn_if_zero_traps(system, species, result)
    plane.warn_of_boundary(system, result)
    return result, density
