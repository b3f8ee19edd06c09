"""What every method returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epiwkb.arrays import Floats, Ints

FLOOR = 1e-12
"""The smallest probability that the methods reach for, unless told otherwise."""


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

    def columns(self) -> dict[str, Any]:
        stderr = np.full(len(self.counts), np.nan) if self.stderr is None else self.stderr
        return {"count": self.counts, "probability": self.probability, "stderr": stderr}


@dataclass(frozen=True)
class Extinction:
    """The natural logarithm of the mean time to extinction, and the distribution of the survivors."""

    log_mean_time: float
    relative_error: float | None
    survivors: Marginal
