"""From the sampled law of the true cases to that of the reported ones.

Each case is reported with the probability ρ, so P(r) = Σ_k P(k) C(k, r) ρ^r (1 − ρ)^(k − r). That sum is worked out,
and not sampled. It adds no noise, and it smooths what there is.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaln

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import Inapplicable

_MOST_COUNTS = 500_000
_BLOCK = 256
"""True counts whose binomial laws are made at once."""
_DEVIATIONS, _MARGIN = 12, 40
"""A binomial law is cut off at so many deviations and counts more, past which it has under 1e-30."""


@dataclass
class Histograms:
    """`weights` has a row for each replica, and a column for each count from `first` on."""

    first: int = 0
    weights: Floats = field(default_factory=lambda: np.zeros((1, 0)))

    @property
    def counts(self) -> Ints:
        return self.first + np.arange(self.weights.shape[1])

    def add(self, counts: Ints, weights: Floats | None = None) -> None:
        """`counts` has a row for each replica. So have the `weights`, which are 1 if none are given."""
        if not self.weights.size:
            self.first, self.weights = int(counts.min()), np.zeros((len(counts), 1))
        self.widen(int(counts.min()), int(counts.max()))
        for row, own in enumerate(counts):
            added = np.bincount(own - self.first, None if weights is None else weights[row])
            self.weights[row, : len(added)] += added

    def widen(self, least: int, greatest: int) -> None:
        """So that it has these two counts."""
        below, above = max(0, self.first - least), max(0, greatest + 1 - self.first - self.weights.shape[1])
        if below + above + self.weights.shape[1] > _MOST_COUNTS:
            raise Inapplicable(f"the cases range over more than {_MOST_COUNTS:,} values. Use a shorter --every.")
        if below or above:
            self.first, self.weights = self.first - below, np.pad(self.weights, ((0, 0), (below, above)))


def stacked(parts: list[Histograms]) -> Histograms:
    """The rows of them all, on common counts."""
    least, greatest = min(part.first for part in parts), max(int(part.counts[-1]) for part in parts)
    for part in parts:
        part.widen(least, greatest)
    return Histograms(least, np.vstack([part.weights for part in parts]))


def thinned(true: Histograms, reported: float) -> Histograms:
    if reported == 1:
        return true
    counts = true.counts

    def reach(count: int) -> float:
        return _DEVIATIONS * math.sqrt(count * reported * (1 - reported)) + _MARGIN

    def reports_of(block: Ints) -> Ints:
        low, high = reported * block[0] - reach(block[-1]), reported * block[-1] + reach(block[-1])
        return np.arange(max(0, math.floor(low)), min(block[-1], math.ceil(high)) + 1)

    possible, log_factorial = reports_of(counts), gammaln(1.0 + np.arange(counts[-1] + 1))
    weights, seen = np.zeros((len(true.weights), len(possible))), np.flatnonzero(true.weights.any(axis=0))
    for columns in np.split(seen, range(_BLOCK, len(seen), _BLOCK)):
        cases, reports = counts[columns, None], reports_of(counts[columns])
        missed = cases - reports
        ways = log_factorial[cases] - log_factorial[reports] - log_factorial[np.maximum(missed, 0)]
        logs = np.where(missed < 0, -np.inf, ways + reports * math.log(reported) + missed * math.log1p(-reported))
        # Not a BLAS product, whose order of addition depends on the processor and the threads.
        weights[:, reports - possible[0]] += np.einsum("gk,kr->gr", true.weights[:, columns], np.exp(logs))
    return Histograms(int(possible[0]), weights)
