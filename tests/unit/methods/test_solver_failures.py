"""A solver that fails must say so."""

import numpy as np
import pytest
import scipy.sparse

from epiwkb import EpiwkbError, distribution, load_model
from epiwkb.errors import SolverFailure
from epiwkb.methods.wkb import rays
from epiwkb.model.process.system import System
from epiwkb.numerics.master import banded

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("rows", [16, 100, 3000])
def test_rays_stay_in_a_small_buffer_and_say_that_they_stalled(monkeypatch, rows):
    monkeypatch.setattr(rays, "_MAX_POINTS", rows)
    traced = rays.trace(System(load_model("sir"), 1e6), 10**7, rays.reach_for(1e6))
    assert len(traced.points) <= rows
    assert traced.coverage.stalled
    assert traced.coverage.reach < traced.coverage.wanted


def test_launch_rays_that_never_end_are_refused():
    with pytest.raises(EpiwkbError, match="time scales too far apart"):
        distribution(
            "predator-prey", 1e7, species="Prey", method="wkb", parameters={"crowding": 1e-4, "immigration": 1e-4}
        )


@pytest.mark.parametrize("entry", [0.0, np.nan])
def test_a_singular_or_broken_band_matrix(entry):
    with pytest.raises(SolverFailure):
        banded.factor(scipy.sparse.diags_array([1.0, 1.0, entry, 1.0]), (2, 2))


def test_equal_rows_are_found_by_lapack():
    with pytest.raises(SolverFailure, match="LAPACK"):
        banded.factor(scipy.sparse.csr_array(np.ones((4, 4))), (2, 2))


def test_an_iteration_that_does_not_converge():
    with pytest.raises(SolverFailure, match="inverse iteration"):
        banded.leading_mode(lambda values: values[::-1].copy(), np.array([0.9, 0.1]), np.ones(2)).settled()


@pytest.mark.parametrize("method", ["wkb-matched", "exact"])
def test_such_a_failure_reaches_the_user_as_a_message(monkeypatch, method):
    monkeypatch.setattr(banded, "_MAX_ITERATIONS", 1)
    with pytest.raises(EpiwkbError, match=r"sir at N = 300000: a solver failed.*Use the method"):
        distribution("sir", 3e5, species="I", method=method)
