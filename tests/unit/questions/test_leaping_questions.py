"""The long run and a country's tail by leaps, against closed forms. The tolerances are the stated errors."""

import numpy as np
import pytest
from helpers import model
from scipy import stats

import epiwkb
from epiwkb.errors import noted_warnings

pytestmark = pytest.mark.slow  # Its kernels take ten seconds to compile.

QUEUE = model({"A": 2e5, "X": 1e5}, "-> A : 1e5", "A -> X : A / 2", "X -> : X", timing={"time_unit": "day"})
"""In the long run X is Poisson with a mean of 1e5, and so are the entries into it in a day."""
POISSON = stats.poisson(1e5)


def furthest_from_poisson(table):
    return np.abs(table["probability"].cumsum() - POISSON.cdf(table["count"])).max()


def test_the_long_run_by_leaps_is_poisson():
    with noted_warnings():  # Of the total variation, since each count is met only a few times.
        result = epiwkb.distribution(QUEUE, species="X", method="simulation", leap=True, events=1e8)
    assert result.summary["step"]
    assert furthest_from_poisson(result.table) < 0.01


def test_cases_by_leaps_are_poisson():
    result = epiwkb.cases(QUEUE, species="X", every=1, method="simulation", leap=True, events=1e8)
    assert result.summary["step"]
    assert furthest_from_poisson(result.table) < result.summary["cumulative_error"] < 0.02


@pytest.mark.parametrize(
    ("question", "asked"), [pytest.param(epiwkb.risk, {}, marks=pytest.mark.long), (epiwkb.cases, {"every": 1})]
)
def test_splitting_by_leaps_finds_the_poisson_tail(question, asked):
    with noted_warnings():
        result = question(QUEUE, species="X", above=101_400, method="splitting", leap=True, error=0.2, **asked)
    tail, error = result.summary["probability_above"], result.summary["probability_above_error"]
    assert result.summary["step"]
    assert abs(tail - POISSON.sf(101_400)) < error < 0.8 * tail


@pytest.mark.long
def test_a_countrys_far_tail_is_that_of_the_central_limit_theorem():
    """At 4.5 deviations. The skew changes that by under 1%."""
    source = model({"S": "N - I", "E": 0, "I": 10}, "S -> E : 0.5 * S * I / N", "E -> I : E / 3", "I -> : I / 5")
    with noted_warnings():
        summary = epiwkb.outbreak(source, 6e7, above=round(53_558_687 + 4.5 * 4236.7)).summary
    tail, error = summary["probability_above"], summary["probability_above_error"]
    assert abs(tail - stats.norm.sf(4.5)) < error < 0.2 * tail
