"""The settings of a weighted ensemble, which all follow from the process and from what is asked of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.methods.splitting.scales import Scales
from epiwkb.methods.splitting.score import Goal
from epiwkb.model.process.system import System

_LONGEST_STRIDE, _FEWEST_STRIDES = 256, 2
"""A record costs as much as about ten events."""
_SHORTEST_INTERVAL, _LONG_INTERVAL = 4, 1000
"""Past the second, resampling takes little of the time, and it pays to do it twice as often."""
_FEWEST_INTERVALS = 200
"""In a burn-in. The bins can only move out by about one in each."""
_WALKERS_A_BIN, _LONG_BURN_IN = 6, 20_000
"""Twice as many are a little more efficient, unless each must first take so many events."""
_USUAL_EFOLDS, _STEEPEST = 25, 4
"""The other constants suit the first depth. A deeper goal scales them, by at most the second."""
_EVENTS_A_RESAMPLING, _EVENTS_A_FORECAST_STEP, _EVENTS_A_RECORD = 60, 4, 10
"""What each costs a walker. The budget is charged for them too, so that it bounds the time."""


@dataclass(frozen=True)
class Design:
    """All that the ensembles of one question share."""

    system: System
    species: int
    scales: Scales
    goals: tuple[Goal, ...]
    watched: tuple[int, ...] = ()
    """The species of a trap, or those that die out."""
    restart: Ints | None = None
    """Where a walker goes once they have."""
    reset: int | None = None
    """If outbreaks are to be counted, the count at which one is over."""

    @property
    def stride(self) -> int:
        """When outbreaks are counted, it is too short for one to end and another to begin."""
        longest = min(_LONGEST_STRIDE, self.interval / _FEWEST_STRIDES)
        if self.reset is not None:
            axis = self.system.axis(self.species)
            longest = min(longest, math.sqrt(self.scales.covariance[axis, axis]) / (2 * self.longest_jump))
        return max(1, int(longest))

    @property
    def longest_jump(self) -> int:
        return int(np.abs(self.system.changes[:, self.species]).max())

    @property
    def longest_rise(self) -> float:
        """Of the count, between two looks at whether an outbreak is over."""
        return self.stride * self.longest_jump

    @property
    def typical_count(self) -> float:
        return float(self.scales.centre[self.system.axis(self.species)])

    @property
    def interval(self) -> float:
        interval = self.scales.interval / self.steepness
        return max(interval / 2, min(interval, _LONG_INTERVAL), _SHORTEST_INTERVAL)

    @property
    def walkers_a_bin(self) -> int:
        usual = _WALKERS_A_BIN if self.scales.burn_in > _LONG_BURN_IN else 2 * _WALKERS_A_BIN
        return round(usual * self.steepness)

    @cached_property
    def steepness(self) -> float:
        """From 1 up. Far out, the drift undoes more of each interval's gain, and a chain of bins is easily broken."""
        efolds = []
        for goal in self.goals:
            weights, offset = self.system.sum_of(goal.species)
            mean, variance = offset + weights @ self.scales.centre, weights @ self.scales.covariance @ weights
            to_zero = mean**2 / (2 * variance) if goal.sign < 0 < variance else math.inf
            efolds.append(min(-math.log(goal.depth), to_zero))
        return float(np.clip(max(efolds) / _USUAL_EFOLDS, 1, _STEEPEST))

    @property
    def strides(self) -> int:
        return round(self.interval / self.stride)

    @property
    def burn_in(self) -> int:
        """In intervals."""
        return math.ceil(max(_FEWEST_INTERVALS * self.steepness, self.scales.burn_in / (self.stride * self.strides)))

    @property
    def cost_of_an_interval(self) -> float:
        """To one walker, in events."""
        overhead = _EVENTS_A_RESAMPLING + _EVENTS_A_FORECAST_STEP * len(self.scales.steps)
        return self.strides * (self.stride + _EVENTS_A_RECORD) + overhead
