"""The master equation on a graded grid, for distributions that are smooth on the lattice.

    dP(n)/dt = Σ_r [T_r(n − r) P(n − r) − T_r(n) P(n)]

is imposed at the nodes of a tensor grid. Near zero the nodes are the counts themselves, and the
equation is exact. Further out they spread, and the flux T_r P at n − r is interpolated from the
nodes about it. No derivative is taken, so this is the jump process, and not a diffusion limit of it.

A function on the grid is a vector, with y varying fastest. See docs/methods/exact.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.equilibria import FixedPoint
from epiwkb.model.process.system import System
from epiwkb.numerics import interpolation

Matrix: TypeAlias = scipy.sparse.csr_array
Spacing: TypeAlias = Callable[[float], float]
"""From a count to the gap between the nodes there."""

_OFFSET = 8.0
"""Interpolation is in ln(n + 8). At a fineness of about 1/8 the nodes are even up to a count of 8 and geometric
beyond, so in that variable they are nearly even throughout. Lopsided stencils in n itself give spurious modes."""
_DEVIATIONS = 2.5
"""The length, in standard deviations, that a fineness is a share of. At 0.11 that is about four nodes a deviation."""
_NOISE = 1e-9
"""A coarse grid can put about this much probability at a node that has none."""
_DIRECTIONS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


@dataclass(frozen=True)
class Axis:
    """Increasing nodes along one coordinate, in counts, with stencils of `width` nodes."""

    nodes: Floats
    width: int

    @cached_property
    def weights(self) -> Floats:
        """`weights @ f(nodes)` is the sum of a smooth f over all the whole counts in the range."""
        return interpolation.lattice_weights(self.nodes, self.width, _OFFSET)

    def at(self, points: Floats | Ints) -> Matrix:
        """Takes f(nodes) to f(points). Shape (points, nodes)."""
        return interpolation.centred(self.nodes, points, self.width, _OFFSET)

    def shift(self, jump: int, zero_outside: bool = True) -> Matrix:
        """Takes f(nodes) to f(nodes − jump). Beyond the ends f is zero, or else level. Shape (nodes, nodes)."""
        identity = scipy.sparse.eye_array(len(self.nodes), format="csr")
        if not jump:
            return identity
        # Ghost nodes past each end keep every stencil centred. One-sided ones of this order are unstable.
        ghosts = self.width // 2 + 1
        padded = self._with_ghosts(ghosts)
        points = np.clip(self.nodes - jump, padded[0], padded[-1])

        # An odd stencil is centred on the node nearest to the point, and an even one on the point's interval.
        position = np.interp(points, padded, np.arange(len(padded)))
        first = np.floor(position + 1 - self.width / 2).astype(int)
        weights = interpolation.matrix(padded, points, first, self.width, _OFFSET)

        if not zero_outside:
            nearest_real_node = np.clip(np.arange(len(padded)) - ghosts, 0, len(self.nodes) - 1)
            return weights @ identity[nearest_real_node]
        # Where the nodes are the counts themselves, a jump from below them brings exactly nothing.
        starts_on_lattice = self.nodes[1] - self.nodes[0] == 1
        from_outside = starts_on_lattice & (self.nodes - jump < self.nodes[0])
        return scipy.sparse.diags_array(1.0 - from_outside) @ weights[:, ghosts:-ghosts]

    def _with_ghosts(self, ghosts: int) -> Floats:
        """The nodes, continued at each end with the last gap in ln(n + _OFFSET)."""
        shifted, steps = self.nodes + _OFFSET, np.arange(1, ghosts + 1)
        below = shifted[0] * (shifted[0] / shifted[1]) ** steps[::-1]
        above = shifted[-1] * (shifted[-1] / shifted[-2]) ** steps
        return np.r_[below - _OFFSET, self.nodes, above - _OFFSET]


def graded(low: float, high: float, spacing: Spacing) -> Floats:
    """Nodes from `low` to just past `high`, `spacing(n)` apart but never closer than one count."""
    nodes = [float(low)]
    while nodes[-1] < high:
        nodes.append(nodes[-1] + max(1.0, spacing(nodes[-1])))
    return np.array(nodes)


def spacing_about(point: FixedPoint, axis: int, fineness: float) -> Spacing:
    """A share `fineness` of the length on which the density changes.

    Near zero that is the count itself. About the fixed point it is a few standard deviations, and
    above it those grow in proportion to the count.
    """
    centre = point.state[axis]
    # The deviation with the other coordinate held: a grid must resolve a ridge across, not along.
    deviation = np.linalg.inv(point.covariance)[axis, axis] ** -0.5

    def spacing(count: float) -> float:
        width_of_ridge = _DEVIATIONS * deviation * max(1.0, count / centre)
        return fineness * min(count, width_of_ridge)

    return spacing


def states(x: Floats, y: Floats) -> Floats:
    """Every node as a column. Shape (2, len(x) len(y))."""
    return np.array(np.meshgrid(x, y, indexing="ij")).reshape(2, -1)


def shifted(axes: tuple[Axis, Axis], jump: Ints, zero_outside: bool = True) -> Matrix:
    """Takes f(n) to f(n − jump), on the whole grid."""
    along_x, along_y = (axis.shift(step, zero_outside) for axis, step in zip(axes, jump, strict=True))
    return scipy.sparse.kron(along_x, along_y, "csr")


def generator(system: System, axes: tuple[Axis, Axis]) -> Matrix:
    """dP/dt = generator @ P. What jumps off the grid is lost."""
    nodes = states(axes[0].nodes, axes[1].nodes)
    jumps, rates = system.channel_jumps, system.channel_rates(nodes)
    gain = sum(shifted(axes, jump) @ scipy.sparse.diags_array(rate) for jump, rate in zip(jumps, rates, strict=True))
    # A node past a conservation law has no rates. It is drained, so that it holds nothing and its row is not empty.
    loss = rates.sum(axis=0) + ~system.allows(nodes) * rates.max()
    return gain + upwinding(axes, jumps, rates) - scipy.sparse.diags_array(loss)


def seasonal_generators(system: System, axes: tuple[Axis, Axis], rates: Floats, factors: Floats) -> list[Matrix]:
    """The A_k of `periodic.py`. `rates` is (terms, channels, nodes), and `factors` has the g_k at some times.

    The first term is steady. It takes the upwinding, for the strongest drift at any of those times.
    """
    jumps, nodes, matrices = system.channel_jumps, states(axes[0].nodes, axes[1].nodes), []
    for own in rates:
        gain = sum(shifted(axes, jump) @ scipy.sparse.diags_array(rate) for jump, rate in zip(jumps, own, strict=True))
        matrices.append(scipy.sparse.csr_array(gain - scipy.sparse.diags_array(own.sum(axis=0))))
    leaning = upwinding(axes, jumps, np.einsum("kt,kcn->ctn", factors, rates))
    matrices[0] += leaning - scipy.sparse.diags_array(~system.allows(nodes) / system.calendar.period)
    return matrices


def upwinding(axes: tuple[Axis, Axis], jumps: Ints, rates: Floats, zero_outside: bool = True) -> Matrix:
    """What to add to centred stencils, so that the net drift takes stencils that lean upstream.

    `jumps` is (channels, 2) and `rates` is (channels, nodes), or has an axis of times between those.

    A stencil of one node fewer is even, so
    it is centred on the interval that the flux comes from. The two differ by a high derivative, which
    damps a sawtooth and leaves a smooth function alone.

    Without it a sawtooth reflects off the edges, and makes false stationary modes. Leaning every
    jump, and not only the net drift, would add a hundred times the error.
    """
    leaning = Axis(axes[0].nodes, axes[0].width - 1), Axis(axes[1].nodes, axes[1].width - 1)
    correction = 0
    for direction in _DIRECTIONS:
        drift = sum((direction @ jump) * rate for jump, rate in zip(jumps, rates, strict=True))
        difference = shifted(leaning, direction, zero_outside) - shifted(axes, direction, zero_outside)
        correction += scipy.sparse.diags_array(np.atleast_2d(drift).max(axis=0, initial=0)) @ difference
    return correction


def falling_rate(system: System, at: Floats) -> Floats:
    """The rate at which y jumps to zero, from each column of `at`."""
    lands_on_zero = at[1] + system.channel_jumps[:, [1]] < 0.5
    return (system.channel_rates(at) * lands_on_zero).sum(axis=0)


def require_valid_where_likely(system: System, at: Floats, probability: Floats) -> None:
    """The generator takes an invalid rate as zero. Refuse one at a node that stands for real `probability`."""
    likely = np.round(at[:, probability > _NOISE])
    system.require_valid_rates(system.counts(likely[:, system.allows(likely)]))
