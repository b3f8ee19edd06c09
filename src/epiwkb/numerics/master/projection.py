"""A finite state projection: the rectangle of counts on which the master equation is solved, and how it grows."""

from dataclasses import dataclass, replace

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.dynamics.equilibria import attractors
from epiwkb.model.process.lattice import nearest_state
from epiwkb.model.process.ranges import most_reachable
from epiwkb.model.process.system import System

_SAMPLES = 2000
_COUNTLESS = 1e200
"""So many states stand for any more, which could overflow."""
_JUMPS = 20
"""The first projection reaches this many jumps further than the Gaussian does, shared among the coordinates."""


@dataclass(frozen=True)
class Projection:
    """`ends` and `walls` have a row for the low ends and a row for the high ends.

    No count lies beyond `walls`. `anchors` are the lattice states at the attractors, or else the start.
    """

    ends: Ints
    walls: Floats
    anchors: Ints

    @property
    def open(self) -> Flags:
        return self.ends != self.walls

    @property
    def states(self) -> float:
        return float(np.prod(self.ends[1] - self.ends[0] + 1.0))

    def including(self, state: Ints) -> "Projection":
        return replace(self, ends=np.array([np.minimum(self.ends[0], state), np.maximum(self.ends[1], state)]))

    def down_to_zero(self, axes: list[int]) -> "Projection":
        ends = self.ends.copy()
        ends[0, axes] = 0
        return replace(self, ends=ends)

    def whole(self) -> "Projection | None":
        """The projection of all the states, if they are finitely many."""
        return replace(self, ends=self.walls.astype(np.int64)) if np.isfinite(self.walls).all() else None

    def possible_states(self, system: System) -> float:
        """About how many of its states obey the conservation laws.

        A fixed sample is drawn a coordinate at a time, each from the range that is still possible. The
        product of those ranges' lengths is then the number of states, on average.
        """
        random, (low, high) = np.random.default_rng(0), self.ends * 1.0
        most = np.maximum(system.matrix * low, system.matrix * high)
        # For each species and sample: its count, if the coordinates still to be drawn are at their best for it.
        spare, ways = np.tile((system.offset + most.sum(axis=1))[:, None], _SAMPLES), np.ones(_SAMPLES)
        for axis, weights in enumerate(system.matrix.T):
            spare -= most[:, [axis]]
            limits = -spare / np.where(weights, weights, 1)[:, None]
            first = np.ceil(limits[weights > 0].max(axis=0, initial=low[axis]))
            last = np.floor(limits[weights < 0].min(axis=0, initial=high[axis]))
            ways = np.minimum(ways * (lengths := np.maximum(last - first + 1, 0)), _COUNTLESS)
            spare += np.outer(weights, first + np.floor(lengths * random.random(_SAMPLES)))
        return max(float(ways.mean()), 1.0)

    def widened(self, factors: Floats | float) -> "Projection":
        """Each end further from the anchors by its factor: the low end in logarithms, since it nears zero."""
        factors = np.broadcast_to(factors, self.ends.shape)
        first, last = self.anchors.min(axis=0) + 8.0, self.anchors.max(axis=0)
        low = first * ((self.ends[0] + 8) / first) ** factors[0] - 8
        high = last + (self.ends[1] - last) * factors[1]
        ends = np.array([low + 1e-6, high - 1e-6])
        # An end that is to move does so by at least one count, even if it stands at an anchor.
        ends = np.where(
            factors > 1, [np.minimum(ends[0], self.ends[0] - 1), np.maximum(ends[1], self.ends[1] + 1)], self.ends
        )
        return replace(self, ends=_clipped(ends, self.walls))


def first_projection(system: System, deviations: float) -> Projection:
    """So many `deviations` about the attractors."""
    points = attractors(system)
    anchors = np.array([nearest_state(system, point.state) for point in points] or [system.start])
    spread = np.array([point.deviations for point in points] or [np.sqrt(system.start + 1)])
    margin = deviations * spread + max(2, _JUMPS // system.dimension) * np.abs(system.jumps).max(axis=0)
    ends = np.array([(anchors - margin).min(axis=0), (anchors + margin).max(axis=0)])
    # A low end that is nearer to zero than to the anchors costs little more if it starts part way there.
    ends[0] = np.maximum(ends[0], anchors.min(axis=0) * np.exp(-(margin / (anchors + 1)).max(axis=0)) - 8)
    walls = np.array([np.zeros(system.dimension), np.maximum(_ceilings(system), anchors.max(axis=0))])
    return Projection(_clipped(ends, walls), walls, anchors)


def projection_about(system: System, lowest: Floats, highest: Floats, deviations: float) -> Projection:
    """So many Poisson `deviations` about a trajectory that stays between two states. It grows away from the start."""
    margins = deviations * (np.sqrt(np.abs([lowest, highest])) + np.abs(system.jumps).max(axis=0))
    # A coordinate that never falls, or never rises, has a wall at the start.
    lower = np.where((system.jumps >= 0).all(axis=0), system.start, 0)
    upper = np.where((system.jumps <= 0).all(axis=0), system.start, _ceilings(system))
    walls = np.array([lower, upper])
    return Projection(_clipped(np.array([lowest - margins[0], highest + margins[1]]), walls), walls, system.start[None])


def _ceilings(system: System) -> Floats:
    """The most of each coordinate that is possible, where that is easily known."""
    ceilings = conserved_ceilings(system)
    # In more than a plane, a projection that is wider than it need be has too many states.
    return np.minimum(ceilings, most_reachable(system)) if system.dimension > 2 else ceilings


def conserved_ceilings(system: System) -> Floats:
    """The most of each coordinate that a conserved total allows, or infinity."""
    ceilings = np.full(system.dimension, np.inf)
    for offset, row in zip(system.offset, system.matrix, strict=True):
        if (row <= 0).all():
            ceilings[row < 0] = np.minimum(ceilings[row < 0], offset // -row[row < 0])
    return ceilings


def _clipped(ends: Floats, walls: Floats) -> Ints:
    return np.clip([np.floor(ends[0]), np.ceil(ends[1])], walls[0], np.minimum(walls[1], 2.0**53)).astype(np.int64)
