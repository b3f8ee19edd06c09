import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, model, probabilities, total_variation, warning_of
from reference import COVARIANCE, FIXED_POINT, PERIOD
from scipy import stats

from epiwkb import ValidityWarning, distribution, load_model, risk
from epiwkb.dynamics.equilibria import sole_attractor
from epiwkb.errors import noted_warnings
from epiwkb.methods.gaussian import linear_noise
from epiwkb.methods.gaussian.cumulants import corrections
from epiwkb.model.process.system import System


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


def test_cumulants_against_closed_forms():
    """A Poisson count has the skewness 1 / √mean, and a binomial one (1 − 2p) / √(N p (1 − p)).

    Their excess kurtoses are 1 / mean, and (1 − 6 p (1 − p)) / (N p (1 − p)).
    """
    chain = System(model({"A": "N", "B": "N"}, "-> A : N", "A -> B : 2 * A", "B -> : B / 4"), 100)
    assert corrections(chain, sole_attractor(chain), 1) == pytest.approx((0, 1 / 20, 1 / 400), abs=1e-7)
    switch = System(model({"B": 0, "A": "N"}, "A -> B : A", "B -> A : 4 * B"), 100)
    assert corrections(switch, sole_attractor(switch), 0) == pytest.approx((0, 0.6 / 4, 0.04 / 16), abs=1e-6)


def test_cumulants_of_a_nonlinear_model():
    system = System(load_model("sis"), 20000).arranged(1)
    point, exact = sole_attractor(system), probabilities("sis", 20000, "I", "exact")
    z = (exact.index - point.state[0]) / point.deviations[0]
    second, third, fourth = (exact @ (z - exact @ z) ** power for power in (2, 3, 4))
    expected = exact @ z, third, fourth - 3 * second**2
    assert corrections(system, point, 0) == pytest.approx(expected, rel=0.01)


def neutral_strain(size, eta):
    """The sum of the two is SIS. Given that sum, each strain's count is beta-binomial, as in Pólya's urn."""
    total, weight = probabilities("sis", size, "I", "exact", parameters={"eta": 2 * eta}), eta * size / 2
    total = total[total > 1e-9]
    return pd.Series(sum(p * stats.betabinom(n, weight, weight).pmf(np.arange(size)) for n, p in total.items()))


@pytest.mark.parametrize(
    ("method", "size", "eta"), [("gaussian", 2000, 4e-3), pytest.param("auto", 20000, 2e-4, marks=pytest.mark.long)]
)
def test_the_error_holds_for_a_symmetric_law_that_is_too_flat(method, size, eta):
    with noted_warnings():
        result = distribution(
            FAULTS / "neutral-strains.yaml", size, species="I1", method=method, parameters={"eta": eta}
        )
    error = total_variation(result.table.set_index("count")["probability"], neutral_strain(size, eta))
    assert error <= result.summary["bulk_error"] < 5 * error
