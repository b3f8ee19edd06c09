"""Where a headline number passes a target, and how well that is known.

Brent's method narrows each bracket, on the logarithm of the number. It stops where the number is within its own error
of the target, since a sample cannot tell the side there. The crossing's error is that error over the slope.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from scipy.optimize import brentq

from epiwkb.questions.core.headlines import Headline

_TOLERANCE = 1e-6
"""Of a bracket's first width."""
_FAR = 50.0
"""E-folds. A number that is further from the target, as 0 is, counts as this far."""
_A_JUMP = 1e-3
"""E-folds. No smooth number changes so much across a bracket that has been narrowed."""


class Offset(NamedTuple):
    """Of a number from the target, in e-folds."""

    size: float
    error: float
    is_bound: bool = False

    @property
    def side(self) -> int:
        """0 if its error allows either."""
        return 0 if abs(self.size) <= self.error else 1 if self.size > 0 else -1


class Crossing(NamedTuple):
    value: float
    error: float
    is_rising: bool
    jump: tuple[float, float] | None = None
    """If the number jumps past the target: the values on either side."""


class Unanswered(Exception):
    """At a value that the search tried."""


def offset_of(headline: Headline, target: float) -> Offset | None:
    """None if it does not tell the side of the target."""
    if headline.value is None:
        if headline.at_most is None or headline.at_most >= target:
            return None
        return Offset(math.log(max(headline.at_most / target, math.exp(-_FAR))), 0, True)
    if headline.value <= 0:
        return Offset(-_FAR, 0, True)
    size = min(max(math.log(headline.value / target), -_FAR), _FAR)
    # So that it has a side just where the target is further off than the error.
    gap = abs(headline.value - target)
    return Offset(size, (headline.error or 0) * (abs(size) / gap if gap else 1 / target))


def brackets(offsets: dict[float, Offset]) -> list[tuple[float, float]]:
    """Each pair of values that are clearly on opposite sides, with none between that is clearly on either."""
    clear = sorted(value for value, offset in offsets.items() if offset.side)
    return [(low, high) for low, high in pairwise(clear) if offsets[low].side != offsets[high].side]


def narrowed(
    offsets: dict[float, Offset], low: float, high: float, offset_at: Callable[[float], Offset | None], is_whole: bool
) -> Crossing:
    """Within one of the `brackets`. What is tried is added to `offsets`."""

    def signed(value: float) -> float:
        value = round(value) if is_whole else value
        if value not in offsets:
            if (offset := offset_at(value)) is None:
                raise Unanswered
            offsets[value] = offset
        return offsets[value].size * abs(offsets[value].side)

    with suppress(Unanswered):  # What has been tried still brackets it.
        brentq(signed, low, high, xtol=0.25 if is_whole else _TOLERANCE * (high - low))
    within = {value: offset for value, offset in offsets.items() if low <= value <= high}
    low, high = brackets(within)[0]
    unclear = [value for value in within if low < value < high]
    (first, first_error, _), (last, last_error, _) = within[low], within[high]
    is_narrow = high - low <= (1 if is_whole else 10 * _TOLERANCE * (max(within) - min(within)))
    if is_narrow and not unclear and (is_whole or abs(last - first) > _A_JUMP + first_error + last_error):
        return Crossing((low + high) / 2, (high - low) / 2, last > 0, (low, high))
    slope = (last - first) / (high - low)
    if not unclear or within[low].is_bound or within[high].is_bound:
        value = min(unclear, key=lambda each: within[each].error, default=low - first / slope)
        return Crossing(value, max(value - low, high - value), last > 0)
    best = min(unclear, key=lambda each: abs(within[each].size) + within[each].error)
    size, error, _ = within[best]
    # The slope across the bracket may be steeper than that at the crossing. The gentler side's is not.
    gentler = min(abs((first - size) / (low - best)), abs((last - size) / (high - best))) or abs(slope)
    value = min(max(best - size / slope, low), high)
    return Crossing(value, min((error + abs(size) / 2) / gentler, max(value - low, high - value)), last > 0)
