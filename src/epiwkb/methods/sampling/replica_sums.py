"""Sums over independent replicas, from which a histogram and its error bars follow.

Tallies add, so any number of them merge in constant memory.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import warn
from epiwkb.methods.core.answers import DEEPEST_TAIL, UNKNOWN, Error, Marginal

COLUMNS = ("time", "time_squared", "time_by_duration", "tail_squared", "tail_by_duration", "largest_share")
_TAIL_ROWS = slice(3, 5)
_ONE, _DURATION, _MEAN, _DRIFT, _START, _SPREAD = range(6)
SIGMAS = 3
"""Standard errors, in a stated error."""
_WORST_TAIL = 9
"""An unbiased estimate is over ten times the truth at most one time in ten, by Markov's inequality."""
_WELL_SEEN = 0.2
"""A last count with less relative error than this is a wall, and not merely the furthest that a run went."""
_SMALLEST_DRIFT = 0.003
"""In standard deviations. A shift of this size is a total variation of about 0.001."""
_REMEMBERS = "replicas remember which attractor they started at"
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
        return Tally(first, sums, self.moments + other.moments, self.burnt_in and other.burnt_in, self.stride)

    def to_table(self) -> tuple[dict[str, Any], dict[str, Any]]:
        columns = {"count": self.counts, **dict(zip(COLUMNS, self.sums, strict=True))}
        return columns, {"moments": self.moments.tolist(), "burnt_in": self.burnt_in, "stride": self.stride}

    @classmethod
    def from_table(cls, columns: Any, details: dict[str, Any]) -> "Tally":
        sums = np.array([columns[name] for name in COLUMNS])
        return cls(int(columns["count"][0]), sums, np.array(details["moments"]), details["burnt_in"], details["stride"])

    def marginal(self, name: str) -> Marginal:
        """Total time at each count over total time, with that ratio's standard error across replicas."""
        probability, stderr = self._ratio()
        time, largest_share = self.sums[[0, -1]]
        if symptom := self._sign_of_poor_mixing(probability):
            # The time to cross between wells grows exponentially with N, so more events seldom help.
            remedy = "" if symptom == _REMEMBERS else " Raise the events."
            warn(
                f"{name}: the sampling has not mixed ({symptom}), so its probabilities may be far off. "
                f"The error bars span the whole spread between replicas.{remedy}"
            )
            # The truth is some mixture of what the replicas saw, with weights that they cannot tell.
            stderr = largest_share
        seen = time > 0
        health = {
            "replicas": int(self.moments[_ONE, _ONE]),
            "duration": self.moments[_ONE, _DURATION],
            "mixed": not symptom,
        }
        found = Marginal(self.counts[seen], probability[seen], stderr[seen], health)
        if symptom:
            return found
        return replace(found, error=self._error(probability, stderr), tail_stderr=self._tail()[1][seen])

    def histogram(self) -> Marginal:
        """As `marginal`, without judging the mixing: for a window, which a replica may never visit."""
        probability, stderr = self._ratio()
        seen = probability > 0
        return Marginal(self.counts[seen], probability[seen], stderr[seen])

    def _ratio(self) -> tuple[Floats, Floats]:
        return self._over_duration(*self.sums[:3])

    def _tail(self) -> tuple[Floats, Floats]:
        return self._over_duration(np.cumsum(self.sums[0, ::-1])[::-1], *self.sums[_TAIL_ROWS])

    def _over_duration(self, time: Floats, squared: Floats, by_duration: Floats) -> tuple[Floats, Floats]:
        """Σ h / Σ T and its standard error, from Σ h, Σ h² and Σ h T."""
        replicas, duration = self.moments[_ONE, _ONE], self.moments[_ONE, _DURATION]
        probability = time / duration
        scatter = squared - 2 * probability * by_duration + probability**2 * self.moments[_DURATION, _DURATION]
        return probability, np.sqrt(np.maximum(scatter, 0) * replicas / (replicas - 1)) / duration

    def _error(self, probability: Floats, stderr: Floats) -> Error:
        """At SIGMAS standard errors. The errors of neighbouring counts go together, so the bulk's are added."""
        zero = SIGMAS * stderr[0] / probability[0] if self.first == 0 and probability[0] > 0 else UNKNOWN.zero
        return Error(SIGMAS * float(stderr.sum()) / 2, sampled_tail_error(*self._tail()), float(zero))

    def _sign_of_poor_mixing(self, probability: Floats) -> str | None:
        replicas = self.moments[_ONE, _ONE]
        average = self.moments[_ONE] / replicas
        covariance = self.moments / replicas - np.outer(average, average)
        variance = probability @ (self.counts - probability @ self.counts) ** 2
        if not self.burnt_in:
            return "the slowest relaxation needs a far longer burn-in than the events allow"
        # Two cycles about one centre differ in their spread alone.
        if covariance[_START, _START] > 0.1 and any(
            replicas * covariance[own, _START] ** 2 > 3.5**2 * covariance[own, own] * covariance[_START, _START]
            for own in (_MEAN, _SPREAD)
        ):
            return _REMEMBERS
        if covariance[_MEAN, _MEAN] > 0.25 * variance:
            return "each replica has seen only a part of the distribution"
        # Replicas of a chain that alternates between two states all drift alike, by the luck of their strides.
        noticeable = average[_DRIFT] ** 2 > _SMALLEST_DRIFT**2 * variance
        if noticeable and replicas * average[_DRIFT] ** 2 > 5**2 * covariance[_DRIFT, _DRIFT] + 1e-12:
            return "the mean count is still drifting"
        return None


def sampled_tail_error(tail: Floats, stderr: Floats) -> float:
    """`Error.tail` at SIGMAS standard errors, from the sampled probability of each count or more."""
    margin = SIGMAS * stderr
    may_matter = tail + margin >= DEEPEST_TAIL
    # Where the true tail could be far less than was seen, it matters only if it is at least DEEPEST_TAIL.
    relative = (margin / np.maximum(tail - margin, DEEPEST_TAIL))[may_matter].max()
    # Past the last count there may be as much again as was seen there, and all of that is missed.
    is_missed = tail[-1] + margin[-1] >= DEEPEST_TAIL and stderr[-1] > _WELL_SEEN * tail[-1]
    return float(np.clip(relative, is_missed, _WORST_TAIL))


def tally_of(first: int, time: Floats, early_mean: Floats, starts: Floats, burnt_in: bool, stride: int) -> Tally:
    """From each replica's time at each count (one replica a row) and its mean over its first half."""
    used = np.flatnonzero(time.any(axis=0))
    low, high = (used[0], used[-1]) if len(used) else (0, 0)
    time, first = time[:, low : high + 1], first + int(low)
    duration = time.sum(axis=1)
    mean = mean_count(first, time)
    # Counts are taken about the mean start, so that their squares keep their digits.
    centre = starts.mean()
    squares = (time * (first + np.arange(time.shape[1]) - mean[:, None]) ** 2).sum(axis=1)
    spread = np.sqrt(squares / np.maximum(duration, _TINY))
    features = np.array([np.ones(len(time)), duration, mean - centre, 2 * (mean - early_mean), starts - centre, spread])
    # Sums, not BLAS products, whose order of addition depends on the processor and the threads.
    each = duration[:, None]
    tail = np.cumsum(time[:, ::-1], axis=1)[:, ::-1]
    summed = [part.sum(axis=0) for part in (time, time**2, time * each, tail**2, tail * each)]
    sums = np.array([*summed, (time / np.maximum(each, _TINY)).max(axis=0)])
    return Tally(first, sums, (features[:, None] * features).sum(axis=-1), burnt_in, stride)


def mean_count(first: int, time: Floats) -> Floats:
    return first + (time * np.arange(time.shape[1])).sum(axis=1) / np.maximum(time.sum(axis=1), _TINY)
