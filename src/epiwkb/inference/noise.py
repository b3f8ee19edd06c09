"""The law of a report y, given the true count x. Its mean is m = ρ x, where ρ is the share that is reported.

binomial            each of the x is reported with the chance ρ
poisson             y is Poisson, so its variance is m
negative-binomial   its variance is m + m² / k, for the dispersion k
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np
from scipy.special import betainc, gammainc

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.observed.series import NoiseKind
from epiwkb.model.observed.watched import Watched, noise_numbers
from epiwkb.numerics.kernels import kernel

_KINDS = get_args(NoiseKind)
_BINOMIAL, _POISSON = _KINDS.index("binomial"), _KINDS.index("poisson")
GREATEST = 1e14
"""A greater count is reported as this one is, so that any report is a whole number that can be stored."""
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
        logarithms = np.zeros(len(counts))
        self.add_log_chances(seen, np.ascontiguousarray(counts, float), logarithms)
        return logarithms

    def add_log_chances(self, seen: float, counts: Floats, logarithms: Floats) -> None:
        _add_log_chances(_KINDS.index(self.kind), *self[1:], float(seen), counts, logarithms)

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

    def above_for_each(self, most: float, counts: Floats) -> Floats:
        """The same for many true counts, of which few are distinct."""
        distinct, which = np.unique(counts, return_inverse=True)
        return self.above(most, distinct)[which]

    def draw(self, counts: Floats, random: np.random.Generator) -> Ints:
        counts = np.minimum(counts, GREATEST)
        if self.kind == "binomial":
            return random.binomial(counts.astype(np.int64), self.reported)
        k = self.dispersion
        return random.poisson(
            self._mean(counts) * (1 if self.kind == "poisson" else random.gamma(k, 1 / k, len(counts)))
        )

    def _mean(self, counts: Floats) -> Floats:
        return self.reported * counts + self.background


def noises_of(watched: Watched, edges: Floats) -> list[list[Noise]]:
    """By interval and series. Reporting that changes is taken at the middle of each interval."""
    kinds = [each.noise for each in watched.series]
    numbers = noise_numbers(watched.system, watched.series, (edges[1:] + edges[:-1]) / 2)
    return [list(map(Noise, kinds, *of_an_interval)) for of_an_interval in numbers.T.tolist()]


def log_chances_of(reports: Floats, counts: Floats, noises: Sequence[Noise]) -> Floats:
    """Of all the reports of one interval, for each column of true `counts`."""
    logarithms = np.zeros(counts.shape[1])
    for index, seen in enumerate(reports.tolist()):
        if len(logarithms) and not math.isnan(seen):
            noises[index].add_log_chances(seen, counts[index], logarithms)
    return logarithms


@kernel
def _add_log_chances(
    kind: int, reported: float, k: float, background: float, seen: float, counts: Floats, logarithms: Floats
) -> None:
    """Many share a count, so the chances of those near the first are remembered."""
    known, least = np.full(len(counts), np.nan), counts[0] - len(counts) // 2
    of_the_report = -math.lgamma(seen + 1) + (0.0 if kind <= _POISSON else math.lgamma(seen + k) - math.lgamma(k))
    for index, count in enumerate(counts):
        place = int(count - least) if 0 <= count - least < len(known) else -1
        logarithm = known[place] if place >= 0 else math.nan
        if math.isnan(logarithm):
            logarithm = of_the_report + _of_the_count(kind, reported, k, background, seen, count)
            if place >= 0:
                known[place] = logarithm
        logarithms[index] += logarithm


@kernel
def _of_the_count(kind: int, reported: float, k: float, background: float, seen: float, count: float) -> float:
    """The terms of a log chance that depend on the true count."""
    if kind == _BINOMIAL:
        if count < seen:
            return -math.inf
        missed = count - seen
        ways = math.lgamma(count + 1) - math.lgamma(missed + 1)
        return ways + (seen * math.log(reported) if seen else 0.0) + (missed * math.log1p(-reported) if missed else 0.0)
    mean = reported * count + background
    if kind == _POISSON:
        return (seen * math.log(mean) if seen else 0.0) - mean
    return (seen * math.log(mean / (mean + k)) if seen else 0.0) - k * math.log1p(mean / k)
