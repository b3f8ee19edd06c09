"""A fixed point, or one phase of a periodic orbit, seen alike: as a state at each time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.equilibria import FixedPoint
from epiwkb.dynamics.shooting import Orbit
from epiwkb.model.process.system import System


@dataclass(frozen=True)
class Invariant:
    """An orbit of several periods gives several, each `shift` periods ahead of the first."""

    system: System
    source: FixedPoint | Orbit
    shift: int = 0

    @property
    def cycles(self) -> int:
        return self.source.cycles if isinstance(self.source, Orbit) else 1

    @property
    def time_scale(self) -> float:
        """Of its slowest mode, whether that decays or grows."""
        if isinstance(self.source, FixedPoint):
            return self.source.relaxation_time
        sizes = np.abs(self.source.multipliers).clip(min=np.finfo(float).tiny)
        return self.source.period / float(np.abs(np.log(sizes)).min())

    def later(self, periods: int) -> "Invariant":
        return replace(self, shift=(self.shift + periods) % self.cycles)

    def states(self, times: Floats) -> Floats:
        """A column for each time."""
        if isinstance(self.source, FixedPoint):
            return np.tile(self.source.state[:, None], len(times))
        return self.source.counts(self._own(times))[self.system.free]

    def state(self, time: float = 0.0) -> Floats:
        return self.states(np.array([time]))[:, 0]

    def covariance(self, time: float = 0.0) -> Floats:
        if isinstance(self.source, FixedPoint):
            return self.source.covariance
        free = self.system.free
        return self.source.covariances(self._own(np.array([time])))[0][np.ix_(free, free)]

    def whitened(self, states: Floats, time: float = 0.0) -> Floats:
        """How far each column of `states` is from it, in standard deviations of ln(1 + count) that are uncorrelated."""
        unit = 1 + self.state(time)
        root = np.linalg.cholesky(self.covariance(time) / np.outer(unit, unit))
        return np.linalg.inv(root) @ np.log((1 + states) / unit[:, None])

    def _own(self, times: Floats) -> Floats:
        return times + self.shift * self.system.calendar.period


def periods_in(invariants: list[Invariant]) -> int:
    """After which all of them have repeated."""
    return math.lcm(*(each.cycles for each in invariants))
