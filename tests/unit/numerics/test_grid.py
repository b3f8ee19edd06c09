"""The graded grid, and amplitudes on it."""

import numpy as np
import pytest
from helpers import model
from scipy.special import gammaln

from epiwkb.dynamics.equilibria import sole_attractor
from epiwkb.model.process.system import System
from epiwkb.numerics.master import grid
from epiwkb.numerics.master.amplitude import LogDensity, levelling, transport
from epiwkb.numerics.master.chain import chain

CHAIN = model({"A": "N", "B": "N"}, "-> A : N", "A -> B : A", "B -> : 0.5 * B")


def axes_of(system, fineness, width, deviations=8):
    point = sole_attractor(system)
    ends = np.maximum(point.state + deviations * point.deviations * [[-1], [1]], 0).round().T
    nodes = (grid.graded(*ends[axis], grid.spacing_about(point, axis, fineness)) for axis in (0, 1))
    return tuple(grid.Axis(along, width) for along in nodes)


def log_poisson(axes, size):
    x, y = (
        axis.nodes * np.log(m) - m - gammaln(axis.nodes + 1) for axis, m in zip(axes, (size, 2 * size), strict=True)
    )
    return x[:, None] + y


def test_nodes_are_the_counts_near_zero_and_spread_beyond():
    nodes = grid.graded(0, 1000, lambda count: count / 8)
    assert nodes[:10].tolist() == list(range(10))
    assert nodes[-2] < 1000 <= nodes[-1] == nodes[-2] * 9 / 8


@pytest.mark.parametrize("width", [5, 7])
def test_a_shift_has_the_order_of_its_stencil(width):
    """The error of a shift by one is that of a first derivative: of order width − 1 in the spacing."""
    errors = []
    for gap in (100, 50):
        axis = grid.Axis(np.arange(10_000, 20_000.0, gap), width)
        errors.append(np.abs(axis.shift(1) @ np.sin(axis.nodes / 400) - np.sin((axis.nodes - 1) / 400))[9:-9].max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(width - 1, abs=0.2)


def test_weights_sum_over_the_lattice():
    axis = grid.Axis(grid.graded(0, 400, lambda count: count / 20), 9)
    assert axis.weights @ np.exp(-axis.nodes / 10) == pytest.approx(1 / -np.expm1(-0.1), rel=1e-8)


def test_on_the_lattice_itself_the_generator_is_the_master_equation():
    system, axis = System(CHAIN, 3), grid.Axis(np.arange(15.0), 7)
    states = chain(system, np.zeros(2, int), np.full(2, 14), system.start)
    expected = states.moves.T.toarray() - np.diag(states.moves.sum(axis=1) + states.lost)
    inner = (states.states < 14).all(axis=0)  # Past the top edge, a grid has ghost nodes.
    assert grid.generator(system, (axis, axis)).toarray()[inner] == pytest.approx(expected[inner], abs=1e-12)


def test_a_known_stationary_law_is_ever_nearer_to_a_null_vector():
    system, residuals = System(CHAIN, 10_000), []
    for fineness in (0.2, 0.1):
        axes = axes_of(system, fineness, 7)
        density = np.exp(log_poisson(axes, 10_000)).ravel()
        residuals.append(np.abs(grid.generator(system, axes) @ density).max() / density.max())
    assert residuals[1] < min(1e-3, residuals[0] / 30)


def test_upwinding_damps_a_sawtooth_and_spares_a_smooth_function():
    axis = grid.Axis(np.arange(1000, 3000.0, 50), 7)
    axes, x = (axis, axis), grid.states(axis.nodes, axis.nodes)[0]
    for direction in (1, -1):
        correction = grid.upwinding(axes, np.array([[direction, 0]]), np.ones((1, len(x))))
        sawtooth, inner = (-1.0) ** (x / 50), (x > 1300) & (x < 2700)
        assert (sawtooth * (correction @ sawtooth))[inner].max() < -0.01
        assert np.abs(correction @ np.log(x + 8) ** 3)[inner].max() < 1e-10


def test_a_log_density_interpolates_inside_and_is_unknown_outside():
    x, y = np.geomspace(2, 100, 9), np.geomspace(0.8, 50, 9)
    density = LogDensity((x, y), np.log(x)[:, None] ** 3 + np.log(y))
    found = density(np.array([1.0, 7.0, 101.0]), np.array([0.0, 1.0, 20.0]))
    assert np.isnan(found[[0, 2]]).all()
    assert found[1] == pytest.approx(np.log(7) ** 3 + np.log([1, 1, 20]))
    assert density.extent(1) == (1, 50)


def test_transport_is_the_process_run_backwards():
    """Reversed, the chain makes B at rate N, turns it into A at rate B / 2, and loses A. So d⟨A⟩/dt = B / 2 − A."""
    system = System(CHAIN, 10_000)
    axes = axes_of(system, 0.1, 7)
    nodes = tuple(axis.nodes for axis in axes)
    operator, known = transport(system, axes, LogDensity(nodes, log_poisson(axes, 10_000)))
    a, b = grid.states(*nodes)
    inner = known & (np.abs(a - 10_000) < 500) & (np.abs(b - 20_000) < 700)
    assert (operator @ np.ones(len(a)))[inner] == pytest.approx(0, abs=1e-8)
    assert (operator @ a)[inner] == pytest.approx((b / 2 - a)[inner], abs=0.01)
    assert not known.all()


def test_levelling_is_a_laplacian():
    matrix = levelling((3, 4)).toarray()
    assert (matrix == matrix.T).all()
    assert not matrix.sum(axis=1).any()
    assert matrix[5].reshape(3, 4).tolist() == [[0, 1, 0, 0], [1, -4, 1, 0], [0, 1, 0, 0]]
