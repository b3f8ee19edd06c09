"""The mesh's invariants, on the paper's model, whose tail a uniform fan of rays misses."""

import numpy as np
import pytest

from epiwkb import load_model
from epiwkb.methods.wkb import mesh, metric, rays, sheets
from epiwkb.methods.wkb.flow import ACTION, LOG_K, WIDTH, X, Y
from epiwkb.methods.wkb.landscape import Landscape
from epiwkb.methods.wkb.mesh import LEFT, RAY, RIGHT
from epiwkb.model.process.system import System

pytestmark = pytest.mark.kernels

SIR = System(load_model("sir"), 1e6)


@pytest.fixture(scope="module")
def traced():
    return rays.trace(SIR, 10**7, rays.reach_for(1e6))


def test_a_ray_is_consecutive_rows_of_rising_action(traced):
    ray = traced.links[:, RAY]
    assert set(np.diff(ray)) == {0, 1}
    assert (np.diff(traced.points[:, ACTION])[np.diff(ray) == 0] >= 0).all()


def test_a_link_goes_to_another_ray_and_is_never_too_long(traced):
    flow, (points, links) = rays.flow_of(SIR, 10**7), (traced.points, traced.links)
    for side in (LEFT, RIGHT):
        rows = np.flatnonzero(links[:, side] != mesh.NONE)
        assert len(rows) > len(points) / 4
        assert (links[links[rows, side], RAY] != links[rows, RAY]).all()
        longest = max(metric.distance(flow, points[row], points[links[row, side]]) for row in rows[::23])
        assert longest <= 1.01 * mesh.GAPE * flow.spacing


def test_only_inserted_rays_reach_the_tail(traced):
    launched = traced.links[:, RAY] < rays.LAUNCHES
    assert traced.points[launched, Y].max() < 0.006 < 0.01 < traced.points[:, Y].max()


def test_the_triangles_leave_no_hole(traced):
    """Between the least and greatest y that a slice has, it has them all, away from the rim."""
    action = traced.landscape().action
    for column in action[np.nan_to_num(action, nan=1).min(axis=1) < traced.coverage.reach / 2]:
        inner = np.flatnonzero(column < traced.coverage.reach / 2)
        assert np.isfinite(column[inner[0] : inner[-1]]).all()


def test_a_finer_mesh_changes_little_and_less_each_time():
    x, y = np.array([0.055, 0.06]), np.geomspace(1e-5, 0.005, 20)
    coarse, usual, fine = (rays.trace(SIR, 10**7, 2e-5, spacing).landscape(x, y) for spacing in (0.12, 0.06, 0.03))
    first, second = (np.nanmax(np.abs(each.log_prefactor - fine.log_prefactor)) for each in (coarse, usual))
    assert second < min(1e-3, first / 2.5)
    assert np.nanmax(np.abs(usual.action - fine.action)) < 1e-11  # It is at the integrator's error already.


def test_batches_of_slices_join_to_the_whole(traced):
    joined = Landscape.from_tables(traced.slices(batch, 3).to_table() for batch in range(3))
    assert np.array_equal(joined.action, traced.landscape().action, equal_nan=True)
    assert (joined.coverage, joined.coverage.axes) == (traced.coverage, ["S", "I"])


def test_a_ray_is_cut_where_another_sheet_has_less_action():
    points = np.zeros((6, WIDTH))
    points[:, X], points[:, Y], points[:, LOG_K] = [1.01, 1.2, 1.4] * 2, 1.01, 0
    points[:, ACTION] = 1, 2, 3, 1.0001, 2.1, 3.2
    for prune, last in ((False, 5), (True, 4)):
        least = np.full(sheets.SLOTS, -1)
        assert sheets.register(points, 0, 2, least, prune) == 2
        assert sheets.register(points, 3, 5, least, prune) == last
