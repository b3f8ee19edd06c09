"""The law of a report y, given the true count x. Its mean is m = ρ x, where ρ is the share that is reported.

binomial            each of the x is reported with the chance ρ
poisson             y is Poisson, so its variance is m
negative-binomial   its variance is m + m² / k, for the dispersion k
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, gammainc, gammaln, xlog1py, xlogy

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.observed.series import NoiseKind

_BACKGROUND = 0.05
"""Reports an interval, that blurred noise gives with no case. One such report then costs three units of log chance."""


class Noise(NamedTuple):
    kind: NoiseKind
    reported: float
    dispersion: float
    background: float = 0.0
    """It is added to the mean."""

    def blurred(self) -> "Noise":
        """Noise that is no narrower, and under which any report is possible. It guides a search from far off."""
        return self._replace(kind="poisson" if self.kind == "binomial" else self.kind, background=_BACKGROUND)

    def log_chance(self, seen: float, counts: Floats) -> Floats:
        """Of the report `seen`, for each of the true `counts`."""
        if self.kind == "binomial":
            missed = np.maximum(counts - seen, 0)
            ways = gammaln(counts + 1) - gammaln(missed + 1) - math.lgamma(seen + 1)
            return np.where(counts < seen, -np.inf, ways + xlogy(seen, self.reported) + xlog1py(missed, -self.reported))
        mean, k = self._mean(counts), self.dispersion
        if self.kind == "poisson":
            return xlogy(seen, mean) - mean - math.lgamma(seen + 1)
        ways = math.lgamma(seen + k) - math.lgamma(k) - math.lgamma(seen + 1)
        return ways + xlogy(seen, mean / (mean + k)) - k * np.log1p(mean / k)

    def likeliest_count(self, seen: float) -> float:
        """The chance of the report rises with the true count up to this one, and falls after it."""
        below = math.floor(seen / self.reported) if self.reported else 0
        return below + float(self.log_chance(seen, np.array([below, below + 1.0])).argmax())

    def above(self, most: Floats | float, counts: Floats) -> Floats:
        """The chance of a report of more than `most`."""
        if self.kind == "binomial":
            return np.where(counts > most, betainc(most + 1, np.maximum(counts - most, 1), self.reported), 0)
        mean = self._mean(counts)
        if self.kind == "poisson":
            return gammainc(most + 1, mean)
        return betainc(most + 1, self.dispersion, mean / (mean + self.dispersion))

    def draw(self, counts: Floats, random: np.random.Generator) -> Ints:
        if self.kind == "binomial":
            return random.binomial(counts.astype(np.int64), self.reported)
        k = self.dispersion
        return random.poisson(
            self._mean(counts) * (1 if self.kind == "poisson" else random.gamma(k, 1 / k, len(counts)))
        )

    def _mean(self, counts: Floats) -> Floats:
        return self.reported * counts + self.background
