"""A sampler's survivors are quasi-stationary only once they have forgotten their start."""

import numpy as np
import pytest
from helpers import warning_of

from epiwkb import extinction

UNSETTLED = "not yet quasi-stationary"


def sis(size, beta, method, **settings):
    return extinction("sis", size, species="I", method=method, parameters={"eta": 0, "beta": beta}, **settings).summary


def by_hand(size, beta):
    """The mean time from one case, and the mean of the generator's slowest mode."""
    counts = np.arange(1, size + 1)
    infections = beta * counts * (size - counts) / size
    generator = np.diag(infections[:-1], -1) + np.diag(counts[1:], 1) - np.diag(infections + counts)
    rates, modes = np.linalg.eig(generator)
    slowest = modes[:, rates.real.argmax()].real
    return np.linalg.solve(-generator, counts == 1).sum(), counts @ slowest / slowest.sum()


def test_with_no_endemic_state_a_simulation_gives_the_time_alone():
    time, mean = by_hand(100, 0.8)
    assert sis(100, 0.8, "exact", start={"I": 1})["quasi_stationary_mean"] == pytest.approx(mean, rel=1e-4)
    with warning_of(UNSETTLED):
        found = sis(100, 0.8, "simulation", start={"I": 1})
    assert found["quasi_stationary_mean"] is None
    assert found["mean_time"] == pytest.approx(time, rel=3 * found["relative_error"])


@pytest.mark.parametrize("method", ["simulation", "splitting"])
@pytest.mark.parametrize("start", [None, {"I": 1}])
def test_runs_that_end_before_they_forget_their_start_are_said_to(method, start):
    with warning_of(UNSETTLED):
        sis(10, 1.3, method, start=start)


def test_an_average_over_such_runs_says_so_too():
    with warning_of(UNSETTLED):
        found = extinction("closed-sir", 50, method="simulation", uncertain={"beta": "1.8..2.2"}).summary
    assert found["quasi_stationary_mean"] is None


@pytest.mark.parametrize("method", ["simulation", "splitting"])
def test_long_runs_are_quasi_stationary_from_any_start(method):
    with warning_of():
        found = sis(30, 2, method, start={"I": 1})
    assert found["quasi_stationary_mean"] == pytest.approx(by_hand(30, 2)[1], rel=0.02)
