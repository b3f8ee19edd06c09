"""One outbreak on the lattice, under schedules and events that the time sets off."""

import math

import numpy as np
import pytest
from helpers import FAULTS, model
from scipy import stats

from epiwkb import EpiwkbError, distribution, outbreak

SIR = "S -> I : beta * S * I / 25", "I -> R : I"
START = {"S": 23, "I": 2, "R": 0}


def solved(source, size=None, **inputs):
    result = outbreak(source, size, method="exact", **inputs)
    return result.table.set_index("count")["probability"], result.summary


@pytest.mark.parametrize(
    ("name", "size", "inputs", "key", "right"),
    [
        ("lockdown", None, {"above": 150}, "probability_above", 0.021895),
        ("import-window", 40, {"above": 20}, "mean", 19.14),
        ("record-only-event", 1000, {}, "mean", 534.767),
        ("campaign", None, {"above": 70}, "probability_above", 0.045534),
        ("seed-late", 40, {"until": 200}, "mean_duration", 15.68),
    ],
)
def test_the_default_solves_them(name, size, inputs, key, right):
    summary = outbreak(FAULTS / f"{name}.yaml", size, **inputs).summary
    assert summary["method"] == "exact"
    assert summary[key] == pytest.approx(right, abs=0.5 * 10.0 ** -len(str(right).split(".")[1]))
    assert summary["mean_stderr"] < 1e-6  # A program that expects a sampler's keys still finds them.


def test_a_campaign_leaves_binomial_cases_far_into_the_tail():
    events = [{"when": "t >= 5", "move": {"S -> V": 0.5, "S ->": 0.2}}]
    source = model({"S": 20, "I": 0, "V": 0}, "S -> I : 0.02 * S", "I -> : I", timing={"events": events})
    law, _ = solved(source, until=20)
    chance = 1 - math.exp(-0.1) * (0.7 + 0.3 * math.exp(-0.3))
    assert law.index.max() >= 19
    assert law.to_numpy() == pytest.approx(stats.binom(20, chance).pmf(law.index), rel=1e-6)


def test_it_stops_just_before_an_event_at_the_last_time():
    source = model(START, *SIR, timing={"events": [{"when": "t >= 2", "move": {"S -> I": 0.9}}]}, beta=1)
    assert solved(source, until=2)[1]["mean"] == pytest.approx(solved(model(START, *SIR, beta=1), until=2)[1]["mean"])


def test_what_no_event_can_bring_about_has_no_chance():
    source = model(START, *SIR, timing={"events": [{"when": "t >= 2", "move": {"S -> R": 0.5}}]}, beta=1)
    assert [solved(source, above=above)[1]["probability_above"] > 0 for above in (24, 25)] == [True, False]


@pytest.mark.parametrize("inputs", [{}, {"measure": "peak"}, {"until": 2.5}, {"measure": "peak", "until": 2.5}])
def test_a_schedule_that_changes_nothing_gives_the_steady_law(inputs):
    sis = "S -> I : beta * S * I / 12", "I -> S : I"
    steady = solved(model({"S": 11, "I": 1}, *sis, beta=0.9), **inputs)
    law, summary = solved(model({"S": 11, "I": 1}, *sis, timing={"schedules": {"beta": {0: 0.9, 2: 0.9}}}), **inputs)
    assert law[:12].to_numpy() == pytest.approx(steady[0][:12].to_numpy(), rel=1e-9)
    assert summary["mean_duration"] == pytest.approx(steady[1]["mean_duration"], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["final-size", "peak"])
def test_it_agrees_with_simulation_through_every_kind_of_event(measure):
    events = [
        {"when": "t >= 0.5", "set": {"beta": "beta / 3", "later": "t + 1"}},
        {"when": "t > later", "set": {"S": "S - S / 3", "R": "R + S / 3"}},
        {"when": "t >= 2", "move": {"S -> I": 0.2}},
        {"when": "t >= 3", "set": {"beta": 4}},
    ]
    source = model(START, *SIR, "R -> S : R * (t < 1)", timing={"events": events}, beta=2.5, later=100)
    law, summary = solved(source, measure=measure)
    counted = outbreak(source, measure=measure, method="simulation", runs=4e5)
    gaps = law.sub(counted.table.set_index("count")["probability"], fill_value=0).cumsum()
    assert np.abs(gaps).max() < 1.95 / math.sqrt(4e5)  # Kolmogorov's test, at 0.1%.
    error = counted.summary["mean_duration_stderr"]
    assert summary["mean_duration"] == pytest.approx(counted.summary["mean_duration"], abs=4 * error)


@pytest.mark.parametrize(
    ("timing", "rate", "cause"),
    [
        ({}, "exp(-t) * S * I", "smoothly"),
        ({"events": [{"when": "I > 5", "set": {"beta": 0}}]}, "beta * S * I", "waits on the counts"),
        ({"events": [{"when": "t > 1", "set": {"beta": "I"}}]}, "beta * S * I", "sets a parameter by them"),
        ({"events": [{"when": "t > 1", "move": {"S ->": 0.5}}] * 2}, "S * I", "their order"),
    ],
)
def test_what_it_cannot_follow_is_refused(timing, rate, cause):
    with pytest.raises(EpiwkbError, match=cause):
        solved(model(START, f"S -> I : {rate}", SIR[1], timing=timing, **({"beta": 1} if "beta" in rate else {})))


def test_an_event_that_no_rate_reads_leaves_a_long_run():
    notes = {"events": [{"when": "X > 7", "set": {"worst": "X"}}]}
    table = distribution(model({"X": 0}, "-> X : 5", "X -> : X", timing=notes, worst=0), species="X").table
    assert table["probability"][:20].to_numpy() == pytest.approx(stats.poisson(5).pmf(range(20)))
