"""Amplitudes: functions φ of order one that multiply a known density P.

Put φ P into the master equation, and subtract φ(n) times the same equation for P. If P is
stationary, the losses cancel, and φ P is stationary too wherever

    Σ_r A_r(n) [φ(n − r) − φ(n)] = 0,     A_r(n) = T_r(n − r) P(n − r) / P(n).

A_r is the rate of the process run backwards in time. So φ(n) is an average of φ over the paths that
lead to n: it is carried along them, and mixed between them. A constant is always a solution.

φ is smooth where P falls by many orders of magnitude. So a coarse grid serves, and φ P keeps its
relative accuracy however far into the tail.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Flags, Floats
from epiwkb.model.process.system import System
from epiwkb.numerics import interpolation
from epiwkb.numerics.master import grid

_CUBIC = 4
"""Nodes in a stencil for ln P. A wider one would spread the NaN at its edge further in."""


@dataclass(frozen=True)
class LogDensity:
    """ln P on nodes in counts. `values` has the shape (len(x), len(y)), and is NaN where P is unknown."""

    nodes: tuple[Floats, Floats]
    values: Floats

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """ln P on another grid, by cubics in the logarithm of each count. It is NaN outside this one."""
        along_x = _interpolated(self.nodes[0], self.values, x)
        return _interpolated(self.nodes[1], along_x.T, y).T

    def transposed(self) -> "LogDensity":
        return LogDensity(self.nodes[::-1], self.values.T)

    def extent(self, axis: int) -> tuple[float, float]:
        """The least whole count, and the greatest node, at which any of it is known."""
        known = self.nodes[axis][np.isfinite(self.values).any(axis=1 - axis)]
        return float(np.ceil(known[0])), float(known[-1])


def _interpolated(nodes: Floats, values: Floats, counts: Floats) -> Floats:
    """`values` has a row for each of `nodes`, and the result has one for each of `counts`."""
    is_known = (counts >= nodes[0]) & (counts <= nodes[-1])
    if 0 < nodes[0] <= 1:
        # This is WKB, which is infinite at zero. Zero borrows the value at one, and only φ P has a meaning there.
        is_known = (counts >= 0) & (counts <= nodes[-1])
        counts = np.maximum(counts, 1)
    offset = 1.0 if nodes[0] == 0 else 0.0
    weights = interpolation.centred(nodes, np.maximum(counts, nodes[0]), _CUBIC, offset)
    return np.where(is_known[:, None], weights @ values, np.nan)


def transport(system: System, axes: tuple[grid.Axis, grid.Axis], density: LogDensity) -> tuple[grid.Matrix, Flags]:
    """The matrix of φ ↦ Σ_r A_r [φ(n − r) − φ(n)], and the nodes at which every A_r is known.

    φ is level beyond the ends of the grid. The rows of the other nodes mean nothing.
    """
    x, y = (axis.nodes for axis in axes)
    nodes, log_here = grid.states(x, y), density(x, y).ravel()
    backward = np.empty((len(system.channels), len(log_here)))
    for channel, jump in enumerate(system.channel_jumps):
        rate_there = system.channel_rates(nodes - jump[:, None])[channel]
        log_there = density(x - jump[0], y - jump[1]).ravel()
        backward[channel] = np.where(rate_there > 0, rate_there * np.exp(log_there - log_here), 0)
    is_known = np.isfinite(log_here) & np.isfinite(backward).all(axis=0)
    backward = np.nan_to_num(backward)

    operator = grid.upwinding(axes, system.channel_jumps, backward, zero_outside=False)
    for jump, rate in zip(system.channel_jumps, backward, strict=True):
        difference = grid.shifted(axes, jump, zero_outside=False) - scipy.sparse.eye_array(len(log_here))
        operator += scipy.sparse.diags_array(rate) @ difference
    return operator, is_known


def levelling(shape: tuple[int, int]) -> grid.Matrix:
    """The grid's graph Laplacian. Its rows make φ the mean of its neighbours, which extends it past the known P."""
    along_x, along_y = (scipy.sparse.diags_array([np.ones(size - 1)] * 2, offsets=[-1, 1]) for size in shape)
    neighbours = scipy.sparse.kronsum(along_y, along_x, "csr")
    return neighbours - scipy.sparse.diags_array(neighbours.sum(axis=1))


def rows(operator: grid.Matrix, chosen: Flags) -> grid.Matrix:
    """`operator` with all but the `chosen` rows zero."""
    return scipy.sparse.diags_array(chosen * 1.0) @ operator
