"""S and K on a grid of x-slices: all that the rays say, for any size."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from epiwkb.arrays import Floats


@dataclass(frozen=True)
class Coverage:
    """What a set of rays covers and how well, in fractions of N."""

    axes: list[str]
    """The species that x and y are."""
    largest: int
    """The largest size that it resolves."""
    wanted: float
    reach: float
    """The action out to which it is whole: `wanted`, unless a caustic or a stalled ray came first."""
    region: list[list[float]]
    caustic: list[float] | None
    """The first one's x, y and action."""
    stalled: bool
    """Whether `reach` was cut by a ray that ran out of steps or of room."""
    rays: int
    energy_drift: float
    centre: list[float]
    curvature: list[list[float]]

    def cusp_count(self, size: int) -> float:
        """The count of y at a caustic that the rays went past, or else 0."""
        return size * self.caustic[1] if self.caustic and self.caustic[2] < self.reach else 0.0


@dataclass(frozen=True)
class Landscape:
    """`action` and `log_prefactor` are indexed by x then y, and are NaN where no ray went."""

    x: Floats
    y: Floats
    action: Floats
    log_prefactor: Floats
    coverage: Coverage

    def log_density(self, size: float, prefactor: bool = True) -> Floats:
        return (self.log_prefactor if prefactor else 0) - size * self.action

    def to_table(self) -> tuple[dict[str, Any], dict[str, Any]]:
        i, j = np.nonzero(np.isfinite(self.action))
        columns = {"x": self.x[i], "y": self.y[j], "action": self.action[i, j]}
        return columns | {"log_prefactor": self.log_prefactor[i, j]}, asdict(self.coverage)

    @classmethod
    def from_table(cls, columns: Any, details: dict[str, Any]) -> "Landscape":
        (x, i), (y, j) = (np.unique(columns[name], return_inverse=True) for name in ("x", "y"))
        grid = np.full((2, len(x), len(y)), np.nan)
        grid[:, i, j] = columns["action"], columns["log_prefactor"]
        return cls(x, y, grid[0], grid[1], Coverage(**details))
