"""How long may a step be, if rates change smoothly with the time?

A step sees a rate at a few moments. Interval arithmetic bounds it over the whole step, so no pulse is passed unseen.
With g the gap between a rate's bounds, h the step and ε the tolerance, the step is halved until, for every such rate a:

    g ≤ ε a / 5,   since the exact channels hold the time still;
    (g − |a(end) − a(begin)|) h ≤ ε √(a h) / 10,   so that what its two ends do not show is lost in the noise.
"""

import math
from typing import Any

from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.leaping.rows import HORIZON, IS_ACTIVE, IS_INVALID, NOW, STILL, Network, Work, flag, put, row
from epiwkb.numerics.stepping.lanes import absolute, everywhere, inline, maximum, minimum, where

END, TOLERANCE, EXCESS = 0, 1, 0
"""Rows of the array that the function from `source.variation_source` reads, and that it writes."""
_NEGLIGIBLE = 1e-9
"""Events. So few may be misplaced in a step, which lets one begin where a rate rises from zero."""
_SHORTEST = 1e-12
"""Of the time so far. A jump is closed in on no further."""


@leaf
def hold_time_still(network: Network, work: Work) -> None:
    """Set STILL, which at most doubles from one step to the next. A rate that has no bound is a fault."""
    lanes, scratch = work.lanes, work.by_channel[0]
    now, is_active = row(lanes, NOW), row(lanes, IS_ACTIVE)
    length = minimum(minimum(2.0 * row(lanes, STILL), 4.0 * (now + 1.0)), network.longest)
    while True:
        end = minimum(now + length, row(lanes, HORIZON))
        put(scratch, END, end)
        put(scratch, TOLERANCE, network.tolerance + 0.0 * now)
        call(network.variation, work.counts, network.constants, scratch)
        excess = where(is_active > 0.5, row(scratch, EXCESS), 0.0)
        is_halved = (excess > 1.0) & (end - now > _SHORTEST * (now + 1.0))
        if everywhere(flag(is_halved) < 0.5):
            break
        length = where(is_halved, 0.5 * (end - now), length)
    put(lanes, STILL, where(is_active > 0.5, length, row(lanes, STILL)))
    put(lanes, IS_INVALID, maximum(row(lanes, IS_INVALID), flag(excess >= math.inf)))


@inline
def excess_of(low: Any, high: Any, change: Any, length: Any, tolerance: Any) -> Any:
    """Over 1 if a rate with these bounds, whose ends differ by `change`, breaks either rule. It may be NaN if not."""
    gap, least, most = high - low, maximum(maximum(low, -1.0 * high), 0.0), maximum(high, -1.0 * low)
    misplaced = where(0.2 * tolerance * least < gap, gap * length * (1 / _NEGLIGIBLE), 0.0)
    unseen = (gap - absolute(change)) / (0.1 * tolerance)
    return maximum(unseen * unseen * length / most, misplaced)
