import numpy as np
import pytest
from helpers import model, probabilities, warning_of
from reference import COVARIANCE, FIXED_POINT, PERIOD
from scipy import stats

from epiwkb import ValidityWarning, distribution, load_model, risk
from epiwkb.errors import noted_warnings
from epiwkb.methods.gaussian import linear_noise
from epiwkb.methods.gaussian.skewness import shift_and_skewness
from epiwkb.model.equilibria import sole_attractor
from epiwkb.model.system import System


def test_fixed_point_and_covariance_of_the_paper():
    point = sole_attractor(System(load_model("sir"), 1e6))
    assert point.state / 1e6 == pytest.approx(FIXED_POINT, rel=1e-9)
    assert point.covariance / 1e6 == pytest.approx(np.array(COVARIANCE), rel=1e-9)
    assert point.period == pytest.approx(PERIOD, abs=0.01)


@pytest.mark.parametrize("step", [1, 2])
def test_is_the_normal_law_on_the_reachable_counts(step):
    pairs = model({"X": 0}, f"-> {step} X : 400", f"{step} X -> : X / {step}")
    found = probabilities(pairs, None, "X", "gaussian")
    assert found.to_numpy() == pytest.approx(stats.norm(400, 20).pdf(found.index / step))


def test_says_when_it_puts_probability_below_zero():
    with pytest.warns(ValidityWarning, match="negative counts"):
        distribution("sir", 1e5, species="I", method="gaussian")


def test_spectrum_integrates_to_the_variance():
    frequencies = np.geomspace(1e-8, 1e3, 20_000)
    power = linear_noise.spectrum(System(load_model("sir"), 1e6), 1, frequencies)
    assert np.trapezoid(power, frequencies) == pytest.approx(1e6 * COVARIANCE[1][1], rel=1e-4)


def test_has_one_mean_in_every_question():
    with pytest.warns(ValidityWarning, match="negative counts"):
        summary = distribution("sir", 1e5, species="I", method="gaussian").summary
    beside = risk("sir", 1e5, species="I").summary["gaussian"]
    assert summary["mean"] == beside["mean"] == pytest.approx(1e5 * FIXED_POINT[1])
    assert summary["sd"] == beside["sd"]
    assert min(beside["quantiles"].values()) == 0


@pytest.mark.parametrize(
    ("source", "species", "ends"),
    [
        ("sis", "I", [0, 20]),
        (model({"A": "N", "B": 7, "C": 0}, "A + B -> C : A * B / N", "C -> A + B : C"), "A", [13, 20]),
        (model({"P": "N", "D": 0}, "2 P -> D : P * (P - 1) / N", "D -> 2 P : D"), "D", [0, 10]),
    ],
)
def test_has_no_row_at_an_impossible_count(source, species, ends):
    with noted_warnings() as notes:
        assert distribution(source, 20, species=species, method="gaussian").summary["counts"] == ends
    assert all("poor guide" in note or "uncounted" in note for note in notes)


def test_a_law_narrower_than_a_count_is_still_a_probability():
    with warning_of("narrower than one count"):
        found = distribution(
            model({"A": 30, "B": 0}, "A -> B : 1e4 * A", "B -> A : B / 1e3"), species="B", method="gaussian"
        )
    assert found.table["probability"].tolist() == [pytest.approx(1)]


def test_skewness_against_closed_forms():
    """A Poisson count has the skewness 1 / √mean, and a binomial one (1 − 2p) / √(N p (1 − p))."""
    chain = System(model({"A": "N", "B": "N"}, "-> A : N", "A -> B : 2 * A", "B -> : B / 4"), 100)
    assert shift_and_skewness(chain, sole_attractor(chain), 1) == pytest.approx((0, 1 / 20), abs=1e-9)
    switch = System(model({"B": 0, "A": "N"}, "A -> B : A", "B -> A : 4 * B"), 100)
    assert shift_and_skewness(switch, sole_attractor(switch), 0) == pytest.approx((0, 0.6 / 4), abs=1e-9)


def test_shift_and_skewness_of_a_nonlinear_model():
    system = System(load_model("sis"), 5000).arranged(1)
    point, exact = sole_attractor(system), probabilities("sis", 5000, "I", "exact")
    z = (exact.index - point.state[0]) / point.deviations[0]
    expected = exact @ z, exact @ (z - exact @ z) ** 3
    assert shift_and_skewness(system, point, 0) == pytest.approx(expected, rel=0.01)
