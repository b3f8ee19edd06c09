import numpy as np
import pytest
from helpers import model, probabilities
from reference import COVARIANCE, FIXED_POINT, PERIOD
from scipy import stats

from epiwkb import ValidityWarning, distribution, gaussian, load_model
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
    power = gaussian.spectrum(System(load_model("sir"), 1e6), 1, frequencies)
    assert np.trapezoid(power, frequencies) == pytest.approx(1e6 * COVARIANCE[1][1], rel=1e-4)
