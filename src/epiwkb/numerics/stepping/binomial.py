"""A binomial number from one lane's generator, exactly and in log₂ n steps, for an event that moves a share.

Give each of n people a uniform number, and count those below p. The median of the n has a beta law. Drawing it settles
half of them, and leaves the other half uniform on their own side (Devroye 1986, section X.4.3).
"""

import math
from typing import Any

import numpy as np

from epiwkb.numerics.stepping.windows import apart, next_uniform

_SLACK = 1e-12
"""Shares that are meant to add up to 1 may pass it by so much."""


@apart
def binomial(block: Any, lane: int, lanes: int, people: float, share: float, share_left: float) -> float:
    """Of `people`, each with the chance `share` / `share_left`. NaN if that is no chance."""
    if not 0.0 <= share <= share_left + _SLACK:
        return math.nan
    if share == 0.0 or share >= share_left - _SLACK:
        return people if share else 0.0
    chance, drawn = share / share_left, 0.0
    while people > 0.0:
        rank = np.floor((people + 1.0) / 2.0)
        lower, upper = _gamma(block, lane, lanes, rank), _gamma(block, lane, lanes, people + 1.0 - rank)
        median = lower / (lower + upper)
        if median <= chance:
            drawn, people, chance = drawn + rank, people - rank, (chance - median) / (1.0 - median)
        else:
            people, chance = rank - 1.0, chance / median
    return drawn


@apart
def _gamma(block: Any, lane: int, lanes: int, shape: float) -> float:
    """For a shape of 1 or more, by rejection from the cube of a normal number (Marsaglia & Tsang 2000)."""
    centre = shape - 1.0 / 3.0
    while True:
        radius = math.sqrt(-2.0 * math.log(next_uniform(block, lane, lanes)))
        normal = radius * math.cos(2.0 * math.pi * next_uniform(block, lane, lanes))
        x = normal / math.sqrt(9.0 * centre)
        if x > -1.0:
            # 1 − v + ln v for v = (1 + x)³, in a form that keeps its digits when x is small.
            shortfall = 3.0 * (math.log1p(x) - x) - x * x * (3.0 + x)
            if math.log(next_uniform(block, lane, lanes)) < normal * normal / 2.0 + centre * shortfall:
                return centre * (1.0 + x) ** 3
