"""Ties that rounding could tip, and events that move people."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, cli, model
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epiwkb import EpiwkbError, load_model, outbreak, simulate
from epiwkb.model.process.system import System

STILL = "V -> S : 0 * V"


def last(source, size=None, until=1, **arguments):
    return simulate(source, size, until=until, points=2, **arguments).table.query("time > 0")


@pytest.mark.parametrize(
    ("name", "size", "until", "expected"),
    [
        ("share-threshold.yaml", 1e6, 1, {"F": 100_000}),
        ("floor-of-quotient.yaml", None, 49, {"q": 1, "w": 0, "d": 5}),
        ("concentration-equals.xml", None, 30, {"F": 1}),
        ("number-as-truth.xml", None, 1, {"Y": 1, "Z": 0}),
        ("simultaneous-events.xml", None, 2, {"F": 1}),
        ("event-missing-attributes.xml", None, 1, {"I": 10}),
    ],
)
@pytest.mark.slow
def test_a_run_is_what_exact_arithmetic_gives(name, size, until, expected):
    assert last(FAULTS / name, size, until).iloc[0][list(expected)].to_dict() == expected


SHARES = model(
    {"X": 0},
    "-> X : 1",
    timing={"derived": {"a": "X / N >= p", "b": "X / N > p", "c": "k * (1 - X / N) == k - k * p", "d": "floor(p * N)"}},
    p=0.5,
    k=7,
)


@given(st.integers(1, 999), st.integers(1, 10**6), st.integers(-1, 1))
def test_a_share_is_compared_exactly(thousandths, thousands, excess):
    system, count = System(SHARES, 1000 * thousands), thousandths * thousands
    constants = [thousandths / 1000, 7, system.size]
    found = system.evaluate(list(SHARES.derived.values()), np.array([count + excess], float), constants=constants)
    assert found.tolist() == [excess >= 0, excess > 0, excess == 0, count]


@pytest.mark.slow
def test_constants_and_extremes_are_compared_exactly():
    derived = {"a": "floor(log(1000) / log(10))", "b": "log(1000) / log(10) >= 3", "c": "1 / X > 3"}
    derived |= {"d": "floor(Y / 2)", "e": "Y > Z", "f": "floor(" * 25 + "X" + " / 2)" * 25}
    source = model({"X": 0, "Y": 2**52, "Z": "Y - 1"}, "Y -> Z + X : 0", timing={"derived": derived})
    assert last(source).iloc[0][list(derived)].tolist() == [3, 1, 1, 2**51, 1, 0]


@pytest.mark.parametrize("step", [Fraction(1, 10), Fraction(1, 3), Fraction(7, 365)])
def test_a_recurring_event_does_not_drift(step):
    events = [{"when": "t >= next", "set": {"K": "K + 1", "next": "next + step"}}]
    source = model({"K": 0, "X": 0}, "X -> : X", timing={"events": events}, next=float(step), step=float(step))
    assert simulate(source, until=float(3000 * step), points=3001).table["K"].tolist() == list(range(3001))


@pytest.mark.parametrize("people", [4, 5, 12])
def test_rounding_a_share_keeps_each_total(people):
    shares = {"S": "S * (1 - p)", "A": "0", "V": "V + p * S", "B": "B + A / 2", "C": "C + A / 2", "X": 2.5, "Y": 2.5}
    starts = dict.fromkeys(shares, 0) | {"S": people, "A": people}
    source = model(starts, STILL, timing={"events": [{"when": "t >= 0.5", "set": shares}]}, p=0.125)
    after = last(source).iloc[0]
    assert (people, people, 3, 3) == (after.S + after.V, after.B + after.C, after.X, after.Y)
    assert abs(after.V - people / 8) <= 0.5


@pytest.mark.parametrize(("people", "share"), [(1, 0.3), (4, 0.125), (1000, 0.002), (6e7, 0.4), (1e15, 1e-14)])
def test_a_move_is_binomial(people, share):
    source = model(
        {"S": "N", "V": 0}, STILL, timing={"events": [{"when": "t >= 0.5", "move": {"S -> V": "p"}}]}, p=share
    )
    after, law = last(source, people, runs=40_000), stats.binom(int(people), share)
    assert (people == after.S + after.V).all()
    # Kolmogorov's distance, which 40,000 true draws pass once in 1,500 times.
    counts, times = np.unique(after.V, return_counts=True)
    assert np.abs(times.cumsum() / len(after) - law.cdf(counts)).max() < 0.01


@pytest.mark.slow
def test_moves_from_one_species_share_it_out():
    events = [
        {"when": "t >= 0.5", "move": {"S -> V": 0.1, "S -> R": 0.2, "S ->": 0.3}},
        {"when": "t >= 0.5", "move": {"S -> W": 0.5}},
        {"when": "t >= 0.5", "set": {"S": "S + 10"}},
    ]
    after = last(model({"S": 90, "V": 0, "R": 0, "W": 0}, STILL, timing={"events": events}), runs=40_000)
    law = stats.multinomial(100, [0.2, 0.1, 0.2, 0.2, 0.3])
    assert after[[*"SVRW"]].mean().to_numpy() == pytest.approx(law.mean()[:4], abs=0.08)  # Four standard errors.
    assert after[[*"SVRW"]].cov().to_numpy() == pytest.approx(law.cov()[:4, :4], abs=0.45)


@pytest.mark.slow
def test_those_moved_in_are_cases():
    events = [{"when": "t >= 1", "move": {"S -> I": 0.2, "I -> R": 1}}]
    source = model({"S": 30, "I": 2, "R": 0}, "I -> R : 0.1 * I", timing={"events": events})
    summary = outbreak(source, above=10, method="simulation", runs=1e5).summary
    assert summary["mean"] == pytest.approx(8, abs=4 * summary["mean_stderr"])
    assert summary["probability_above"] == pytest.approx(
        stats.binom(30, 0.2).sf(8), abs=4 * summary["probability_above_stderr"]
    )


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({}, "events.1: it does nothing"),
        ({"move": {"S": 0.1}}, "'S' is no move"),
        ({"move": {"S -> p": 0.1}}, "'p' is not a species"),
        ({"move": {"S -> V": 20}}, "20 is no share"),
        ({"move": {"S -> V": 0.1}, "set": {"V": 1}}, "both sets and moves V"),
        ({"move": {"S -> V": "p", "S ->": "p"}}, "at t = 0.5.*must add up to between 0 and 1"),
    ],
)
def test_a_faulty_move_is_refused(event, message):
    with pytest.raises(EpiwkbError, match=message):
        last(model({"S": 9, "V": 0}, STILL, timing={"events": [{"when": "t >= 0.5", **event}]}, p=0.6))


@pytest.mark.slow
def test_a_species_that_only_an_event_changes():
    summary = outbreak(FAULTS / "campaign.yaml", above=70, error=0.1, method="splitting").summary
    assert summary["probability_above"] == pytest.approx(0.045534, abs=4 * summary["probability_above_stderr"])


def test_a_law_may_compare_plain_numbers():
    system = System(load_model(FAULTS / "piecewise-of-numbers.xml"))
    assert system.rates_of_counts(system.start_counts).tolist() == [2]


def test_rate_of_is_refused_by_name():
    with pytest.raises(EpiwkbError, match="event 'e': 'rateOf' is not supported"):
        load_model(FAULTS / "rate-of.xml")


@pytest.mark.slow
def test_runs_begin_where_they_are_told_to(tmp_path):
    cli(
        "simulate",
        "closed-sir",
        *["--size", "50", "--until", "1", "--points", "2", "--start", "I=7", "--out"],
        tmp_path / "runs.csv",
    )
    assert pd.read_csv(tmp_path / "runs.csv", comment="#").loc[0, ["S", "I"]].tolist() == [43, 7]
