"""The range of counts that is solved, and how it grows."""

from dataclasses import dataclass, replace

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.equilibria import attractors
from epiwkb.model.lattice import nearest_state
from epiwkb.model.system import System


@dataclass(frozen=True)
class Box:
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

    def widened(self, factors: Floats | float) -> "Box":
        """Each end further from the anchors by its factor: the low end in logarithms, since it nears zero."""
        factors = np.broadcast_to(factors, self.ends.shape)
        first, last = self.anchors.min(axis=0) + 8.0, self.anchors.max(axis=0)
        low = first * ((self.ends[0] + 8) / first) ** factors[0] - 8
        high = last + (self.ends[1] - last) * factors[1]
        return replace(self, ends=_clipped(np.array([low + 1e-6, high - 1e-6]), self.walls))


def first_box(system: System, deviations: float, to_zero: bool = False) -> Box:
    """So many `deviations` about the attractors. With `to_zero`, the last coordinate starts at 0."""
    points = attractors(system)
    anchors = np.array([nearest_state(system, point.state) for point in points] or [system.start])
    spread = np.array([point.deviations for point in points] or [np.sqrt(system.start + 1)])
    margin = deviations * spread + 10 * np.abs(system.jumps).max(axis=0)
    ends = np.array([(anchors - margin).min(axis=0), (anchors + margin).max(axis=0)])
    # A low end that is nearer to zero than to the anchors costs little more if it starts part way there.
    ends[0] = np.maximum(ends[0], anchors.min(axis=0) * np.exp(-(margin / (anchors + 1)).max(axis=0)) - 8)
    if to_zero:
        ends[0, -1] = 0
    walls = np.array([np.zeros(system.dimension), _ceilings(system)])
    return Box(_clipped(ends, walls), walls, anchors)


def _ceilings(system: System) -> Floats:
    """The most of each coordinate that a conservation law allows, where one plainly bounds it."""
    ceilings = np.full(system.dimension, np.inf)
    for offset, row in zip(system.offset, system.matrix, strict=True):
        if (row <= 0).all():
            ceilings[row < 0] = np.minimum(ceilings[row < 0], offset // -row[row < 0])
    return ceilings


def _clipped(ends: Floats, walls: Floats) -> Ints:
    return np.clip([np.floor(ends[0]), np.ceil(ends[1])], walls[0], np.minimum(walls[1], 2.0**53)).astype(np.int64)
