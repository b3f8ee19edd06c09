"""With a threshold the default works for that probability, and stops. One that is never seen gets a bound."""

import numpy as np
import pytest
from helpers import FAULTS, SEASONAL_SIS, model, warning_of
from scipy import stats

from epiwkb import cases, outbreak, risk

SCHOOL = {"model": FAULTS / "school-measles.yaml", "species": "I1", "above": 19}
RAMP = {"model": FAULTS / "slow-ramp.yaml", "until": 2}
RAMPS_LAW = stats.poisson(30 * (10 * (1 - np.exp(-0.2)) - (1 - np.exp(-2))))
HOSPITAL = model(
    dict.fromkeys("EIHU", 0), "-> E : 15", "E -> I : E / 3", "I -> H : I / 3", "H -> U : H / 3", "U -> : U / 3"
)
"""Every count is Poisson with a mean of 45, and so are the entries into it in three days."""


def assert_meets_the_aim(summary, method, truth):
    found, error = summary["probability_above"], summary["probability_above_error"]
    assert summary["method"] == method
    assert abs(found - truth) <= error <= min(0.1 * found, 0.005)
    assert error > 0.3 * min(0.1 * found, 0.005)  # It did not go on long past the aim.


def test_a_common_outbreak_takes_a_short_plain_run():
    summary = outbreak(**RAMP, above=30).summary
    assert_meets_the_aim(summary, "simulation", RAMPS_LAW.sf(30))
    assert summary["runs"] < 2e5


def test_a_rare_one_is_soon_left_to_splitting():
    summary = outbreak(**RAMP, above=55).summary
    assert_meets_the_aim(summary, "splitting", RAMPS_LAW.sf(55))
    assert "'simulation': more than 55 is too rare for it" in summary["chosen_because"]


def test_a_floor_still_asks_for_depth():
    table = outbreak(**RAMP, above=30, floor=1e-8).table
    assert table["probability"][table["count"] > 60].sum() == pytest.approx(RAMPS_LAW.sf(60), rel=0.5)
    assert RAMPS_LAW.sf(60) < 1e-7


def test_a_smaller_error_is_still_reached():
    summary = outbreak(**RAMP, above=30, error=0.002).summary
    assert summary["probability_above_stderr"] <= 0.002 * summary["probability_above"]


@pytest.mark.slow
def test_the_school_is_not_split():
    summary = outbreak(**SCHOOL).summary
    assert (summary["method"], summary["probability_above"]) == ("simulation", pytest.approx(0.71, abs=0.01))
    assert summary["events"] < 1e8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("above", "method"), [(55, "simulation"), pytest.param(82, "splitting", marks=pytest.mark.long)]
)
def test_risk_stops_at_the_aim(above, method):
    summary = risk(HOSPITAL, species="U", above=above).summary
    assert summary["method"] == method
    assert abs(summary["probability_above"] - stats.poisson(45).sf(above)) <= summary["probability_above_error"]
    assert summary["probability_above_error"] <= min(0.1 * summary["probability_above"], 0.005)
    assert summary["outbreak_rate"] > 0


@pytest.mark.slow
def test_cases_stop_at_the_aim():
    summary = cases(HOSPITAL, species="U", every=3, above=65).summary
    assert_meets_the_aim(summary, "simulation", stats.poisson(45).sf(65))


@pytest.mark.slow
def test_the_bulk_and_the_tail_are_spliced_without_a_threshold():
    result = outbreak(**RAMP)
    counts, probability = result.table["count"], result.table["probability"]
    tails, truth = probability[::-1].cumsum()[::-1], RAMPS_LAW.sf(counts - 1)
    assert np.abs(tails - truth).max() <= result.summary["cumulative_error"] <= 0.005
    assert np.abs(tails / truth - 1)[truth > 1e-6].max() <= result.summary["tail_error"] <= 0.1


def test_a_seasonal_lattice_needs_no_sampler():
    summary = risk(FAULTS / "seasonal-sis.yaml", above=80).summary
    assert (summary["method"], summary["probability_above"]) == ("exact", pytest.approx(1.86429e-5, rel=1e-5))
    assert summary["outbreak_rate"] > 0


@pytest.mark.slow
def test_seasonal_frequencies_are_those_that_simulation_counts():
    solved = risk(SEASONAL_SIS, 40, above=31, method="exact").summary
    counted = risk(SEASONAL_SIS, 40, above=31, method="simulation", events=1e8).summary
    assert counted["outbreak_rate_stderr"] < 0.01 * counted["outbreak_rate"]
    assert solved["outbreak_rate"] == pytest.approx(counted["outbreak_rate"], abs=4 * counted["outbreak_rate_stderr"])


def test_what_no_run_saw_gets_a_bound():
    with warning_of("too rare .* under 0.0006"):
        summary = outbreak(**RAMP, above=55, method="simulation", runs=1e4).summary
    assert summary["probability_above"] is None
    assert summary["probability_above_at_most"] == pytest.approx(6e-4)


@pytest.mark.parametrize("method", ["simulation", "wkb-matched"])
def test_so_does_a_count_that_the_long_run_never_reached(method):
    source = model({"X": "N"}, "-> X : N", "X -> : X")
    with warning_of("too rare"):
        summary = risk(source, 200, species="X", above=2000, method=method, events=1e7).summary
    assert summary["probability_above"] is None
    assert 0 < summary["probability_above_at_most"] < 1e-3


def test_a_missed_aim_says_what_it_would_cost():
    with warning_of(r"no method met the aim.* would take about \d+ seconds: give --seconds \d+"):
        outbreak(**RAMP, above=30, runs=1000, events=2e5)
