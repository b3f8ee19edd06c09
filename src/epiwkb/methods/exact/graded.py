"""Two independent species on a graded grid: choose the projection and the resolution, and bound the error."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import require_time
from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import Inapplicable
from epiwkb.methods.exact.limits import Limits, lattice_bytes
from epiwkb.model.process.system import System
from epiwkb.numerics.master import banded, grid
from epiwkb.numerics.master.projection import Projection

_WIDTH = 13
"""Nodes in a stencil."""
_FINENESS = 0.11
"""Of the first grid."""
_REFINEMENT = 1.25
"""The factor for each further one. At order 12 that divides the error by about 15."""
_LEVELS = 9
_WIDENING = 1.5
"""Of a side that holds probability."""
_WIDENING_A_LEVEL = 1.08
"""Of all sides at each level, so that the gap shows the projection's error too."""
_MOST_WIDENINGS = 24
_NOISE = 1e-10
"""What the first grid puts at its edges by itself."""
_NOISE_A_LEVEL = 30
"""The factor by which that falls with each refinement."""
_LEAST_NOISE = 1e-14
"""Where rounding stops it."""
_TAPER = np.array([1, 3, 4, 4, 3, 1]) / 4
"""Weights on the outermost nodes, under which a sawtooth cancels."""
_ENVELOPE = 9
"""Nodes. The gap between two solutions changes sign from place to place, and its zeros are no bound."""


@dataclass(frozen=True)
class Solution:
    """The stationary or quasi-stationary density on the nodes, and the mean time to extinction if there is one."""

    axes: tuple[grid.Axis, grid.Axis]
    density: Floats
    mean_time: float

    def marginal(self, axis: int, counts: Ints) -> Floats:
        nodes = self.axes[axis].nodes
        within = (counts >= nodes[0]) & (counts <= nodes[-1])
        values = np.zeros(len(counts))
        values[within] = self.axes[axis].at(counts[within]) @ self.sums(axis)
        return values

    def sums(self, axis: int) -> Floats:
        return (np.moveaxis(self.density, axis, 0) * self.axes[1 - axis].weights).sum(axis=1)

    def edge_mass(self) -> Floats:
        """The probability in the outermost few nodes, laid out as `Projection.ends`."""
        masses = [self.sums(axis) * self.axes[axis].weights for axis in (0, 1)]
        return np.abs([[_TAPER[: len(mass)] @ mass[::way][: len(_TAPER)] for mass in masses] for way in (1, -1)])


@dataclass(frozen=True)
class Estimate:
    """A solution and its marginal, beside those on a smaller projection and a coarser grid."""

    solution: Solution
    counts: Ints
    probability: Floats
    coarser: Floats
    bound: Floats
    """On each probability's error."""
    time_error: float


def estimates(
    system: System, species: int, projection: Projection, limits: Limits, start: Ints | None = None
) -> Iterator[Estimate]:
    """Ever better solutions. With a `start`, y = 0 absorbs and the time from there is wanted."""
    previous = None
    for level in range(_LEVELS):
        noise = max(1e-3 * limits.tolerance, _LEAST_NOISE, _NOISE / _NOISE_A_LEVEL**level)
        for _ in range(_MOST_WIDENINGS):
            solution = _solve(system, projection, level, limits, start)
            too_near = projection.open & ~(solution.edge_mass() < noise)
            if not too_near.any():
                break
            projection = projection.widened(np.where(too_near, _WIDENING, 1))
        else:
            raise Inapplicable(f"{system}: the probability does not fall off as the range of counts widens.")
        if previous is not None:
            yield _compared(system, species, solution, previous)
        previous, projection = solution, projection.widened(_WIDENING_A_LEVEL)


def _compared(system: System, species: int, solution: Solution, previous: Solution) -> Estimate:
    axis = system.axis(species)
    nodes = solution.axes[axis].nodes
    counts = system.counts_between(species, nodes[0], nodes[-1])
    probability, coarser = solution.marginal(axis, counts), previous.marginal(axis, counts)
    nearest_node, gap = np.searchsorted(nodes, counts).clip(max=len(nodes) - 1), np.zeros(len(nodes))
    np.maximum.at(gap, nearest_node, np.abs(probability - coarser))
    rounding = 1e-12 * np.abs(probability) + 1e-15
    time_error = abs(previous.mean_time / solution.mean_time - 1) if 0 < solution.mean_time < np.inf else np.inf
    bound = maximum_filter1d(gap, _ENVELOPE)[nearest_node] + rounding
    return Estimate(solution, counts, probability, coarser, bound, time_error)


def _solve(system: System, projection: Projection, level: int, limits: Limits, start: Ints | None) -> Solution:
    require_time()
    x = _axis(system, 0, projection.ends[0, 0], projection.ends[1, 0], level)
    y = _axis(system, 1, projection.ends[0, 1] if start is None else 1, projection.ends[1, 1], level)
    shape, weights, nodes = (len(x.nodes), len(y.nodes)), np.outer(x.weights, y.weights), grid.states(x.nodes, y.nodes)
    needed = banded.band_bytes(shape, _WIDTH // 2)
    if needed > lattice_bytes(system, projection) and limits.fits_lattice(system, projection):
        raise Inapplicable(f"{system}: the graded grid would be larger than the lattice itself.")
    limits.require_memory(system, needed, f"a grid of {shape[0]} by {shape[1]} nodes")
    solve = banded.factor(-grid.generator(system, (x, y)), shape)

    # Each level begins at another attractor, which exposes an answer that depends on where it began.
    origin = projection.anchors[level % len(projection.anchors)] if start is None else start
    # The point source whose moments, against any smooth function, are those of that state.
    source = np.outer(x.at(origin[:1]).toarray(), y.at(origin[1:]).toarray())
    occupation = solve(np.divide(source, weights, out=source, where=source != 0))
    density = banded.leading_mode(solve, occupation, weights).settled()
    grid.require_valid_where_likely(system, nodes, (density * weights).ravel())
    if start is None:
        return Solution((x, y), density, np.inf)

    # The mean time is the occupation over the flux to extinction. Errors in the slowest eigenvalue cancel in that.
    flux = float((weights * occupation).ravel() @ grid.falling_rate(system, nodes))
    return Solution((x, y), density, float((weights * occupation).sum()) / flux if flux else np.inf)


def _axis(system: System, axis: int, low: int, high: int, level: int) -> grid.Axis:
    spacings = [grid.spacing_about(point, axis, _FINENESS / _REFINEMENT**level) for point in attractors(system)]
    return grid.Axis(grid.graded(low, high, lambda count: min(spacing(count) for spacing in spacings)), _WIDTH)
