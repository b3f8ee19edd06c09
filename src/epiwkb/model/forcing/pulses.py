"""Find where a function of time does something between the times at which it was sampled.

Samples alone can miss a pulse. Its enclosure cannot, so each cell whose enclosure reaches past the values at its two
ends is halved, until it no longer does.
"""

from collections.abc import Callable

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.forcing.enclosure import Interval

_OVERSHOOT = 0.02
"""Of the function's largest size. An enclosure is too wide by about its cell's share of the period."""
_HALVINGS = 30
_MOST_CELLS = 50_000
"""To halve at once. More are the sign of an enclosure that stays loose, and not of pulses."""


def revealing_times(
    values: Callable[[Floats], Floats], bounds: Callable[[Floats, Floats], Interval], times: Floats
) -> Floats:
    """The increasing `times`, and more among them, so that the values there show all that the function does."""
    found, begins, ends, size = [times], times[:-1], times[1:], 0.0
    for _ in range(_HALVINGS):
        at_ends, (low, high) = np.nan_to_num([values(begins), values(ends)], posinf=0, neginf=0), bounds(begins, ends)
        size = max(size, float(np.abs(at_ends).max()))
        hides = (high > at_ends.max(axis=0) + _OVERSHOOT * size) | (low < at_ends.min(axis=0) - _OVERSHOOT * size)
        if not 0 < hides.sum() <= _MOST_CELLS:
            break
        found.append(middles := (begins[hides] + ends[hides]) / 2)
        begins, ends = np.r_[begins[hides], middles], np.r_[middles, ends[hides]]
    return np.unique(np.concatenate(found))
