"""Sums over independent replicas, from which a histogram and its error bars follow.

Tallies add, so any number of them merge in constant memory.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.sampling.controller import GROUPS
from epiwkb.sampling.estimators import DRIFTING, ratio_from_moments, tails_of
from epiwkb.sampling.histograms import Histograms, stacked

COLUMNS = ("time", "time_squared", "time_by_duration", "tail_squared", "tail_by_duration", "largest_share")
_TAIL_ROWS = slice(3, 5)
_ONE, _DURATION, _MEAN, _DRIFT, _START, _SPREAD = range(6)
_SMALLEST_DRIFT = 0.003
"""In standard deviations. A shift of this size is a total variation of about 0.001."""
_CORRELATED = 3.5
"""Standard errors, of the correlation between a replica's start and its mean or its spread. Chance passes it one time
in a thousand."""
_BETWEEN_REPLICAS = 0.25
"""Of the variance. With so much between the replicas' means, each has seen about four independent samples."""
REMEMBERS = "replicas remember which attractor they started at"
_TINY = np.finfo(float).tiny
"""Stands for the duration of a replica that never entered a window."""


@dataclass(frozen=True)
class Tally:
    """`sums` has a row for each of COLUMNS, and a column for each count from `first` on.

    With h a replica's time at a count and T its duration, the first rows sum h, h² and h T. With H its
    time at that count or more, the next sum H² and H T. The last is the largest h / T.
    `moments` sums v vᵀ, where v is a
    replica's (1, T, mean count, change of the mean between its halves, starting count or attractor, deviation).
    """

    first: int
    sums: Floats
    moments: Floats
    burnt_in: bool
    stride: int
    """The events that each record stands for."""
    by_group: Floats | None = None
    """The time at each count, with the replicas dealt into GROUPS rows. It gives the error of any sum, for a plot.

    A study does not store it.
    """

    @property
    def counts(self) -> Ints:
        return self.first + np.arange(self.sums.shape[1])

    def __add__(self, other: "Tally") -> "Tally":
        first = min(self.first, other.first)
        sums = np.zeros((len(COLUMNS), max(self.counts[-1], other.counts[-1]) + 1 - first))
        for part in (self, other):
            at = part.counts - first
            sums[:-1, at] += part.sums[:-1]
            sums[_TAIL_ROWS, : at[0]] += part.moments[_DURATION, _DURATION]  # Below a part's counts, H is T.
            sums[-1, at] = np.maximum(sums[-1, at], part.sums[-1])
        by_group = None
        if self.by_group is not None and other.by_group is not None:
            both = stacked([Histograms(self.first, self.by_group), Histograms(other.first, other.by_group)]).weights
            by_group = both[:GROUPS] + both[GROUPS:]
        burnt_in = self.burnt_in and other.burnt_in
        return Tally(first, sums, self.moments + other.moments, burnt_in, self.stride, by_group)

    def to_table(self) -> tuple[dict[str, Any], dict[str, Any]]:
        columns = {"count": self.counts, **dict(zip(COLUMNS, self.sums, strict=True))}
        return columns, {"moments": self.moments.tolist(), "burnt_in": self.burnt_in, "stride": self.stride}

    @classmethod
    def from_table(cls, columns: Any, details: dict[str, Any]) -> "Tally":
        sums = np.array([columns[name] for name in COLUMNS])
        return cls(int(columns["count"][0]), sums, np.array(details["moments"]), details["burnt_in"], details["stride"])

    @property
    def replicas(self) -> int:
        return int(self.moments[_ONE, _ONE])

    @property
    def duration(self) -> float:
        return self.moments[_ONE, _DURATION]

    @property
    def largest_share(self) -> Floats:
        """Of any replica's time, at each count."""
        return self.sums[-1]

    def probability(self) -> tuple[Floats, Floats]:
        """The time at each count over all the time, and that ratio's standard error."""
        return self._over_duration(*self.sums[:3])

    def tail(self) -> tuple[Floats, Floats]:
        """The same for each count or more."""
        return self._over_duration(tails_of(self.sums[0]), *self.sums[_TAIL_ROWS])

    def _over_duration(self, time: Floats, squared: Floats, by_duration: Floats) -> tuple[Floats, Floats]:
        durations = self.duration, self.moments[_DURATION, _DURATION]
        return ratio_from_moments(self.replicas, time, squared, by_duration, *durations)

    def sign_of_poor_mixing(self) -> str | None:
        """Replicas that have mixed agree with each other and with their own past, whatever their start."""
        replicas, probability = self.replicas, self.probability()[0]
        average = self.moments[_ONE] / replicas
        covariance = self.moments / replicas - np.outer(average, average)
        variance = probability @ (self.counts - probability @ self.counts) ** 2
        if not self.burnt_in:
            return "the slowest relaxation needs a far longer burn-in than the events allow"
        # Two cycles about one centre differ in their spread alone.
        has_several_starts = covariance[_START, _START] > 0.1  # They are whole numbers.
        if has_several_starts and any(
            replicas * covariance[own, _START] ** 2 > _CORRELATED**2 * covariance[own, own] * covariance[_START, _START]
            for own in (_MEAN, _SPREAD)
        ):
            return REMEMBERS
        if covariance[_MEAN, _MEAN] > _BETWEEN_REPLICAS * variance:
            return "each replica has seen only a part of the distribution"
        # Replicas of a chain that alternates between two states all drift alike, by the luck of their strides.
        noticeable = average[_DRIFT] ** 2 > _SMALLEST_DRIFT**2 * variance
        if noticeable and replicas * average[_DRIFT] ** 2 > DRIFTING**2 * covariance[_DRIFT, _DRIFT] + 1e-12:
            return "the mean count is still drifting"
        return None


def tally_of(times: Histograms, early_mean: Floats, starts: Floats, burnt_in: bool, stride: int) -> Tally:
    """From each replica's time at each count, and its mean over its first half."""
    used = np.flatnonzero(times.weights.any(axis=0))
    low, high = (used[0], used[-1]) if len(used) else (0, 0)
    time, first = times.weights[:, low : high + 1], times.first + int(low)
    duration, mean = time.sum(axis=1), Histograms(first, time).means
    # Counts are taken about the mean start, so that their squares keep their digits.
    centre = starts.mean()
    squares = (time * (first + np.arange(time.shape[1]) - mean[:, None]) ** 2).sum(axis=1)
    spread = np.sqrt(squares / np.maximum(duration, _TINY))
    features = np.array([np.ones(len(time)), duration, mean - centre, 2 * (mean - early_mean), starts - centre, spread])
    # Sums, not BLAS products, whose order of addition depends on the processor and the threads.
    each = duration[:, None]
    tail = tails_of(time)
    summed = [part.sum(axis=0) for part in (time, time**2, time * each, tail**2, tail * each)]
    sums = np.array([*summed, (time / np.maximum(each, _TINY)).max(axis=0)])
    by_group = None if len(time) % GROUPS else time.reshape(GROUPS, -1, time.shape[1]).sum(axis=1)
    return Tally(first, sums, (features[:, None] * features).sum(axis=-1), burnt_in, stride, by_group)
