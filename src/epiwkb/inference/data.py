"""A record, on the model's clock."""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats

_JUST_BEFORE = 1 - 1e-11
"""It is far more than the rounding of 3 × 0.1, and too little to change a likelihood."""


class Data(NamedTuple):
    name: str
    counts: Floats
    """Shape (intervals, series). NaN where one is missing. With no record there are no intervals."""
    labels: list[str]
    """Of each interval."""
    begins: float
    every: float

    @property
    def length(self) -> int:
        return len(self.counts)

    def edges(self, ahead: int = 0) -> Floats:
        """The times that part its intervals, and so many more. An event at such a time is in the interval after it."""
        return (self.begins + self.every * np.arange(self.length + ahead + 1)) * _JUST_BEFORE
