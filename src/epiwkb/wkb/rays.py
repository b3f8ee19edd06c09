"""The rays of a two-dimensional system, for a range of sizes."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from epiwkb.arrays import Floats, Ints
from epiwkb.errors import solving
from epiwkb.marginal import FLOOR
from epiwkb.model.system import System
from epiwkb.wkb import mesh
from epiwkb.wkb.flow import ACTION, COLUMNS, P_X, P_Y, WIDTH, Z_XX, Flow, X, Y
from epiwkb.wkb.hamiltonian import TERMS, hamiltonian
from epiwkb.wkb.landscape import Coverage, Landscape
from epiwkb.wkb.raster import rasterise

SPACING = 0.06
LAUNCHES = 16

_LINKS = ("ray", "left", "right")
_MAX_POINTS = 4_000_000
_MAX_NODES = 2000


@dataclass(frozen=True)
class Rays:
    """Rows of `points` are as in `flow`, and rows of `links` as in `mesh`."""

    points: Floats
    links: Ints
    coverage: Coverage

    def nodes(self, axis: int) -> Floats:
        """Geometric nodes along one coordinate that span the rays and resolve the largest size."""
        coverage = self.coverage
        low, high = max(coverage.region[axis][0], 0.6 / coverage.largest), coverage.region[axis][1]
        deviation = (coverage.largest * coverage.curvature[axis][axis]) ** -0.5
        step = min(0.02, deviation / coverage.centre[axis] / 3)
        return np.geomspace(low, high, int(np.clip(math.log(high / low) / step + 1, 8, _MAX_NODES)))

    def landscape(self, x: Floats | None = None, y: Floats | None = None) -> Landscape:
        """S and K on the slices `x` at the heights `y`. Both default to `nodes`."""
        x, y = self.nodes(0) if x is None else x, self.nodes(1) if y is None else y
        action, log_prefactor = rasterise(self.points, self.links, np.log(x), np.log(y))
        # Inside the launch ellipse the Gaussian is exact.
        offsets = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1) - self.coverage.centre
        gaussian = np.einsum("xyi,ij,xyj->xy", offsets, self.coverage.curvature, offsets) / 2
        core = gaussian <= self.points[0, ACTION]
        action[core], log_prefactor[core] = gaussian[core], 0
        beyond = action > self.coverage.reach
        action[beyond] = log_prefactor[beyond] = np.nan
        return Landscape(x, y, action, log_prefactor, self.coverage)

    def to_table(self) -> tuple[dict[str, Any], dict[str, Any]]:
        columns = dict(zip((*_LINKS, *COLUMNS), (*self.links.T, *self.points.T), strict=True))
        return columns, asdict(self.coverage)

    @classmethod
    def from_table(cls, columns: Any, details: dict[str, Any]) -> "Rays":
        points, links = (np.column_stack([columns[name] for name in names]) for names in (COLUMNS, _LINKS))
        return cls(points, links, Coverage(**details))


def reach_for(size: float, floor: float = FLOOR) -> float:
    """The action at which the density has fallen to `floor` of its peak, with a margin for the edge."""
    return (3 - math.log(floor)) / size


def trace(system: System, largest: int, reach: float, spacing: float = SPACING) -> Rays:
    """Rays out to the action `reach`, and as near to the boundary as the size `largest` needs."""
    with solving(system, "Use the method 'exact' or 'simulation'."):
        h = hamiltonian(system)
        curvature, root = np.linalg.inv(h.covariance), np.linalg.cholesky(h.covariance)
    slopes = h.species[:, 1:]
    deviations = np.sqrt(np.einsum("si,ij,sj->s", slopes, h.covariance, slopes))
    room = float(((h.species[:, 0] + slopes @ h.centre) / deviations).min())
    flat = curvature[0, 0], curvature[0, 1], curvature[1, 1]
    scratch = np.empty(TERMS), np.empty((7, WIDTH))
    flow = Flow(h.address, h.constants, h.species, tuple(h.centre), flat, room, spacing, 1 / largest, *scratch)

    # Starting K at 1 is wrong by about radius / room.
    radius = min(3e-5 * room, 0.01 / math.sqrt(largest))
    angles = (np.arange(LAUNCHES) + 0.3) * 2 * np.pi / LAUNCHES
    offsets = radius * np.c_[np.cos(angles), np.sin(angles)] @ root.T
    launches = np.zeros((LAUNCHES, WIDTH))
    launches[:, [X, Y]], launches[:, [P_X, P_Y]] = h.centre + offsets, offsets @ curvature
    launches[:, ACTION], launches[:, Z_XX:] = radius**2 / 2, flat
    for launch in launches:
        mesh.settle(flow, launch)

    # Pages that are never written cost no memory.
    points, links = np.empty((_MAX_POINTS, WIDTH)), np.empty((_MAX_POINTS, 3), np.int32)
    used, reached, row, stalled, drift = mesh.cover(flow, launches, reach, False, points, links)
    caustic = points[row, [X, Y, ACTION]].tolist() if row >= 0 else None
    # Epidemics with little immigration have a cusp beside the boundary, and the tail lies beyond it. The
    # strip of the matched method encloses it.
    if caustic and caustic[1] < 0.1 * h.centre[1]:
        used, reached, _, stalled, drift = mesh.cover(flow, launches, reach, True, points, links)
    points, links = points[:used], links[:used]
    coverage = Coverage(
        axes=[system.model.species[species] for species in system.free],
        largest=largest,
        wanted=reach,
        reach=reached,
        region=[[float(points[:, axis].min()), float(points[:, axis].max())] for axis in (X, Y)],
        caustic=caustic,
        stalled=stalled,
        rays=int(links[-1, mesh.RAY]) + 1,
        energy_drift=drift,
        centre=h.centre.tolist(),
        curvature=curvature.tolist(),
    )
    return Rays(points, links, coverage)
