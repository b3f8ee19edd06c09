"""What a solver returns: a `Marginal` (distribution), an `Exposure` (risk), a `Ladder` (fade-out), an `Extinction`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints

_COMPLETE = 30
"""A tail is given if it is this many times what may lie past the last row, so that it lacks at most 3%."""


@dataclass(frozen=True)
class Marginal:
    """The distribution of one species, at the counts where the method has an answer."""

    counts: Ints
    probability: Floats
    stderr: Floats | None = None
    health: dict[str, Any] = field(default_factory=dict)
    moments: tuple[float, float] | None = None
    """The mean and standard deviation, of a law that has weight outside its rows."""

    @property
    def mean(self) -> float:
        if self.moments:
            return self.moments[0]
        return float(np.average(self.counts, weights=self.probability))

    @property
    def deviation(self) -> float:
        if self.moments:
            return self.moments[1]
        return float(np.sqrt(np.average((self.counts - self.mean) ** 2, weights=self.probability)))

    def tail(self, thresholds: Ints) -> Floats:
        """P(count > threshold), or NaN where the rows end too soon for that sum to be complete."""
        from_each_row = np.r_[np.cumsum(self.probability[::-1])[::-1], 0]
        sums = from_each_row[np.searchsorted(self.counts, thresholds, "right")]
        if self.health.get("ends_at_wall"):
            return sums
        # What lies past the last row, if the decay over the last tenth of the rows goes on.
        last, rows = self.probability[-1], max(2, len(self.counts) // 10)
        decay = max(np.log(self.probability[-rows:][0] / last) / rows, 1 / len(self.counts))
        return np.where(sums > _COMPLETE * last / decay, sums, np.nan)

    def columns(self) -> dict[str, Any]:
        stderr = np.full(len(self.counts), np.nan) if self.stderr is None else self.stderr
        return {"count": self.counts, "probability": self.probability, "stderr": stderr}


@dataclass(frozen=True)
class Exposure:
    marginal: Marginal
    frequencies: Callable[[int, Ints], tuple[Floats, Floats]]
    """From the reset level and increasing thresholds to how often each is passed, and the standard errors."""


Ladder = dict[int, Marginal]
"""By increasing size."""


@dataclass(frozen=True)
class Extinction:
    """The natural logarithm of the mean time to extinction, and the distribution of the survivors."""

    log_mean_time: float
    relative_error: float | None
    survivors: Marginal
