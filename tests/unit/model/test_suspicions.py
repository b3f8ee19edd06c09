"""Models that run but may not mean what was meant, counters, and rates of 0 / 0."""

import math
import re

import numpy as np
import pytest
from helpers import FAULTS, law, model, probabilities, total_variation, warning_of
from pandas.testing import assert_frame_equal
from scipy import stats

from epiwkb import EpiwkbError, check, distribution, extinction, fade_out, load_model, risk, simulate
from epiwkb.model.spec.loading import BUILT_IN

SIS = "S + I -> 2 I : 2 * S * I / N", "S -> I : 0.001 * S", "I -> S : I"


def briefly(source, size=None):
    return simulate(source, size, until=1e-9, points=2).table


def test_fractions_that_are_rounded_away():
    with warning_of(r"line 2.*I = 0.01 to 0.*`I: 0.01 \* N`"):
        briefly(FAULTS / "fractions-rounded-away.yaml")


def test_rounding_is_news_only_where_the_start_matters():
    open_model = model({"X": 0.3}, "-> X : 20", "X -> : X")
    distribution(open_model, species="X", method="exact")
    with warning_of("X = 0.3 to 0"):
        briefly(open_model)
    with warning_of("X = 2.5 to 3"):
        extinction(model({"X": 2.5}, "X -> : X"), species="X", method="exact")
    with warning_of("B = 0.01 to 0"):
        distribution(model({"A": 0.99, "B": 0.01}, "A -> B : A", "B -> A : B"), species="A", method="exact")
    with warning_of(r"E = 1.4 to 1.*`reservoirs: \[E\]`"):
        check(model({"E": "0.014 * N", "X": 0}, "E -> E + X : E", "X -> : X"), 100)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("size", [101, *(pytest.param(size, marks=pytest.mark.slow) for size in (2345, 1e6))])
def test_built_in_models_get_no_warning(name, size):
    size = size if load_model(name).uses_size else None
    assert check(name, size)["size"] == (size or 1)


def test_a_size_that_the_model_does_not_use():
    with warning_of("has no N.*`pop: N`"):
        summary = distribution(FAULTS / "size-ignored.yaml", 1e6, species="I").summary
    assert (summary["size"], summary["mean"]) == (1, pytest.approx(99.074, abs=1e-3))


def test_a_bare_constant_shows_the_mass_action_form():
    with warning_of(r"line 4.*`rate: p \* I`"):
        check(FAULTS / "bare-constant-with-catalyst.yaml")


@pytest.mark.parametrize(
    ("reaction", "line"),
    [
        ("X -> 2 X : b", "b * X"),
        ("2 X -> 3 X : b + 1", "(b + 1) * X * (X - 1)"),
        ("X + Y -> 2 X : b * Y", "b * Y * X"),
        ("X + Y -> 2 X : (b * X + 0.1) * Y", None),
        ("G -> G + X : b", None),
    ],
)
def test_other_reactants_that_a_rate_ignores(reaction, line):
    with warning_of(*([re.escape(f"`rate: {line}`")] if line else [])):
        check(model({"X": 5, "Y": 5, "G": 1}, reaction, "X -> : X^2", "-> Y : 1", "Y -> : Y", b=2))


def test_a_reactant_may_be_read_through_a_conservation_law():
    assert check(model({"S": "N - 1", "I": 1}, "S + I -> 2 I : S * (N - S) / N", "I -> S : I"), 50)["absorbing"] == [
        "I"
    ]


@pytest.mark.parametrize("method", ["wkb-matched", "wkb", "gaussian", "exact", "simulation"])
def test_a_counter_changes_nothing(method):
    plain = model({"S": "N - 10", "I": 10}, *SIS)
    counted, expected = (
        distribution(source, 200, species="I", method=method, events=1e7)
        for source in (FAULTS / "case-counter.yaml", plain)
    )
    assert counted.table.equals(expected.table)
    assert counted.summary["mean"] == pytest.approx(99.074, rel=0.015 if method == "gaussian" else 2e-3)


def test_counters_block_no_other_question():
    reactions = "S + I -> 2 I + C : 2 * S * I / N", "S -> I + C : eta * S", "I -> S + D : I", "C -> C + E : C"
    counted = model({"C": 0, "S": "N - 10", "I": 10, "D": 0, "E": 0}, *reactions, eta=0.001)
    assert_frame_equal(*(risk(source, 200, species="I").table for source in (counted, "sis")))
    assert_frame_equal(
        *(fade_out(each, species="I", smallest=20, largest=80, points=3).table for each in (counted, "sis"))
    )
    time = extinction(counted, 100, species="I", method="exact", parameters={"eta": 0}).summary["mean_time"]
    assert time == pytest.approx(1.280970e8, rel=1e-6)
    assert check(counted, 200)["counters"] == ["C", "D", "E"]
    assert simulate(counted, 200, until=5, points=2).table["C"].iloc[-1] > 0
    for method in ("wkb-matched", "exact"):
        with pytest.raises(EpiwkbError, match=r"C only ever rises.*`epiwkb simulate`.*`epiwkb outbreak --species C`"):
            distribution(counted, 200, species="C", method=method)
    switched_off = model({"X": 0, "C": 0}, "-> X : 20 + w * C", "X -> C : X", w=0)
    assert distribution(switched_off, species="X", method="exact").summary["mean"] == pytest.approx(20)


def test_a_population_that_empties():
    """Infection moves one to another class of the same death rate, so the last of seven dies after 2 H₇."""
    path = FAULTS / "zero-over-zero.yaml"
    table = simulate(path, until=4, points=2, runs=20_000).table.query("time > 0")
    assert ((table["S"] + table["I"]) == 0).mean() == pytest.approx((1 - math.exp(-2)) ** 7, abs=0.012)
    with warning_of("not yet quasi-stationary"):
        exact, simulated = (
            extinction(path, species="I", method=m, runs=20_000).summary for m in ("exact", "simulation")
        )
    assert exact["mean_time"] == pytest.approx(simulated["mean_time"], rel=4 * simulated["relative_error"])


@pytest.mark.parametrize(("method", "bound"), [("exact", 1e-8), ("simulation", 2e-3)])
def test_zero_over_zero_in_a_stationary_law(method, bound):
    """X is lost at rate X in all, in a form that is 0 / 0 when both classes are empty."""
    shared = model(
        {"X": 1, "Y": 1}, "-> X : 1", "-> Y : 1", "Y -> : Y", "X -> : X^2 / (X + Y)", "X -> : X * Y / (X + Y)"
    )
    assert total_variation(probabilities(shared, None, "X", method, events=1e8), law(stats.poisson(1), 30)) < bound


def test_n_may_name_the_total():
    table = simulate(FAULTS / "n-as-total.yaml", until=40, points=2, runs=200).table.query("time > 0")
    assert (table["N"] == 1000).all()
    assert np.median(table["R"]) == pytest.approx(800, abs=15)


def test_reactions_as_plain_strings_get_the_line_to_write():
    with pytest.raises(EpiwkbError, match=r"line 3.*- \{reaction: I -> R, rate: 0.1 \* I\}"):
        load_model(FAULTS / "plain-string-reactions.yaml")
