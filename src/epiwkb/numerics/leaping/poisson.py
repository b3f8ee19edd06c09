"""Poisson numbers on lanes, each lane with its own mean."""

import math
from typing import Any

from epiwkb.common.arrays import Floats
from epiwkb.numerics.leaping.rows import flag, generator_in, put_generator
from epiwkb.numerics.stepping.lanes import cos, everywhere, exp, floor, inline, maximum, sin, sqrt, where
from epiwkb.numerics.stepping.streams import draw, waiting_time

_SMALL = 12.0
"""Below this mean the number is found by inversion. At it, the expansion is off by 2e-4 in total variation."""
_MOST_TERMS = 60
"""Of that inversion. A mean of 12 gives more with a chance under 1e-22."""


@inline
def normal_pair(block: Floats, mask: Any) -> tuple[Any, Any]:
    """Two independent standard normal numbers, by Box and Muller's transform."""
    first, random = draw(generator_in(block))
    second, random = draw(random)
    put_generator(block, random, mask)
    radius, angle = sqrt(waiting_time(first, 0.5)), (2.0 * math.pi) * second
    return radius * cos(angle), radius * sin(angle)


@inline
def poisson(block: Floats, mean: Any, z: Any) -> Any:
    """From the normal number `z`, by the Cornish–Fisher expansion of the quantile."""
    root = sqrt(maximum(mean, _SMALL))
    quantile = mean + root * z + (2.0 + z * z) * (1 / 6 - (1 / 72) * z / root)
    is_small = (mean > 0.0) & (mean < _SMALL)
    drawn = where(mean >= _SMALL, maximum(floor(quantile), 0.0), 0.0)
    if everywhere(flag(is_small) < 0.5):
        return drawn
    uniform, random = draw(generator_in(block))
    put_generator(block, random, is_small)
    term = exp(-1.0 * mean)
    left = where(is_small, uniform - 1.0 - term, -1.0)
    for count in range(1, _MOST_TERMS):
        if everywhere(left < 0.0):
            break
        drawn = drawn + flag(left >= 0.0)
        term = term * mean * (1.0 / count)
        left = where(left >= 0.0, left - term, -1.0)
    return drawn
