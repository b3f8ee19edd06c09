"""The strip, fed with WKB in closed form so that no rays are involved."""

import numpy as np
import pytest
from helpers import model, warning_of
from scipy.special import gammaln

from epiwkb.methods.wkb import strip
from epiwkb.methods.wkb.plane import Surface
from epiwkb.model.process.system import System

MEANS = 2000, 12
PAIR = System(model({"A": 2000, "B": 12}, "-> A : 2000", "A -> : A", "-> B : 12", "B -> : B"))


def stirling(count, mean):
    """WKB for a Poisson law."""
    return count * np.log(mean / count) + count - mean - np.log(2 * np.pi * count) / 2


def plain(spoil=lambda y: 0):
    x, y = np.geomspace(1700, 2300, 100), np.geomspace(0.9, 75, 200)
    everywhere = np.ones((len(x), len(y)), bool)
    return Surface((x, y), stirling(x, MEANS[0])[:, None] + stirling(y, MEANS[1]) + spoil(y), everywhere, ~everywhere)


def log_marginal(surface):
    return np.log(surface.weights[0] @ np.nan_to_num(np.exp(surface.normalised())) + 1e-300)


def log_poisson(count):
    return count * np.log(MEANS[1]) - MEANS[1] - gammaln(count + 1)


@pytest.mark.parametrize("spoil", [lambda y: 0, lambda y: 1 / y], ids=["WKB", "WKB spoilt beside the boundary"])
def test_the_strip_gives_the_true_law_down_to_zero(spoil):
    """Plain WKB is 8% off at a count of 1, and has no value at 0."""
    joined = strip.join(PAIR, plain(spoil), cusp=0, absorbing=False)
    low = joined.nodes[1] < 20
    assert joined.nodes[1][0] == 0
    assert log_marginal(joined)[low] == pytest.approx(log_poisson(joined.nodes[1][low]), abs=0.01)


def test_above_the_strip_the_amplitude_is_carried():
    joined = strip.join(PAIR, plain(), cusp=0, absorbing=False)
    high = (joined.nodes[1] > strip.HEIGHT + 5) & (joined.nodes[1] < 70)
    phi = (log_marginal(joined) - stirling(np.maximum(joined.nodes[1], 1), MEANS[1]))[high]
    assert np.ptp(phi) < 0.01


def test_an_absorbing_boundary_gives_the_quasi_stationary_law():
    n = np.arange(1, 80)
    generator = np.diag(np.full(78, 12.0), -1) + np.diag(n[1:] * 1.0, 1) - np.diag(12.0 + n)
    values, vectors = np.linalg.eig(generator)
    expected = np.abs(vectors[:, values.real.argmax()].real)
    joined = strip.join(PAIR, plain(), cusp=0, absorbing=True)
    assert joined.nodes[1][:5].tolist() == [1, 2, 3, 4, 5]
    assert np.exp(log_marginal(joined)[:5]) == pytest.approx(expected[:5] / expected.sum(), rel=0.01)


def test_a_cusp_too_high_to_enclose_is_warned_of():
    with warning_of("cannot enclose"):
        strip.join(PAIR, plain(), cusp=70, absorbing=False)
