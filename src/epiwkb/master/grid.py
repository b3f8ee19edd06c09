"""The master equation on a graded grid, for distributions that are smooth on the lattice.

Near zero the nodes are the counts themselves, and the equation is exact. Further out they spread,
and P(n − r) is interpolated. Interpolation is in ln(n + 8): there the nodes are nearly even, and
lopsided stencils in n itself give the operator spurious modes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse

from epiwkb import interpolation
from epiwkb.arrays import Floats, Ints
from epiwkb.model.equilibria import FixedPoint
from epiwkb.model.system import System

Matrix: TypeAlias = scipy.sparse.csr_array

_OFFSET = 8.0
_NOISE = 1e-9
"""A coarse grid can put about this much probability at a node that has none."""


@dataclass(frozen=True)
class Axis:
    """Nodes along one coordinate, with stencils of `width` nodes."""

    nodes: Floats
    width: int

    @cached_property
    def weights(self) -> Floats:
        """Sums a function on the nodes over all the whole counts between them."""
        return interpolation.lattice_weights(self.nodes, self.width, _OFFSET)

    def at(self, points: Floats | Ints) -> Matrix:
        return interpolation.centred(self.nodes, points, self.width, _OFFSET)

    def shift(self, jump: int, zero_outside: bool = True) -> Matrix:
        """Takes f on the nodes to f(n − jump). Beyond the ends f is zero, or else level."""
        size, ghosts = len(self.nodes), self.width // 2 + 1
        if not jump:
            return scipy.sparse.eye_array(size, format="csr")
        own, steps = self.nodes + _OFFSET, np.arange(1, ghosts + 1)
        below, above = own[0] * (own[0] / own[1]) ** steps[::-1], own[-1] * (own[-1] / own[-2]) ** steps
        padded = np.r_[below - _OFFSET, self.nodes, above - _OFFSET]
        points = np.clip(self.nodes - jump, padded[0], padded[-1])
        # An odd stencil is centred on the nearest node, and an even one on the point's interval.
        position = np.interp(points, padded, np.arange(len(padded)))
        first = np.floor(position + 1 - self.width / 2).astype(int)
        weights = interpolation.matrix(padded, points, first, self.width, _OFFSET)
        if not zero_outside:
            return (
                weights
                @ scipy.sparse.eye_array(size, format="csr")[np.clip(np.arange(len(padded)) - ghosts, 0, size - 1)]
            )
        # Where the nodes are the counts themselves, a jump from outside them brings exactly nothing.
        outside = (self.nodes - jump < self.nodes[0]) & (self.nodes[1] - self.nodes[0] == 1)
        return scipy.sparse.diags_array(1.0 - outside) @ weights[:, ghosts:-ghosts]


def graded(low: float, high: float, spacing: Callable[[float], float]) -> Floats:
    """Nodes from `low` to just past `high`, `spacing(n)` apart but never closer than one count."""
    nodes = [float(low)]
    while nodes[-1] < high:
        nodes.append(nodes[-1] + max(1.0, spacing(nodes[-1])))
    return np.array(nodes)


def spacing_about(point: FixedPoint, axis: int, fineness: float) -> Callable[[float], float]:
    """A share `fineness` of the count, or of about two and a half deviations if that is less.

    The deviation is that with the other coordinate held: a grid must resolve a ridge across, not along.
    """
    centre, deviation = point.state[axis], np.linalg.inv(point.covariance)[axis, axis] ** -0.5
    return lambda count: fineness * min(count, 2.5 * deviation * max(1.0, count / centre))


def states(axes: tuple[Axis, Axis]) -> Floats:
    """Every node as a column, with y varying fastest."""
    return np.array(np.meshgrid(axes[0].nodes, axes[1].nodes, indexing="ij")).reshape(2, -1)


def shifted(axes: tuple[Axis, Axis], jump: Ints, zero_outside: bool = True) -> Matrix:
    return scipy.sparse.kron(*(axis.shift(step, zero_outside) for axis, step in zip(axes, jump, strict=True)), "csr")


def upwinding(axes: tuple[Axis, Axis], moves: list[tuple[Ints, Floats]], zero_outside: bool = True) -> Matrix:
    """What to add to centred stencils so that the net drift of `moves` takes one that leans upstream.

    Without it a sawtooth is barely damped, reflects off the edges and makes false stationary modes.
    Leaning every jump, not the net drift, would add a hundred times the error.
    """
    leaning = Axis(axes[0].nodes, axes[0].width - 1), Axis(axes[1].nodes, axes[1].width - 1)
    return sum(
        scipy.sparse.diags_array(np.maximum(sum((step @ jump) * rate for jump, rate in moves), 0))
        @ (shifted(leaning, step, zero_outside) - shifted(axes, step, zero_outside))
        for step in np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    )


def channels(system: System, at: Floats) -> list[tuple[Ints, Floats]]:
    """Each distinct jump with its rate at the states `at`, which is zero where a state is impossible."""
    rates = np.where(system.allows(at), system.rates(at), 0)
    jumps = np.unique(system.jumps[system.jumps.any(axis=1)], axis=0)
    return [(jump, np.fmax(rates[(system.jumps == jump).all(axis=1)].sum(axis=0), 0)) for jump in jumps]


def require_valid_where_likely(system: System, at: Floats, probability: Floats) -> None:
    """`channels` takes an invalid rate as zero. Refuse one at a node that stands for real `probability`."""
    likely = np.round(at[:, probability > _NOISE])
    system.require_valid_rates(system.counts(likely[:, system.allows(likely)]))


def generator(system: System, axes: tuple[Axis, Axis]) -> Matrix:
    """dP/dt = generator @ P. What jumps off the grid is lost."""
    nodes = states(axes)
    moves = channels(system, nodes)
    gain = sum(shifted(axes, jump) @ scipy.sparse.diags_array(rate) for jump, rate in moves)
    loss = sum(rate for _, rate in moves) + ~system.allows(nodes) * max(rate.max() for _, rate in moves)
    return gain + upwinding(axes, moves) - scipy.sparse.diags_array(loss)


def falling_rate(system: System, at: Floats) -> Floats:
    """The rate at which y jumps to zero from the states `at`."""
    return np.sum([rate * (at[1] + jump[1] < 0.5) for jump, rate in channels(system, at)], axis=0)
