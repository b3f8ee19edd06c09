"""Amplitudes: functions φ of order one that multiply a known density P.

If P is stationary, then φ P is too wherever

    Σ_r T_r(n − r) P(n − r) / P(n) · (φ(n − r) − φ(n)) = 0,

which carries φ along the paths that lead to n, and mixes it between them. φ is smooth, so a coarse
grid serves, and φ P keeps its relative accuracy however far into the tail.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from epiwkb import interpolation
from epiwkb.arrays import Flags, Floats
from epiwkb.master import grid
from epiwkb.model.system import System


@dataclass(frozen=True)
class LogDensity:
    """ln P on nodes in counts, NaN where it is unknown. Calling it interpolates on to another grid."""

    nodes: tuple[Floats, Floats]
    values: Floats

    def __call__(self, x: Floats, y: Floats) -> Floats:
        values = self.values
        for nodes, counts in zip(self.nodes, (x, y), strict=True):
            known = (counts >= nodes[0]) & (counts <= nodes[-1])
            if 0 < nodes[0] <= 1:
                # WKB is infinite at zero, which borrows the value at one. Only φ P has a meaning there.
                known, counts = (counts >= 0) & (counts <= nodes[-1]), np.maximum(counts, 1)
            weights = interpolation.centred(nodes, np.maximum(counts, nodes[0]), 4, offset=float(nodes[0] == 0))
            values = np.where(known[:, None], weights @ values, np.nan).T
        return values

    def transposed(self) -> "LogDensity":
        return LogDensity(self.nodes[::-1], self.values.T)

    def extent(self, axis: int) -> tuple[float, float]:
        known = self.nodes[axis][np.isfinite(self.values).any(axis=1 - axis)]
        return float(np.ceil(known[0])), float(known[-1])


def transport(system: System, axes: tuple[grid.Axis, grid.Axis], density: LogDensity) -> tuple[grid.Matrix, Flags]:
    """The operator above, and the nodes at which all that it needs is known."""
    x, y = (axis.nodes for axis in axes)
    nodes, here = grid.states(axes), density(x, y).ravel()
    moves, known = [], np.isfinite(here)
    for index, (jump, _) in enumerate(grid.channels(system, nodes[:, :1])):
        _, rate = grid.channels(system, nodes - jump[:, None])[index]
        arriving = np.where(rate > 0, rate * np.exp(density(x - jump[0], y - jump[1]).ravel() - here), 0)
        known &= np.isfinite(arriving)
        moves.append((jump, np.nan_to_num(arriving)))
    operator = grid.upwinding(axes, moves, zero_outside=False)
    for jump, arriving in moves:
        change = grid.shifted(axes, jump, zero_outside=False) - scipy.sparse.eye_array(len(here))
        operator += scipy.sparse.diags_array(arriving) @ change
    return operator, known


def levelling(shape: tuple[int, int]) -> grid.Matrix:
    """Ties each node to the mean of its neighbours: how an amplitude extends past the known density."""
    along = [scipy.sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1]) for n in shape]
    neighbours = scipy.sparse.kronsum(along[1], along[0], "csr")
    return neighbours - scipy.sparse.diags_array(neighbours.sum(axis=1))


def rows(operator: grid.Matrix, chosen: Flags) -> grid.Matrix:
    """`operator` with every other row zero."""
    return scipy.sparse.diags_array(chosen * 1.0) @ operator
