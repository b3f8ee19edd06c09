"""Sums over independent replicas, from which a histogram and its error bars follow.

Tallies add, so any number of them merge in constant memory.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import warn
from epiwkb.methods.answers import Marginal

COLUMNS = ("time", "time_squared", "time_by_duration", "largest_share")
_ONE, _DURATION, _MEAN, _DRIFT, _START = range(5)
_SMALLEST_DRIFT = 0.003
"""In standard deviations. A shift of this size is a total variation of about 0.001."""
_TINY = np.finfo(float).tiny
"""Stands for the duration of a replica that never entered a window."""


@dataclass(frozen=True)
class Tally:
    """`sums` has a row for each of COLUMNS, and a column for each count from `first` on.

    With h a replica's time at a count and T its duration, the rows sum h, h² and h T, and the
    last is the largest h / T. `moments` sums v vᵀ, where v is a
    replica's (1, T, mean count, change of the mean between its halves, starting count).
    """

    first: int
    sums: Floats
    moments: Floats
    burnt_in: bool

    @property
    def counts(self) -> Ints:
        return self.first + np.arange(self.sums.shape[1])

    def __add__(self, other: "Tally") -> "Tally":
        first = min(self.first, other.first)
        sums = np.zeros((len(COLUMNS), max(self.counts[-1], other.counts[-1]) + 1 - first))
        for part in (self, other):
            at = part.counts - first
            sums[:-1, at] += part.sums[:-1]
            sums[-1, at] = np.maximum(sums[-1, at], part.sums[-1])
        return Tally(first, sums, self.moments + other.moments, self.burnt_in and other.burnt_in)

    def to_table(self) -> tuple[dict[str, Any], dict[str, Any]]:
        columns = {"count": self.counts, **dict(zip(COLUMNS, self.sums, strict=True))}
        return columns, {"moments": self.moments.tolist(), "burnt_in": self.burnt_in}

    @classmethod
    def from_table(cls, columns: Any, details: dict[str, Any]) -> "Tally":
        sums = np.array([columns[name] for name in COLUMNS])
        return cls(int(columns["count"][0]), sums, np.array(details["moments"]), details["burnt_in"])

    def marginal(self, name: str) -> Marginal:
        """Total time at each count over total time, with that ratio's standard error across replicas."""
        probability, stderr = self._ratio()
        time, largest_share = self.sums[[0, -1]]
        if symptom := self._sign_of_poor_mixing(probability):
            warn(
                f"{name}: the simulation has not mixed ({symptom}), so its probabilities may be far off. "
                "The error bars span the whole spread between replicas. Raise the events."
            )
            # The truth is some mixture of what the replicas saw, with weights that they cannot tell.
            stderr = largest_share
        seen = time > 0
        health = {
            "replicas": int(self.moments[_ONE, _ONE]),
            "duration": self.moments[_ONE, _DURATION],
            "mixed": not symptom,
        }
        return Marginal(self.counts[seen], probability[seen], stderr[seen], health)

    def histogram(self) -> Marginal:
        """As `marginal`, without judging the mixing: for a window, which a replica may never visit."""
        probability, stderr = self._ratio()
        seen = probability > 0
        return Marginal(self.counts[seen], probability[seen], stderr[seen])

    def _ratio(self) -> tuple[Floats, Floats]:
        time, squared, by_duration, _ = self.sums
        replicas, duration = self.moments[_ONE, _ONE], self.moments[_ONE, _DURATION]
        probability = time / duration
        scatter = squared - 2 * probability * by_duration + probability**2 * self.moments[_DURATION, _DURATION]
        return probability, np.sqrt(np.maximum(scatter, 0) * replicas / (replicas - 1)) / duration

    def _sign_of_poor_mixing(self, probability: Floats) -> str | None:
        replicas = self.moments[_ONE, _ONE]
        average = self.moments[_ONE] / replicas
        covariance = self.moments / replicas - np.outer(average, average)
        variance = probability @ (self.counts - probability @ self.counts) ** 2
        if not self.burnt_in:
            return "the slowest relaxation needs a far longer burn-in than the events allow"
        if covariance[_START, _START] > 0.1 and (
            replicas * covariance[_MEAN, _START] ** 2 > 3.5**2 * covariance[_MEAN, _MEAN] * covariance[_START, _START]
        ):
            return "replicas remember which attractor they started at"
        if covariance[_MEAN, _MEAN] > 0.25 * variance:
            return "each replica has seen only a part of the distribution"
        # Replicas of a chain that alternates between two states all drift alike, by the luck of their strides.
        noticeable = average[_DRIFT] ** 2 > _SMALLEST_DRIFT**2 * variance
        if noticeable and replicas * average[_DRIFT] ** 2 > 5**2 * covariance[_DRIFT, _DRIFT] + 1e-12:
            return "the mean count is still drifting"
        return None


def tally_of(first: int, time: Floats, early_mean: Floats, starts: Floats, burnt_in: bool) -> Tally:
    """From each replica's time at each count (one replica a row) and its mean over its first half."""
    used = np.flatnonzero(time.any(axis=0))
    low, high = (used[0], used[-1]) if len(used) else (0, 0)
    time, first = time[:, low : high + 1], first + int(low)
    duration = time.sum(axis=1)
    mean = mean_count(first, time)
    # Counts are taken about the mean start, so that their squares keep their digits.
    centre = starts.mean()
    features = np.array([np.ones(len(time)), duration, mean - centre, 2 * (mean - early_mean), starts - centre])
    # Sums, not BLAS products, whose order of addition depends on the processor and the threads.
    each = duration[:, None]
    sums = np.array([time.sum(0), (time**2).sum(0), (time * each).sum(0), (time / np.maximum(each, _TINY)).max(0)])
    return Tally(first, sums, (features[:, None] * features).sum(axis=-1), burnt_in)


def mean_count(first: int, time: Floats) -> Floats:
    return first + (time * np.arange(time.shape[1])).sum(axis=1) / np.maximum(time.sum(axis=1), _TINY)
