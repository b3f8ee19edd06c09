"""Two independent species on one box: state by state, or on a graded grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import SolverFailure, warn
from epiwkb.methods.exact.box import Box
from epiwkb.model.equilibria import attractors
from epiwkb.model.system import System
from epiwkb.numerics.master import banded, grid
from epiwkb.numerics.master.chain import chain

_WIDTH = 13
_SLOW_TO_SETTLE = 1e-6
"""Without an endemic state, several ways to survive can decay at nearly one rate."""


@dataclass(frozen=True)
class Solution:
    """The stationary or quasi-stationary density, and the mean time to extinction if there is one."""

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
        """The probability in the outermost few nodes, laid out as `Box.ends`. A sawtooth cancels in it."""
        taper = np.array([1, 3, 4, 4, 3, 1]) / 4
        masses = [np.r_[self.sums(axis) * self.axes[axis].weights] for axis in (0, 1)]
        return np.abs([[taper[: len(mass)] @ mass[::way][:6] for mass in masses] for way in (1, -1)])


def sparse_bytes(system: System, box: Box) -> float:
    return box.states * (600 + 90 * np.log2(box.states) * np.abs(system.jumps).max())


def solve_sparse(system: System, box: Box, gone: list[int], level: int) -> Solution:
    """Each `level` starts at another attractor and restarts at another rate, to expose a dependence on either."""
    start = box.anchors[-1 if gone else level % len(box.anchors)]
    states = chain(system, box.ends[0], box.ends[1], start, gone)
    leaving = states.moves.sum(axis=1) + states.lost + states.absorbed
    source = np.arange(len(leaving)) == states.index(start)
    # A slow restart keeps the last pivot positive, and so every probability.
    restart = 1e-14 * leaving.mean() * 2 ** (level % 2)
    matrix = scipy.sparse.csc_array(scipy.sparse.diags_array(leaving + restart) - states.moves.T)
    with threadpool_limits(1):
        try:
            solve = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve
        except RuntimeError as error:
            raise SolverFailure(f"SuperLU: {error}") from None
        values, mean_time = _mode_and_time(solve, source * 1.0, np.ones(len(leaving)), states.absorbed, bool(gone))
    states.require_valid_where_likely(system, values)
    density = np.zeros(box.ends[1] - box.ends[0] + 1)
    density[tuple(states.states - box.ends[0][:, None])] = values
    x, y = (grid.Axis(np.arange(low, high + 1.0), 2) for low, high in box.ends.T)
    return Solution((x, y), density, mean_time)


def graded_axes(system: System, box: Box, gone: list[int], level: int) -> tuple[grid.Axis, grid.Axis]:
    def along(axis: int, low: int) -> grid.Axis:
        spacings = [grid.spacing_about(point, axis, 0.11 / 1.25**level) for point in attractors(system)]
        return grid.Axis(grid.graded(low, box.ends[1, axis], lambda n: min(each(n) for each in spacings)), _WIDTH)

    return along(0, box.ends[0, 0]), along(1, 1 if gone else box.ends[0, 1])


def graded_bytes(axes: tuple[grid.Axis, grid.Axis]) -> float:
    return banded.band_bytes((len(axes[0].nodes), len(axes[1].nodes)), _WIDTH // 2)


def solve_graded(system: System, box: Box, gone: list[int], level: int) -> Solution:
    axes = x, y = graded_axes(system, box, gone, level)
    shape, weights = (len(x.nodes), len(y.nodes)), np.outer(x.weights, y.weights)
    start = box.anchors[-1 if gone else level % len(box.anchors)]
    # The point source whose moments, against any smooth function, are those of the start.
    source = np.outer(x.at(start[:1]).toarray(), y.at(start[1:]).toarray())
    source = np.divide(source, weights, out=source, where=source != 0)
    absorbed = grid.falling_rate(system, grid.states(x.nodes, y.nodes)).reshape(shape)
    solve = banded.factor(-grid.generator(system, axes), shape)
    density, mean_time = _mode_and_time(solve, source, weights, absorbed, bool(gone))
    grid.require_valid_where_likely(system, grid.states(x.nodes, y.nodes), (density * weights).ravel())
    return Solution(axes, density, mean_time)


def _mode_and_time(
    solve: Callable[[Floats], Floats], source: Floats, weights: Floats, absorbed: Floats, dies: bool
) -> tuple[Floats, float]:
    """The mean time is occupation over the flux to extinction: errors in the slowest eigenvalue cancel."""
    occupation = solve(source)
    with np.errstate(divide="ignore", over="ignore"):
        mean_time = (weights * occupation).sum() / (weights * occupation * absorbed).sum() if dies else np.inf
    mode = banded.leading_mode(solve, occupation, weights)
    if not dies:
        return mode.settled(), np.inf
    if not mode.change < _SLOW_TO_SETTLE:
        warn(
            f"The survivors' distribution settles slowly, and still moves by {mode.change:.0e} a step. "
            "The mean time is not affected."
        )
    return mode.vector, float(mean_time)
