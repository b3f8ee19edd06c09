"""What the generated `settle` and `renew` call, for one lane. `block` and `constants` are pointers."""

import math
from typing import Any

import numba
import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.numerics.kernels import kernel
from epiwkb.numerics.numba_internals import FOR_LINKING
from epiwkb.numerics.stepping.lanes import inline, load, reinterpret, store
from epiwkb.numerics.stepping.streams import draw

MOST_WASTE = 25.0
"""The gap between the bounds on the total rate, times the window's length. So many candidates then need the rates
themselves, which costs about what a new window does."""
MOST_REJECTED = 8 * MOST_WASTE
"""In one window. The counts have then moved so far that it should have been shorter."""
_MOST_EVENTS = 20_000.0
"""In a window. Its renewal then costs next to nothing."""
GREATEST_RATE = 1e150
"""Stands for a bound that has overflowed. All its candidates are rejected, and so the window is renewed."""
_SAME_MOMENT = 1e-13
"""Of a time: the drift of a thousand additions."""
_PLAINEST = 1e10
"""A fraction's numerator times its denominator. One time in 500 lies that near so plain a fraction by chance."""

apart = numba.njit(error_model="numpy", **FOR_LINKING)
"""Compiles a function that is not to be copied into its callers."""


@inline
def scheduled(constants: Any, first: int, count: int, t: float, until: float) -> tuple[float, float]:
    """A schedule's value at `t`, and the sooner of `until` and its next change.

    From `first` on, `constants` has the period, `count` times, and as many values. A time in a later period is always
    worked out by one formula, so that a window which ends there is followed by one that begins there.
    """
    period, origin, next_origin = constants[first], 0.0, math.inf
    if period < math.inf:
        cycle = np.floor(t / period)
        cycle += ((cycle + 1.0) * period <= t) - 1.0 * (cycle * period > t)
        origin, next_origin = cycle * period, (cycle + 1.0) * period
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if origin + constants[first + 1 + middle] <= t else (low, middle)
    change = origin + constants[first + 1 + high] if high < count else next_origin
    return constants[first + 1 + count + low], min(until, change)


@apart
def plain_time(time: float) -> float:
    """The plain fraction that `time` is but for rounding, if there is one. So 15 steps of 0.1 end at 1.5.

    The candidates p / q are the convergents of its continued fraction.
    """
    rest, p, q, earlier_p, earlier_q = time, 1.0, 0.0, 0.0, 1.0
    while 0 < rest < math.inf and p * q <= _PLAINEST:
        term = np.floor(rest)
        p, q, earlier_p, earlier_q = term * p + earlier_p, term * q + earlier_q, p, q
        if abs(p / q - time) <= _SAME_MOMENT * time:
            return p / q if p * q <= _PLAINEST else time
        rest = 1 / (rest - term) if rest > term else 0.0
    return time


@kernel
def plain_times(times: Floats) -> Floats:
    return np.array([plain_time(time) for time in times])


@inline
def sooner(until: float, root: float, t: float) -> float:
    """A window ends at a switch's root, where t ≥ root turns true. So does one a float later, where t > root does."""
    moment = np.nextafter(t, math.inf) if root == t else root
    return moment if t < moment < until else until


@inline
def longest_window(begin: float, total: float) -> float:
    """Its end, before any shortening. If nothing ever happens, a few hundred windows reach the end of time."""
    length = _MOST_EVENTS / abs(total)  # A rate that is switched off can be −0.
    return min(4.0 * (begin + 1.0), max(begin + length, np.nextafter(begin, math.inf)))


@inline
def shorter(length: float, waste: float) -> float:
    """The gap between the bounds grows with the length, so the waste grows as its square. It may also be NaN."""
    share = math.sqrt(MOST_WASTE / waste)
    return length * (min(share, 0.7) if share > 1 / 64 else 1 / 64)


@inline
def next_uniform(block: Any, lane: int, lanes: int) -> float:
    """The lane's next random number, in (0, 1]."""
    uniform, random = draw((reinterpret(load(block, lane, 1)), reinterpret(load(block, lanes + lane, 1))))
    store(block, lane, uniform)  # That is the only way from a vector to a float.
    number = 2.0 - block[lane]
    store(block, lane, reinterpret(random[0]))
    store(block, lanes + lane, reinterpret(random[1]))
    return float(number)
