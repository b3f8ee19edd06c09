"""What is asked of a forecast, and what any method answers."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.inference.data import Data
from epiwkb.methods.core.threshold import Tail
from epiwkb.model.observed.family import Family
from epiwkb.model.uncertain.prior import Prior

LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
"""The 23 of the forecast hubs."""


class Asked(NamedTuple):
    family: Family
    prior: Prior | None
    """It is taken as it is: the record does not change its weights."""
    data: Data
    ahead: int
    chief: int
    """The series that the means and the chance of passing a count are about."""
    above: int | None
    effective: float = math.inf
    """The draws that the prior is worth, if it comes from a fit."""

    @property
    def edges(self) -> Floats:
        """Of the intervals that are to come."""
        return self.data.edges(self.ahead)[self.data.length :]

    @property
    def to_the_end(self) -> Data:
        """The record, with those intervals as missing ones."""
        missing = np.full((self.ahead, self.data.counts.shape[1]), np.nan)
        return self.data._replace(counts=np.r_[self.data.counts, missing])


class Forecast(NamedTuple):
    """Its errors are stated, and absolute."""

    method: Literal["exact", "filter", "splitting"]
    quantiles: Ints
    """Shape (series, intervals, LEVELS)."""
    level_error: float
    """Of the share of outcomes that lie under any of those."""
    means: Floats
    mean_errors: Floats
    over: float
    over_error: float
    """The chance that no infection is left at the record's end."""
    tail: Tail | None
    step: float | None = None
    """The mean length of a leap."""
    spread: dict[str, Any] | None = None
    """How the headline number varies over the parameters."""
