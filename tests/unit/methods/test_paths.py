"""Optimal paths, against closed forms, the master equation and independent sampling."""

import numpy as np
import pandas as pd
import plain
import pytest
import reference
from helpers import BALANCED, cli, law, model, probabilities, tails, total_variation, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

import epiwkb
from epiwkb.errors import noted_warnings
from epiwkb.methods.paths import branches, family, mesh, prefactor
from epiwkb.methods.paths.hamiltonian import Hamiltonian
from epiwkb.model.process.system import System


def worst_tail_errors(found, truth):
    """Of the upper and the lower tail, down to 1e-9."""
    found, truth = found.align(truth, fill_value=0)
    return [(ours / true - 1)[true >= 1e-9].abs().max() for ours, true in zip(tails(found), tails(truth), strict=True)]


@pytest.mark.parametrize("species", "ACD")
def test_a_nonlinear_network_of_four_species(species):
    result = epiwkb.distribution(BALANCED, 500, species=species, method="wkb-path")
    assert max(worst_tail_errors(result.table.set_index("count")["probability"], law(stats.poisson(500), 900))) < 0.005
    assert result.summary["sum_before_normalising"] == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "upper", "lower"),
    [(2e6, 0.03, 0.03), *(pytest.param(*case, marks=pytest.mark.long) for case in [(8e5, 0.08, 1), (5e6, 0.03, 0.03)])],
)
def test_both_tails_of_measles(size, upper, lower):
    exact = probabilities("sir", size, "I", "exact", tolerance=1e-12, memory=6)
    errors = worst_tail_errors(probabilities("sir", size, "I", "wkb-path"), exact)
    assert (np.array(errors) <= [upper, lower]).all()


def test_a_vast_population_is_normal():
    found = probabilities(BALANCED, 1e9, "C", "wkb-path")
    assert np.abs(found.to_numpy() - stats.norm(1e9, 1e9**0.5).pdf(found.index)).sum() < 1e-4


def test_seir_against_independent_splitting():
    found = probabilities("seir", 1e6, "I", "wkb-path")
    for threshold, (expected, error) in reference.SEIR_TAILS.items():
        assert found[found.index > threshold].sum() == pytest.approx(expected, rel=0.05 + error)


def test_one_set_of_paths_serves_every_size(monkeypatch):
    branches._traced.clear()
    alone = probabilities("sir", 5e6, "I", "wkb-path")
    branches._traced.clear()
    probabilities("sir", 2e6, "I", "wkb-path")
    monkeypatch.setattr(family, "member", None)
    assert probabilities("sir", 5e6, "I", "wkb-path").equals(alone)


@settings(max_examples=8)
@given(st.lists(st.floats(-3, 3), min_size=2, max_size=5), st.floats(0.3, 2.5))
def test_a_chain_of_stages_has_poissons_action_however_stiff(log_rates, ratio):
    names = [f"X{i}" for i in range(len(log_rates))]
    rates = [float(f"{10**power:.3g}") for power in log_rates]
    stages = (f"{a} -> {b} : {k} * {a}" for a, b, k in zip(names, [*names[1:], ""], rates, strict=True))
    chain, mean = model(dict.fromkeys(names, 1), "-> X0 : N", *stages), 1e6 / rates[-1]
    count = round(ratio * mean)
    found = epiwkb.path(chain, 1e6, species=names[-1], to=count).summary["exponent"]
    assert found == pytest.approx(count * np.log(count / mean) - count + mean, rel=3e-4, abs=1e-6)


def test_the_prefactor_is_that_of_riccatis_equation():
    hamiltonian = Hamiltonian(System(epiwkb.load_model("predator-prey"), 1000))
    *_, member = family.outwards(hamiltonian, family.centre(hamiltonian), 1, np.log(2 * hamiltonian.centre[-1]))
    path = member.path

    def slopes(time, values):
        log_x, p = np.hsplit(path.at(np.array([time])), 2)
        terms, q = hamiltonian(np.exp(log_x), p), values[:4].reshape(2, 2)
        a, b, w = terms.h_px[0], terms.h_pp[0], terms.h_xx[0]
        return [*(b + a @ q + q @ a.T + q @ w @ q).ravel(), np.trace(w @ q) / 2 + terms.correction[0]]

    end = solve_ivp(slopes, path.times[[0, -1]], [*hamiltonian.covariance.ravel(), 0], rtol=1e-8, atol=1e-10).y[:, -1]
    expected = end[4] - np.log(2 * np.pi * end[3]) / 2
    assert prefactor.fluctuations(hamiltonian, path).log_prefactor == pytest.approx(expected, abs=1e-3)
    assert np.abs(hamiltonian(path.x, path.p).energy).max() < 1e-4


def test_lobattos_rule_is_of_order_six():
    path = mesh.Path(np.array([-3.0, -1.0, 0.0]), np.zeros((7, 2)))
    assert path.integral(mesh.points_of(path.times) ** 5) == pytest.approx(-(3**6) / 6)


def focusing(power, strength):
    """X is fed faster when Y strays to either side. Far enough out, it is cheaper to go round by one than straight."""
    feed = f"-> X : N * (6 + {strength} * (Y / N - 3)^{power})"
    return model({"X": "3 * N", "Y": "3 * N"}, feed, "X -> : 2 * X", "-> Y : 0.6 * N", "Y -> : 0.2 * Y")


@pytest.mark.parametrize(("power", "strength", "size"), [(2, 2.2, 1200), (4, 12, 700)], ids=["splits", "is overtaken"])
def test_it_stops_before_another_path_has_less_action(power, strength, size):
    """With the square the straight path splits in two. With the fourth power it stays a local minimum."""
    swings = focusing(power, strength)
    with noted_warnings():
        result = epiwkb.distribution(swings, size, species="X", method="wkb-path", floor=1e-60)
    found = result.table.set_index("count")["probability"]
    assert 1e-40 < found.iloc[-1] < 1e-5
    assert result.summary["probability_beyond"] > 0
    exact = probabilities(swings, size, "X", "exact", tolerance=1e-8)
    assert (found / exact).dropna().iloc[-1] == pytest.approx(1, abs=0.3)


@pytest.mark.slow
def test_it_refuses_when_its_paths_run_along_a_boundary():
    with pytest.raises(epiwkb.EpiwkbError, match="too near a boundary"):
        epiwkb.distribution("seir", 1e5, method="wkb-path")


def test_risk_goes_as_far_as_the_count_asked_about():
    with warning_of("not how often"):
        found = epiwkb.risk(BALANCED, 500, species="C", above=900, method="wkb-path").summary
    assert found["probability_above"] == pytest.approx(stats.poisson(500).sf(900), rel=0.02, abs=0)


def test_the_path_of_a_birth_death_chain_is_its_decay_run_backwards():
    table = epiwkb.path(model({"X": "N"}, "-> X : N", "X -> : X"), 100, to=250).table
    assert table["X"].to_numpy() == pytest.approx(100 + 150 * np.exp(table["time"]), rel=1e-3)


def test_the_path_command(tmp_path):
    printed = cli("path", "seir", "--size", "1e6", "--to", "1000", "--plot", tmp_path / "path.png").stdout
    assert "I = 1,000," in printed
    assert (tmp_path / "path.png").exists()
    with pytest.raises(epiwkb.EpiwkbError, match="Use 1 to 99"):
        epiwkb.path("sis", 100, to=100)


def test_a_rare_batch_is_allowed_for():
    """The law is compound Poisson: ln G(z) = N (z − 1) + r Σ_j (z^j − 1) / j, for j up to the batch."""
    stages = "-> A : N", "A -> B : A", "B -> I : B", "I -> : I", "-> 100 I : 1e-4"
    result = epiwkb.distribution(model(dict.fromkeys("ABI", "N"), *stages), 400, method="wkb-path")
    z, j = np.exp(-2j * np.pi * np.arange(2048) / 2048), np.arange(1, 101)[:, None]
    truth = pd.Series(np.fft.ifft(np.exp(400 * (z - 1) + 1e-4 * ((z**j - 1) / j).sum(axis=0))).real)
    found = result.table.set_index("count")["probability"]
    assert 0.005 < total_variation(found, truth) <= result.summary["bulk_error"]
    assert plain.tail_error(found, truth) <= result.summary["tail_error"]
