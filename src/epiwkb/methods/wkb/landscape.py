"""S and K on a grid of x-slices: all that the rays say, for any size."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.methods.core.interface import Part

_MARGIN = 3
"""E-folds past the floor, so that a sum over the other coordinate is complete at the floor itself."""


def depth_for(floor: float) -> float:
    """How many e-folds below its peak the density must be known, for probabilities down to `floor`."""
    return _MARGIN - math.log(floor)


class Caustic(NamedTuple):
    """Where neighbouring rays first meet."""

    x: float
    y: float
    action: float


@dataclass(frozen=True)
class Coverage:
    """What a set of rays covers and how well, in fractions of N."""

    axes: list[str]
    """The species that x and y are."""
    largest: int
    """The largest size that it resolves."""
    wanted: float
    """The action that was asked for."""
    reach: float
    """The action out to which it is complete: `wanted`, unless a caustic or a stalled ray came first."""
    region: list[list[float]]
    """The least and greatest x, then the same for y."""
    caustic: Caustic | None
    stalled: bool
    """Whether `reach` was cut by a ray that ran out of steps or of rows."""
    rays: int
    energy_drift: float
    """The largest |H| on any ray, over the size of its terms. It should be zero."""
    centre: list[float]
    """The fixed point x*."""
    curvature: list[list[float]]
    """Z*, the Hessian of S there."""

    @property
    def is_cut_short(self) -> bool:
        return self.reach < self.wanted

    @property
    def cusp(self) -> Caustic | None:
        """The caustic, if the rays went on past it."""
        return self.caustic if self.caustic and self.caustic.action < self.reach else None

    def cusp_count(self, size: int) -> float:
        """The count of y at the cusp, or 0 if there is none."""
        return size * self.cusp.y if self.cusp else 0.0

    @classmethod
    def from_details(cls, details: dict[str, Any]) -> "Coverage":
        return replace(cls(**details), caustic=Caustic(*details["caustic"]) if details["caustic"] else None)


@dataclass(frozen=True)
class Landscape:
    """`action` and `log_prefactor` have the shape (len(x), len(y)), and are NaN where no ray went."""

    x: Floats
    y: Floats
    action: Floats
    log_prefactor: Floats
    coverage: Coverage

    def log_density(self, size: float, prefactor: bool = True) -> Floats:
        return (self.log_prefactor if prefactor else 0) - size * self.action

    def to_table(self) -> Part:
        """A row for each node that a ray reached. The details keep the whole grid."""
        i, j = np.nonzero(np.isfinite(self.action))
        columns = {"x": self.x[i], "y": self.y[j], "action": self.action[i, j]}
        details = asdict(self.coverage) | {"nodes": [self.x.tolist(), self.y.tolist()]}
        return columns | {"log_prefactor": self.log_prefactor[i, j]}, details

    @classmethod
    def from_tables(cls, parts: Iterable[Part]) -> "Landscape":
        """Join batches of x-slices of one set of rays."""
        tables, details = zip(*parts, strict=True)
        x, y = (np.unique(np.concatenate([each["nodes"][axis] for each in details])) for axis in (0, 1))
        values = np.full((2, len(x), len(y)), np.nan)
        for table in tables:
            i, j = np.searchsorted(x, table["x"]), np.searchsorted(y, table["y"])
            values[:, i, j] = table["action"], table["log_prefactor"]
        coverage = Coverage.from_details({key: value for key, value in details[0].items() if key != "nodes"})
        return cls(x, y, values[0], values[1], coverage)
