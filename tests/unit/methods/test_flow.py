"""One ray, against two independent Poisson species, for which everything is known."""

import itertools

import numpy as np
import pytest
from helpers import model
from scipy.integrate import solve_ivp

from epiwkb import load_model
from epiwkb.methods.wkb import flow, insertion, integrator, metric, rays
from epiwkb.methods.wkb.flow import ACTION, LOG_K, WIDTH
from epiwkb.methods.wkb.hamiltonian import ENERGY
from epiwkb.model.process.system import System

pytestmark = pytest.mark.kernels

PAIR = model({"A": "N", "B": "N"}, "-> A : N", "A -> : A", "-> B : 2 * k * N", "B -> : k * B", k=1.7)


def known(x, y):
    """S = Σ n ln(n / mean) − n + mean, and K ∝ 1 / √(x y)."""
    action = x * np.log(x) - x + 1 + y * np.log(y / 2) - y + 2
    return np.array([x, y, np.log(x), np.log(y / 2), action, -np.log(x * y / 2) / 2, 1 / x, 0, 1 / y])


def after(x, y, time):
    """A ray is the relaxation run backwards."""
    return known(1 + (x - 1) * np.exp(time), 2 + (y - 2) * np.exp(1.7 * time))


@pytest.fixture(scope="module")
def pair():
    return rays.flow_of(System(PAIR, 1000), 10_000)


def test_the_slope_is_the_derivative_of_the_closed_form(pair):
    flow.slope(pair, known(1.3, 1.2), 0)
    assert pair.slopes[0] == pytest.approx((after(1.3, 1.2, 1e-6) - after(1.3, 1.2, -1e-6)) / 2e-6, abs=1e-8)
    assert pair.terms[ENERGY] == pytest.approx(0, abs=1e-15)


def test_a_step_is_of_fifth_order_and_overestimates_its_error(pair):
    errors, end = [], np.empty(WIDTH)
    for dt in (0.08, 0.04):
        flow.slope(pair, known(1.3, 1.2), 0)
        estimate = integrator.TOLERANCE * integrator.step(pair, known(1.3, 1.2), dt, end)
        errors.append(np.abs(end - after(1.3, 1.2, dt)).max())
        assert errors[-1] < 10 * estimate
    assert np.log2(errors[0] / errors[1]) == pytest.approx(6, abs=0.5)


@pytest.mark.parametrize(
    ("start", "rows", "ending"),
    [((1.01, 2.01), 5000, "FAR_ENOUGH"), ((0.99, 2.0001), 5000, "BOUNDARY"), ((1.01, 2.01), 10, "STALLED")],
)
def test_a_ray_stays_on_the_closed_form_and_says_why_it_ends(pair, start, rows, ending):
    points = np.empty((rows, WIDTH))
    points[0] = known(*start)
    last, why, drift = integrator.integrate(pair, points, 0, 5.0)
    assert why == getattr(integrator, ending)
    assert drift < 1e-5
    for before, point in itertools.pairwise(points[: last + 1]):
        assert point[[ACTION, LOG_K]] == pytest.approx(known(*point[:2])[[ACTION, LOG_K]], rel=1e-5, abs=1e-7)
        assert metric.distance(pair, before, point) <= pair.spacing


def test_z_is_the_gradient_of_p_across_rays():
    """SIR has a full H_px, which the Poisson pair lacks. Z δx = δp must hold for a neighbouring ray."""
    sir = rays.flow_of(System(load_model("sir"), 1e6), 10**6)

    def right(_, point):
        flow.slope(sir, np.ascontiguousarray(point), 0)
        return sir.slopes[0].copy()

    flow.settle(sir, start := rays.launches_of(sir, 10**6)[0])
    nearby = start.copy()
    nearby[:2] += 1e-3 * (start[:2] - sir.centre)
    nearby[2:4] *= 1 + 1e-3
    ends = [solve_ivp(right, (0, 17_000), each, "DOP853", rtol=1e-12, atol=1e-20).y[:, -1] for each in (start, nearby)]
    xx, xy, yy = (ends[0][6:] + ends[1][6:]) / 2
    assert abs(yy / sir.curvature[2] - 1) > 0.05
    assert np.array([[xx, xy], [xy, yy]]) @ (ends[1] - ends[0])[:2] == pytest.approx((ends[1] - ends[0])[2:4], rel=1e-3)


def test_settling_restores_h(pair):
    point = known(1.3, 1.2)
    point[2] += 1e-4
    flow.settle(pair, point)
    flow.slope(pair, point, 0)
    assert abs(pair.terms[ENERGY]) < 1e-15


def test_a_midpoint_has_sixth_order_in_s_and_second_in_ln_k(pair):
    errors, out = [], np.empty(WIDTH)
    for half in (0.08, 0.04):
        insertion.midpoint(pair, known(1.3 - half, 1.2 + half), known(1.3 + half, 1.2 - half), out)
        errors.append(np.abs(out - known(1.3, 1.2))[[ACTION, LOG_K]])
    assert np.log2(errors[0] / errors[1]) == pytest.approx([6, 2], abs=0.1)


def test_aligning_finds_the_same_point_of_one_ray(pair):
    anchor, ahead, out = known(1.3, 1.2), after(1.3, 1.2, 0.02), np.empty(WIDTH)
    assert insertion.align(pair, anchor, ahead, out, out.copy()) < 1e-3 * metric.distance(pair, anchor, ahead)
