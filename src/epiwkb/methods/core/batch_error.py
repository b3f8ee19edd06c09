"""An expansion in 1 / N takes every jump to be small beside the spread of the counts. A batch may not be."""

import numpy as np

from epiwkb.dynamics.equilibria import attractors
from epiwkb.methods.core.answers import Error
from epiwkb.model.process.system import System

_AT_ONE_DEVIATION = Error(bulk=0.02, tail=0.5, zero=0.5)
"""The error for a jump of one standard deviation. It grows as the fourth power, like the kurtosis."""
_BULK_AT_MOST, _TAIL_AT_MOST = 0.04, 3.0
"""A jump that is far larger must be rare, or it would have widened the spread."""


def error_of_batches(system: System) -> Error:
    """However rare a batch is, it may be the likeliest way to the tail. It then comes once, and not as a stream."""
    size = 0.0
    for point in attractors(system):
        changes = np.abs(system.changes[system.rates(point.state) > 0][:, system.free])
        size = max(size, float((changes * (changes > 1) / point.deviations).max(initial=0)))
    error = _AT_ONE_DEVIATION.times(size**4)
    return Error(min(error.bulk, _BULK_AT_MOST), min(error.tail, _TAIL_AT_MOST), error.zero)
