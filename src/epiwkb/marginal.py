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

    def columns(self) -> dict[str, Any]:
        stderr = np.full(len(self.counts), np.nan) if self.stderr is None else self.stderr
        return {"count": self.counts, "probability": self.probability, "stderr": stderr}
