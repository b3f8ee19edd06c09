"""The rays of a two-dimensional system, for a range of sizes."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.interface import Part
from epiwkb.methods.core.settings import FLOOR
from epiwkb.methods.wkb import mesh
from epiwkb.methods.wkb.bands import Band
from epiwkb.methods.wkb.flow import ACTION, COLUMNS, P_X, P_Y, WIDTH, Z_XX, Flow, X, Y
from epiwkb.methods.wkb.hamiltonian import TERMS, hamiltonian
from epiwkb.methods.wkb.landscape import Caustic, Coverage, Landscape, depth_for
from epiwkb.methods.wkb.raster import rasterise
from epiwkb.model.process.system import System

SPACING = 0.06
"""The step of the mesh: see `metric`. On the paper's cross-section it gives S to 2e-7 and K to 1e-4, relative."""
LAUNCHES = 16
"""They are about one step apart."""

_LINKS = ("ray", "left", "right")
_MAX_POINTS = 4_000_000
"""Rows of the mesh: 340 MB. Pages that are never written cost no memory."""

_LAUNCH_RADIUS = 3e-5
"""As a share of the distance to the boundary. Starting K at 1 is wrong by about this much."""
_LAUNCH_DEVIATIONS = 0.01
"""The most that the launch radius may be, in standard deviations at the largest size."""
_LAUNCH_TWIST = 0.3
"""Of the angle between launches. It keeps them off the axes, along which a symmetric model's rays never turn."""
_CUSP_HEIGHT = 0.1
"""A caustic below this share of y* is the cusp beside the boundary that epidemics with little immigration have."""

_LOWEST_COUNT = 0.6
"""Of a node, at the largest size. One below a count of 1 lets the interpolation reach it."""
_NODE_RATIO = 0.02
"""The most that ln x changes from node to node."""
_NODES_A_DEVIATION = 3
_FEWEST_NODES, _MOST_NODES = 8, 2000


@dataclass(frozen=True)
class Rays:
    """Rows of `points` are as in `flow`, and rows of `links` as in `mesh`."""

    points: Floats
    links: Ints
    coverage: Coverage

    def nodes(self, axis: int) -> Floats:
        """Geometric nodes along one coordinate that span the rays and resolve the largest size."""
        coverage = self.coverage
        low, high = max(coverage.region[axis][0], _LOWEST_COUNT / coverage.largest), coverage.region[axis][1]
        deviation = (coverage.largest * coverage.curvature[axis][axis]) ** -0.5
        step = min(_NODE_RATIO, deviation / coverage.centre[axis] / _NODES_A_DEVIATION)
        return np.geomspace(low, high, int(np.clip(math.log(high / low) / step + 1, _FEWEST_NODES, _MOST_NODES)))

    def slices(self, batch: int, batches: int) -> Landscape:
        """The landscape on every `batches`-th x-slice, from number `batch` on."""
        return self.landscape(self.nodes(0)[batch::batches])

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

    def to_table(self) -> Part:
        columns = dict(zip((*_LINKS, *COLUMNS), (*self.links.T, *self.points.T), strict=True))
        return columns, asdict(self.coverage)

    @classmethod
    def from_table(cls, part: Part) -> "Rays":
        columns, details = part
        points, links = (np.column_stack([columns[name] for name in names]) for names in (COLUMNS, _LINKS))
        return cls(points, links, Coverage.from_details(details))


def reach_for(size: float, floor: float = FLOOR) -> float:
    """The action at which the density has fallen to `floor` of its peak, with a margin for the edge."""
    return depth_for(floor) / size


def trace_band(system: System, band: Band, floor: float) -> Rays:
    """The rays for every size of `band`, in its axes. `system` may be at any size, and in any coordinates."""
    smallest = system.resized(band.smallest).arranged(band.x, band.y)
    return trace(smallest, band.largest, reach_for(band.smallest, floor))


def trace(system: System, largest: int, reach: float, spacing: float = SPACING) -> Rays:
    """Rays out to the action `reach`, and as near to the boundary as the size `largest` needs."""
    flow = flow_of(system, largest, spacing)
    launches = launches_of(flow, largest)
    points, links = np.empty((_MAX_POINTS, WIDTH)), np.empty((_MAX_POINTS, 3), np.int32)
    cover = mesh.cover(flow, launches, reach, False, points, links)
    caustic = None if cover.caustic == mesh.NONE else Caustic(*points[cover.caustic, [X, Y, ACTION]].tolist())
    # The tail lies beyond that cusp, so the rays go on past it. The strip of the matched method encloses it.
    if caustic and caustic.y < _CUSP_HEIGHT * flow.centre[1]:
        cover = mesh.cover(flow, launches, reach, True, points, links)
    points, links = points[: cover.rows], links[: cover.rows]
    coverage = Coverage(
        axes=[system.model.species[species] for species in system.free],
        largest=largest,
        wanted=reach,
        reach=cover.reach,
        region=[[float(points[:, axis].min()), float(points[:, axis].max())] for axis in (X, Y)],
        caustic=caustic,
        stalled=cover.stalled,
        rays=int(links[-1, mesh.RAY]) + 1,
        energy_drift=cover.energy_drift,
        centre=list(flow.centre),
        curvature=_curvature(flow).tolist(),
    )
    return Rays(points, links, coverage)


def flow_of(system: System, largest: int, spacing: float = SPACING) -> Flow:
    h = hamiltonian(system)
    (xx, xy), (_, yy) = np.linalg.inv(h.covariance).tolist()
    offsets, slopes = h.species[:, 0], h.species[:, 1:]
    deviations = np.sqrt(np.einsum("si,ij,sj->s", slopes, h.covariance, slopes))
    return Flow(
        address=h.address,
        constants=h.constants,
        species=h.species,
        centre=(float(h.centre[0]), float(h.centre[1])),
        curvature=(xx, xy, yy),
        clearance=float(((offsets + slopes @ h.centre) / deviations).min()),
        spacing=spacing,
        individual=1 / largest,
        terms=np.empty(TERMS),
        slopes=np.empty((7, WIDTH)),
    )


def launches_of(flow: Flow, largest: int) -> Floats:
    """Points round a contour of the Gaussian, where S = ½ δ·Z*δ, p = Z*δ and K = 1. Shape (LAUNCHES, WIDTH)."""
    curvature = _curvature(flow)
    radius = min(_LAUNCH_RADIUS * flow.clearance, _LAUNCH_DEVIATIONS / math.sqrt(largest))
    angles = (np.arange(LAUNCHES) + _LAUNCH_TWIST) * 2 * np.pi / LAUNCHES
    offsets = radius * np.c_[np.cos(angles), np.sin(angles)] @ np.linalg.cholesky(np.linalg.inv(curvature)).T
    launches = np.zeros((LAUNCHES, WIDTH))
    launches[:, [X, Y]] = flow.centre + offsets
    launches[:, [P_X, P_Y]] = offsets @ curvature
    launches[:, ACTION] = radius**2 / 2
    launches[:, Z_XX:] = flow.curvature
    return launches


def _curvature(flow: Flow) -> Floats:
    xx, xy, yy = flow.curvature
    return np.array([[xx, xy], [xy, yy]])
