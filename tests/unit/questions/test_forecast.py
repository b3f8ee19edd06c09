"""Forecasts, against the forward master equation's reference values and closed forms."""

import numpy as np
import pandas as pd
import pytest
from helpers import model, record, warning_of
from scipy import integrate, stats

import epiwkb
from epiwkb.errors import noted_warnings

slow = pytest.mark.slow

DAILY = {"time_unit": "day"}
TOWN = model({"S": 98, "I": 2}, "S + I -> 2 I : 0.6 * S * I / 100", "I -> : I / 4", timing=DAILY)
ARRIVALS = model({"X": 0}, "-> X : rate", "X -> : X", timing=DAILY, rate=10)
RISING, FADING = record(cases=[1, 0, 2, 3, 2, 5, 4]), record(cases=[1, 0, 2, 1, 0, 0, 0, 0])
methods = pytest.mark.parametrize("method", ["exact", pytest.param("filter", marks=slow)])


def assert_near(summary, key, truth):
    """Within its stated error, and the digits of the reference."""
    assert abs(summary[key] - truth) <= summary[f"{key}_error"] + 2e-6 * truth


@methods
@pytest.mark.parametrize(("above", "truth"), [(8, 5.825791e-2), (20, 6.14827e-7)])
def test_the_next_day_is_the_references(method, above, truth):
    summary = epiwkb.forecast(TOWN, observed=RISING, every=1, ahead=1, reported=0.6, above=above, method=method).summary
    assert_near(summary, "probability_above", truth)
    assert summary["probability_above_error"] <= 0.1 * summary["probability_above"]
    assert abs(summary["means"][0] - 4.450386) <= summary["mean_errors"][0] + 1e-6
    assert summary["method"] == ("splitting" if (method, above) == ("filter", 20) else method)


@methods
def test_the_chance_that_it_is_over_is_the_references(method):
    result = epiwkb.forecast(TOWN, observed=FADING, every=1, ahead=2, reported=0.6, method=method)
    assert_near(result.summary, "probability_over", 0.511462)
    assert "no infection is left at the record's end is 51%" in str(result)


@methods
def test_with_no_record_it_is_the_law_through_time_in_the_hubs_form(method):
    """The queue is Poisson, with the mean 10 (1 − exp(−t)). Its entries are independent."""
    series = {"queue": {"present": "X"}, "entries": {"new": "X", "reported": 0.5}}
    source = model({"X": 0}, "-> X : 10", "X -> : X", timing={"observations": series})
    result = epiwkb.forecast(source, every=0.5, ahead=3, species="entries", above=6, method=method)
    table = result.table
    assert list(table) == ["target", "horizon", "target_end_date", "output_type", "output_type_id", "value"]
    assert len(table) == 2 * 3 * 23
    law = stats.poisson(np.where(table["target"] == "queue", 10 * -np.expm1(-table["target_end_date"]), 2.5))
    slack = result.summary["quantile_error"]
    assert (law.cdf(table["value"]) >= table["output_type_id"] - slack).all()
    assert (law.cdf(table["value"] - 1) < table["output_type_id"] + slack).all()
    assert_near(result.summary, "probability_above", 1 - stats.poisson(2.5).cdf(6) ** 3)
    assert len(result.plot().axes) == 2


@slow
def test_a_case_that_has_gone_unseen_for_weeks_is_split_for():
    source = model({"I": 2}, "I -> 2 I : 0.15 * I", "I -> : I / 10", timing=DAILY)
    asked = {"observed": record(cases=[0] * 10), "every": 7, "ahead": 4, "above": 0, "reported": 0.5}
    truth = epiwkb.forecast(source, **asked, method="exact").summary["probability_above"]
    assert truth == pytest.approx(9.73e-6, rel=1e-3)  # From the generating function.
    assert_near(epiwkb.forecast(source, **asked, method="filter").summary, "probability_above", truth)


@slow
def test_it_is_not_over_while_another_strain_is_left():
    reactions = "S + I -> 2 I : S * I / 50", "S + J -> 2 J : S * J / 50", "I -> : I", "J -> : J"
    source = model({"S": 20, "I": 0, "J": 3}, *reactions, timing={"observations": {"j": {"present": "J"}}})
    summary = epiwkb.forecast(source, observed=record(j=[2]), every=1, ahead=1).summary
    assert (summary["probability_over"], summary["infected"]) == (0, ["I", "J"])


@slow
def test_growth_past_any_population_is_warned_of():
    with warning_of("grow past any population"):
        epiwkb.forecast(model({"I": 100}, "I -> 2 I : I"), every=5, ahead=10, method="filter", events=1e8)


@slow
def test_a_week_that_is_not_yet_over_is_warned_of_and_dates_are_the_weeks_ends():
    days = pd.DataFrame({"date": pd.date_range("2026-03-02", periods=9), "cases": 10})
    with warning_of("cover only part", "from 2026-03-09 on .* Nothing later is used"):
        table = epiwkb.forecast(ARRIVALS, observed=days, every=7, ahead=1).table
    assert set(table["target_end_date"]) == {"2026-03-15"}
    with warning_of("taken as whole"):
        epiwkb.forecast(ARRIVALS, observed=days[["date"]], line_list=True, every=7, ahead=1, parameters={"rate": 1})


@slow
def test_a_dated_record_goes_on_by_its_dates():
    weeks = pd.DataFrame({"week ending": ["2024-02-17", "2024-02-24"], "cases": [66, 71]})
    table = epiwkb.forecast(ARRIVALS, observed=weeks, every=7, ahead=2).table
    assert table["target_end_date"].unique().tolist() == ["2024-03-02", "2024-03-09"]


@slow
@pytest.mark.parametrize("method", ["exact", "filter"])
def test_draws_are_taken_as_already_fitted(method):
    draws = pd.DataFrame({"rate": [6, 12], "weight": [1, 3]})
    asked = {"observed": record(cases=[7, 6, 8]), "every": 1, "ahead": 1, "above": 14, "method": method}
    summary = epiwkb.forecast(ARRIVALS, draws=draws, **asked).summary
    assert_near(summary, "probability_above", stats.poisson([6, 12]).sf(14) @ [0.25, 0.75])


@slow
def test_ranges_are_fitted_first():
    """Under a flat prior the next count is negative binomial."""
    counts = [9, 14, 8, 11]
    result = epiwkb.forecast(
        ARRIVALS, observed=record(cases=counts), every=1, ahead=1, above=16, uncertain={"rate": "0..50"}
    )
    assert_near(result.summary, "probability_above", stats.nbinom(sum(counts) + 1, 4 / 5).sf(16))
    assert result.summary["fit"]["converged"]


@slow
def test_a_rare_count_under_a_range_is_split_for():
    with noted_warnings():
        summary = epiwkb.forecast(ARRIVALS, every=1, ahead=2, above=40, uncertain={"rate": "5..15"}).summary
    truth = integrate.quad(lambda rate: 1 - stats.poisson(rate).cdf(40) ** 2, 5, 15)[0] / 10
    assert summary["method"] == "splitting"
    assert_near(summary, "probability_above", truth)


@slow
def test_a_record_that_the_model_cannot_give_has_no_forecast():
    with pytest.raises(epiwkb.EpiwkbError, match=r"interval 2.*cannot give"):
        epiwkb.forecast(TOWN, observed=record(cases=[1, 120]), every=1, ahead=1)


@slow
def test_a_report_that_no_particle_can_give_stops_a_forecast_only_if_it_is_recent():
    """The queue is seen exactly, and forgets its past. Its next count has the mean 5 + (x − 5) / e."""
    source = model({"X": 5}, "-> X : 5", "X -> : X", timing={"observations": {"queue": {"present": "X"}}})
    counts, asked = [4, 6, 5, 3, 7, 5] * 4 + [8], {"every": 1, "ahead": 1, "method": "filter", "events": 1e9}
    with warning_of("could not follow the whole record, above all at 1"):
        summary = epiwkb.forecast(source, observed=record(queue=[60, *counts]), **asked).summary
    assert abs(summary["means"][0] - (5 + 3 / np.e)) <= summary["mean_errors"][0]
    with pytest.raises(epiwkb.EpiwkbError, match=r"26.*does not explain"):
        epiwkb.forecast(source, observed=record(queue=[*counts, 60]), **asked)


def ticks_of(result):
    return [label.get_text() for label in result.plot().axes[0].get_xticklabels()]


@slow
def test_a_forecasts_axis_has_the_last_day_of_every_week_that_was_summed():
    days = pd.DataFrame({"date": pd.date_range("2026-03-02", periods=14), "cases": 10})
    result = epiwkb.forecast(ARRIVALS, observed=days, every=7, ahead=2)
    assert ticks_of(result) == ["2026-03-08", "2026-03-15", "2026-03-22", "2026-03-29"]


@slow
def test_numbered_weeks_are_not_followed_by_the_models_own_times():
    weeks = pd.DataFrame({"week": ["2026-W19", "2026-W20"], "cases": [66, 71]})
    result = epiwkb.forecast(ARRIVALS, observed=weeks, every=7, ahead=2)
    assert ticks_of(result) == ["2026-W19", "2026-W20", "+1", "+2"]
    assert "14 days ahead" in str(result)
