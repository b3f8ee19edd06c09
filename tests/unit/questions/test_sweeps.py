"""Sweeps and their crossings, against closed forms."""

import re

import numpy as np
import pytest
from helpers import model, warning_of
from scipy import optimize, stats

import epiwkb
from epiwkb import EpiwkbError
from epiwkb.questions.core.headlines import Headline
from epiwkb.questions.sweeps.crossing import brackets, narrowed, offset_of

slow = pytest.mark.slow

QUEUE = model({"X": 20}, "-> X : arrivals * share", "X -> : X", arrivals=20, share=1)
HUMP = model({"X": 20}, "-> X : 30 - (a - 5)^2", "X -> : X", a=5)


def test_a_sweep_has_a_row_for_each_value_and_finds_its_crossing(tmp_path):
    result = epiwkb.risk(QUEUE, above=40, vary={"arrivals": [30, 10, 20]}, target=0.01)
    assert result.table["arrivals"].tolist() == [10, 20, 30]
    assert result.table["probability_above"].to_numpy() == pytest.approx(stats.poisson([10, 20, 30]).sf(40), rel=0.01)
    crossing, truth = result.summary["crossing"], optimize.brentq(lambda a: stats.poisson(a).sf(40) - 0.01, 10, 30)
    assert abs(crossing["value"] - truth) <= crossing["error"] < 1e-3
    assert f"rises above 1% at arrivals = {truth:.3f}" in str(result)
    result.save(tmp_path / "sweep.parquet")
    assert epiwkb.read_table(tmp_path / "sweep.parquet").attrs["parameters"]["arrivals"] == 20


def test_a_few_values_are_drawn_as_their_tails():
    (axes,) = epiwkb.risk(QUEUE, above=25, vary={"arrivals": [10, 20]}).plot().axes
    lines, labels = axes.get_legend_handles_labels()
    assert labels == ["arrivals = 10: 1 in 57,000", "arrivals = 20: 11%"]
    for line, mean in zip(lines, (10, 20), strict=True):
        assert line.get_ydata()[1:] == pytest.approx(stats.poisson(mean).sf(line.get_xdata()[1:]), rel=0.01)


def test_a_noisy_crossing_is_within_its_error():
    """The number is exp(x), with a noise of 5%."""
    random, misses = np.random.default_rng(1), 0

    def offset_at(x):
        return offset_of(Headline(np.exp(x + random.normal(0, 0.05)), 0.15 * np.exp(x)), target=1.5)

    for _ in range(200):
        offsets = {x: offset_at(x) for x in np.linspace(-2, 3, random.integers(2, 12))}
        crossing = narrowed(offsets, *brackets(offsets)[0], offset_at, is_whole=False)
        misses += abs(crossing.value - np.log(1.5)) > crossing.error
        assert crossing.error < 0.5
    assert misses <= 4


@slow
def test_it_says_when_there_is_no_crossing_or_several():
    with warning_of("does not pass 50.*below it at every value"):
        assert epiwkb.distribution(HUMP, vary={"a": "1..9"}, target=50).summary["crossing"] is None
    with warning_of("passes 21 more than once"):
        result = epiwkb.distribution(HUMP, vary={"a": "1..9"}, target=21)
    assert [each["value"] for each in result.summary["crossings"]] == pytest.approx([2, 8], abs=1e-4)
    assert len(result.plot().axes) == 1


@slow
def test_the_crossing_of_closed_sir_is_the_references():
    crossing = epiwkb.outbreak("closed-sir", 1000, above=899, vary={"beta": "1.8,2.4"}, target=1e-3).summary["crossing"]
    assert crossing["value"] == pytest.approx(2.189038, abs=2e-6)


@slow
def test_a_schools_crossing_is_a_step_from_34_susceptibles_to_33():
    result = epiwkb.outbreak("school", above=19, vary={"immune": "0.93,0.95"}, target=0.01)
    before, after = result.summary["crossing"]["between"]
    assert (before["start"]["S"], after["start"]["S"]) == (34, 33)
    assert (before["headline"], after["headline"]) == pytest.approx((0.01049696, 0.00728858), rel=1e-5)


@slow
def test_sizes_are_whole():
    source = model({"X": 0}, "-> X : N / 10", "X -> : X")
    crossing = epiwkb.distribution(source, vary={"N": "10..1000"}, target=7.77).summary["crossing"]
    assert (crossing["value"], crossing["error"]) == (77.5, 0.5)


@slow
def test_a_crossing_of_an_average_is_within_its_error():
    result = epiwkb.risk(QUEUE, above=40, vary={"share": "0.5,1.5"}, uncertain={"arrivals": "15..25"}, target=0.01)
    arrivals = 15 + (np.arange(1000) + 0.5) / 100
    truth = optimize.brentq(lambda share: stats.poisson(share * arrivals).sf(40).mean() - 0.01, 0.5, 1.5)
    assert abs(result.summary["crossing"]["value"] - truth) <= result.summary["crossing"]["error"] < 0.005
    assert result.table["range_high"][1] == pytest.approx(stats.poisson(1.5 * 24.75).sf(40), rel=0.02)


@slow
def test_a_value_with_no_answer_has_no_row():
    chains = model({"I": 1}, "I -> 2 I : R * I", "I -> : I", R=0.5)
    with warning_of("at R = 2: there is no row"):
        table = epiwkb.outbreak(chains, vary={"R": "0.5,0.75,2"}).table
    assert table["mean"].tolist() == pytest.approx([2, 4], rel=1e-4)


@slow
def test_it_says_when_the_rows_begin_from_different_starts():
    with warning_of("endemic state at beta = 2, but at the model's start at beta = 0.5"):
        epiwkb.extinction("sis", 30, parameters={"eta": 0}, vary={"beta": "0.5,2"})


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"vary": {"arrivals": "3..1"}}, "backwards"),
        ({"vary": {"arrival": "1..3"}}, "Did you mean 'arrivals'"),
        ({"vary": {"arrivals": "2"}}, "needs from 2"),
        ({"vary": {"arrivals": "1,2", "share": "1,2"}}, "Give just one"),
        ({"vary": {"arrivals": "-1,2"}}, "vary arrivals: -1 does not suit.*has the rate -1"),
        ({"vary": {"arrivals": "1,2"}, "parameters": {"arrivals": 3}}, "also given a value"),
        ({"vary": {"arrivals": "1,2"}, "above": 3, "target": 5}, "For 5%, give 0.05"),
        ({"target": 0.1}, "needs a parameter to search over"),
    ],
)
def test_a_bad_sweep_gets_one_message(asked, message):
    with pytest.raises(EpiwkbError, match=message):
        epiwkb.risk(QUEUE, **asked)


@pytest.mark.parametrize("sizes", ["20,40", "20..60"])
def test_a_sweep_of_the_population_is_drawn_with_no_one_size_in_its_title(sizes):
    (axes,) = epiwkb.outbreak("closed-sir", above=9, vary={"N": sizes}).plot().axes
    assert "N =" not in axes.get_title("left") + axes.get_title()
    assert axes.lines


def test_a_sweep_states_its_greatest_error():
    result = epiwkb.outbreak("closed-sir", 40, above=9, vary={"beta": "1.5,2"}, method="simulation", runs=10_000)
    stated = re.search(r"greatest error is good to ±([\d.]+) percentage", " ".join(str(result).split()))
    assert float(stated[1]) == pytest.approx(100 * result.table["probability_above_error"].max(), abs=0.1)
