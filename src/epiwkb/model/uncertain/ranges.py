"""What is believed of one parameter, from text such as `1.8..2.2` or `lognormal 0.1..0.6`."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import suggest
from epiwkb.model.spec.expression import number

BOUNDED = ("uniform", "loguniform")
KINDS = (*BOUNDED, "normal", "lognormal", "beta")
CENTRAL = (0.025, 0.975)
"""The levels of the two ends, in a range that is not bounded by them."""
Z_OF_AN_END = 1.959963984540054
"""The normal score of the upper one."""
FURTHEST = 7.0
"""A normal score. Each side of a range has 1e-12 past it, which is the least probability that any answer gives."""


@dataclass(frozen=True)
class Range:
    """Its values are reached by their normal scores z = Φ⁻¹(F(value))."""

    kind: str
    low: float
    high: float
    written: str
    """Its two ends, as they were given."""
    reach: tuple[float, float] = (-FURTHEST, FURTHEST)
    """The least score and the greatest. What lies past either is moved to it."""

    def __str__(self) -> str:
        return f"{self.kind} {self.written}".removeprefix("uniform ")

    @property
    def is_logarithmic(self) -> bool:
        return self.kind.startswith("log")

    @property
    def median(self) -> float:
        return float(f"{self.at(np.zeros(1))[0]:.12g}")

    def at(self, scores: Floats) -> Floats:
        """Each side is worked out from its own end, so that the far tail keeps its digits."""
        from scipy.special import ndtr

        beyond = ndtr(-np.abs(scores.clip(*self.reach)))
        return np.where(scores < 0, self._law.ppf(beyond), self._law.isf(beyond))

    @cached_property
    def _law(self) -> Any:
        from scipy import stats  # Slow to import.

        low, high = self.low, self.high
        if self.kind == "uniform":
            return stats.uniform(low, high - low)
        if self.kind == "loguniform":
            return stats.loguniform(low, high)
        if self.kind == "normal":
            return stats.norm((low + high) / 2, (high - low) / (2 * Z_OF_AN_END))
        if self.kind == "lognormal":
            return stats.lognorm(math.log(high / low) / (2 * Z_OF_AN_END), scale=math.sqrt(low * high))
        return stats.beta(*_beta_shapes(low, high))


def read_range(given: object) -> Range:
    """From its text, or from a pair of numbers. Raises ValueError, with the remedy."""
    kind = "uniform"
    if isinstance(given, str) and (named := re.fullmatch(r"\s*([A-Za-z][A-Za-z_-]+)[\s:]+(.*\.\..*)", given)):
        kind, given = re.sub("[_-]", "", named[1].lower()), named[2]
    if kind not in KINDS:
        raise ValueError(f"'{kind}' is no kind of range. {suggest(kind, KINDS)}")
    low, high = ends_of(given)
    if kind.startswith("log") and low <= 0:
        raise ValueError(f"a {kind} range must lie above 0, and this begins at {low:g}. Raise that end.")
    if kind == "beta" and not 0 < low < high < 1:
        raise ValueError("a beta range must lie strictly between 0 and 1. Write one such as beta 0.2..0.6.")
    return Range(kind, low, high, "".join(given.split()) if isinstance(given, str) else f"{low!r}..{high!r}")


def ends_of(given: object) -> tuple[float, float]:
    """Of `LOW..HIGH`, or of a pair. Raises ValueError, with the remedy."""
    ends = given.split("..") if isinstance(given, str) else given
    if not (isinstance(ends, list | tuple) and len(ends) == 2) or (isinstance(given, str) and "..." in given):
        raise ValueError(f"'{given}' is not a range. Write LOW..HIGH, as in 1.8..2.2.")
    low, high = map(number, ends)
    if low > high:
        raise ValueError(f"the range {low:g}..{high:g} is backwards. Write {high:g}..{low:g}.")
    if low == high:
        raise ValueError(f"the range {low:g}..{high:g} has no width. Set the parameter to {low:g} instead.")
    return low, high


def _beta_shapes(low: float, high: float) -> tuple[float, float]:
    """Those that put the central 95% between the two.

    For any a, one b gives the lower end. With that b, the upper end falls as a rises.
    """
    from scipy.optimize import brentq
    from scipy.special import betainc

    def b_for(a: float) -> float:
        return math.exp(brentq(lambda log_b: betainc(a, math.exp(log_b), low) - CENTRAL[0], -60, 80))

    a = math.exp(brentq(lambda log_a: betainc(math.exp(log_a), b_for(math.exp(log_a)), high) - CENTRAL[1], -8, 30))
    return a, b_for(a)
