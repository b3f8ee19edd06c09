"""A derived name or a sum is a species to every question and method."""

import numpy as np
import pytest
from helpers import FAULTS, model, probabilities, total_variation
from scipy import stats

import epiwkb
from epiwkb import EpiwkbError, outbreak
from epiwkb.errors import noted_warnings

ONE = model({"S": "N - I", "I": "N / 2"}, "S -> I : S * (2 * I / N + eta)", "I -> S : I", eta=0.01)
TWO = model(
    {"S1": "N / 4 - I1", "I1": "N / 10", "S2": "N - S1 - I1 - I2", "I2": "4 * N / 10"},
    *(f"S{each} -> I{each} : S{each} * (2 * I / N + eta)" for each in (1, 2)),
    *("I1 -> S1 : I1", "I2 -> S2 : I2"),
    timing={"derived": {"I": "I1 + I2"}},
    eta=0.01,
)
"""Two parts of the one population, whose total is therefore `ONE`."""
slow = pytest.mark.slow


def test_the_peak_of_a_derived_i_is_the_default():
    summary = outbreak(FAULTS / "staged-total.yaml", measure="peak", above=25).summary
    assert (summary["species"], summary["probability_above"]) == ("I", pytest.approx(0.348565, abs=1e-6))


def test_a_final_size_counts_entries_from_outside():
    assert outbreak(FAULTS / "total-of-groups.yaml", 20, species="I").summary["mean"] == pytest.approx(10.068, abs=1e-3)
    means = [outbreak("closed-seir", 12, species=name).summary["mean"] for name in ("I", "E + I", "E + I + R", "N - S")]
    assert means == pytest.approx([means[0]] * 4, rel=1e-9)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ("exact", 1e-8),
        ("gaussian", 0.04),
        ("wkb-path", 0.005),
        *(pytest.param(method, 0.01, marks=slow) for method in ("wkb", "wkb-matched", "simulation", "splitting")),
    ],
)
def test_the_long_run_of_a_total_by_each_method(method, tolerance):
    with noted_warnings():
        found = epiwkb.distribution(TWO, 200, method=method).table.set_index("count")["probability"]
    assert total_variation(found, probabilities(ONE, 200, "I", "exact")) < tolerance


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("exact", 1e-7), *(pytest.param(method, 0.3, marks=slow) for method in ("simulation", "splitting"))],
)
def test_the_extinction_of_a_total_by_each_method(method, tolerance):
    def time(source, method):
        return epiwkb.extinction(source, 40, parameters={"eta": 0}, method=method).summary["mean_time"]

    with noted_warnings():
        assert time(TWO, method) == pytest.approx(time(ONE, "exact"), rel=tolerance)


def test_another_name_for_one_species_is_that_species():
    source, asked = ONE.with_sections(derived={"ill": "I"}), {"parameters": {"eta": 0}, "method": "wkb"}
    ours, theirs = (epiwkb.extinction(source, 100, species=name, **asked).summary for name in ("ill", "I"))
    assert (ours["species"], ours["mean_time"]) == ("ill", theirs["mean_time"])


def test_the_risk_the_path_and_the_fade_out_of_a_total():
    for question, key, asked in (
        (epiwkb.risk, "probability_above", {"size": 200, "above": 140, "method": "exact"}),
        (epiwkb.path, "exponent", {"size": 200, "to": 140}),
    ):
        assert question(TWO, **asked).summary[key] == pytest.approx(question(ONE, **asked).summary[key], rel=1e-4)
    ours, theirs = (epiwkb.fade_out(source, smallest=20, largest=40, method="exact").table for source in (TWO, ONE))
    assert ours.select_dtypes(float).to_numpy() == pytest.approx(
        theirs.select_dtypes(float).to_numpy(), rel=1e-5, abs=1e-6, nan_ok=True
    )


@slow
def test_the_cases_of_a_total_leave_out_moves_within_it():
    source = model({"A": 0, "B": 0}, "-> A : 2", "-> B : 1", "A -> B : A", "B -> : B")
    table = epiwkb.cases(source, species="A + B", every=1, method="simulation", events=3e8).table
    assert np.abs(table["probability"] - stats.poisson(3).pmf(table["count"])).sum() / 2 < 0.005


@pytest.mark.parametrize("method", ["exact", pytest.param("simulation", marks=slow)])
def test_an_event_that_moves_people_within_a_total_and_into_it(method):
    timing = {"events": [{"when": "t >= 1", "move": {"S -> A": 0.3, "A -> B": 0.5}}]}
    source = model({"S": 10, "A": 4, "B": 0}, "A -> : 0 * A", "B -> : B", timing=timing)
    table = outbreak(source, species="A + B", until=2, method=method, runs=40_000).table
    assert table["probability"].tolist() == pytest.approx(stats.binom(10, 0.3).pmf(table["count"] - 4), abs=0.008)


@pytest.mark.parametrize("measure", ["peak", pytest.param("final-size", marks=slow)])
def test_events_that_set_other_members_at_one_moment_all_count(measure):
    events = [{"when": "t >= 1", "set": {"A": "A + 2"}}, {"when": "t >= 1", "set": {"B": 7}}]
    source = model({"A": 0, "B": 0}, "A -> B : A", "B -> : B", timing={"events": events})
    table = outbreak(source, species="A + B", measure=measure, method="simulation", runs=1000).table
    assert table["count"].tolist() == [9]


@pytest.mark.parametrize(
    ("species", "message"),
    [
        ("I / N", "not a sum of counts.*such as I,"),
        ("S * I", "not a sum of counts"),
        ("I - S", "could be negative"),
        ("I + 0.5", "not a whole number"),
        ("I + Z", "unknown name 'Z'"),
        ("I +", "ends too soon"),
        ("beta", "no species 'beta'"),
    ],
)
def test_what_is_no_count_is_refused(species, message):
    with pytest.raises(EpiwkbError, match=message):
        outbreak("closed-sir", 20, species=species)
