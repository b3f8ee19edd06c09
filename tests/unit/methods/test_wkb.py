import numpy as np
import pytest
import reference
from helpers import given_present, law, model, probabilities, total_variation
from scipy import stats

from epiwkb import ValidityWarning, distribution, load_model
from epiwkb.methods.wkb.rays import reach_for, trace
from epiwkb.model.process.system import System

pytestmark = pytest.mark.kernels


def test_action_and_prefactor_on_the_papers_cross_section():
    y, action, prefactor = np.array(reference.CROSS_SECTION).T
    rays = trace(System(load_model("sir"), 1e6), 10**7, reach_for(1e6))
    line = rays.landscape(np.array([0.06]), y)
    assert line.action[0] == pytest.approx(action, rel=1e-4)
    assert np.exp(line.log_prefactor[0]) == pytest.approx(prefactor, rel=1e-3)
    assert rays.coverage.energy_drift < 1e-4
    assert rays.coverage.caustic is None


@pytest.mark.parametrize("rate", [1.0, 1.7, 30.0])
def test_rays_give_the_closed_form_at_a_node(rate):
    """Two independent Poisson species. With unequal rates a fan of rays collapses on to one axis."""
    pair = model({"A": "N", "B": "N"}, "-> A : N", "A -> : A", "-> B : 2 * k * N", "B -> : k * B", k=rate)
    found = trace(System(pair, 100), 1000, 0.3).landscape()
    x, y = np.meshgrid(found.x, found.y, indexing="ij")
    action = x * np.log(x) - x + 1 + y * np.log(y / 2) - y + 2
    wanted = action < 0.29
    assert found.action[wanted] == pytest.approx(action[wanted], rel=1e-4, abs=1e-8)
    assert found.log_prefactor[wanted] == pytest.approx(-np.log(x * y / 2)[wanted] / 2, abs=1e-3)


@pytest.mark.parametrize("size", [300_000, 500_000, 800_000, 2_000_000, 5_000_000])
def test_against_the_master_equation(size):
    exact = given_present(reference.marginal(size))
    found = probabilities("sir", size, "I", "wkb", warns=["beside a boundary"] * (size < 5e5))
    assert total_variation(found, exact) < (0.001 if size >= 5e5 else 0.005)
    tail = exact[exact >= 1e-9]
    assert found[tail.index].to_numpy() == pytest.approx(tail.to_numpy(), rel=0.15)


@pytest.mark.parametrize("size", [2_000_000, 5_000_000])
def test_moments(size):
    summary = distribution("sir", size, species="I", method="wkb").summary
    assert (summary["mean"], summary["sd"]) == pytest.approx(reference.MOMENTS[size][:2], rel=2e-4)
    assert summary["probability_beyond"] < 1e-12


def test_has_no_row_at_zero_and_says_what_it_leaves_out():
    with pytest.warns(ValidityWarning, match="boundary"):
        table = distribution("sir", 1e5, species="I", method="wkb").table
    assert table["count"].min() == 1
    assert table["probability"].sum() == pytest.approx(1)


def test_rays_reach_the_asked_for_probability():
    assert probabilities("sir", 1e5, "I", "wkb", ["beside a boundary"]).iloc[-1] > 1e-20
    assert probabilities("sir", 1e5, "I", "wkb", ["beside a boundary"], floor=1e-40).iloc[-1] < 1e-40


@pytest.mark.parametrize("species", ["A", "B"])
def test_error_falls_as_one_over_size_only_with_the_prefactor(species):
    chain = model({"A": "N", "B": "N"}, "-> A : N", "A -> B : A", "B -> : 0.6 * B")
    sizes, mean = np.array([40, 160, 640]), {"A": 1, "B": 1 / 0.6}[species]

    def order(method):
        exact = [law(stats.poisson(mean * size), 4 * size) for size in sizes]
        found = [probabilities(chain, size, species, method) for size in sizes]
        return -np.polyfit(np.log(sizes), np.log(list(map(total_variation, found, exact))), 1)[0]

    assert order("wkb") > 0.95
    assert order("wkb-no-prefactor") == pytest.approx(0.5, abs=0.1)
