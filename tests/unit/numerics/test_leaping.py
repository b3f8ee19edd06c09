"""The leaping stepper, against closed forms and the exact stepper. Tolerances are four standard errors or so."""

import numpy as np
import pytest
from helpers import model
from scipy import optimize, stats

from epiwkb import EpiwkbError, outbreak, simulate
from epiwkb.errors import noted_warnings
from epiwkb.methods.sampled import leap_pilot, leaping

pytestmark = pytest.mark.slow  # Its kernels take ten seconds to compile.

COUNTRY = model({"S": "N - I", "E": 0, "I": 10, "R": 0}, "S -> E : 0.5 * S * I / N", "E -> I : E / 3", "I -> R : I / 5")


def central_limit(size):
    """The mean and the deviation of a major outbreak's final size, from ten cases at R₀ = 2.5."""
    share = optimize.brentq(lambda z: 1 - (1 - 10 / size) * np.exp(-2.5 * z) - z, 0.5, 1)
    variance = share * (1 - share) * (1 + 2.5**2 * (1 - share)) / (1 - 2.5 * (1 - share)) ** 2
    return size * share, np.sqrt(size * variance)


def last(source, name, until, size=None, runs=20_000):
    result = simulate(source, size, until=until, points=2, runs=runs, leap=True)
    assert result.summary["step"]
    return result.table[name].to_numpy()[1::2]


def assert_has_the_law(sample, law):
    counts = np.unique(sample)
    assert (
        np.abs(np.searchsorted(np.sort(sample), counts, "right") / len(sample) - law.cdf(counts)).max()
        < 2 / len(sample) ** 0.5
    )


@pytest.mark.parametrize("mean", [0.3, 8, 24, 30, 1e3, 1e12])
def test_a_leap_fires_a_poisson_number(mean):
    """The other reaction makes it worth leaping."""
    source = model({"X": 0, "Y": 0}, f"-> X : {mean}", "-> Y : 1e6")
    assert_has_the_law(last(source, "X", until=1, runs=100_000), stats.poisson(mean))


def test_deaths_are_binomial_from_a_million_down_to_none():
    source = model({"X": 1e6}, "X -> : X")
    for until in (1, 9, 14):
        assert_has_the_law(last(source, "X", until), stats.binom(10**6, np.exp(-until)))


def test_a_countrys_final_size_is_that_of_the_central_limit_theorem():
    sizes = last(COUNTRY, "R", until=1000, size=6e7)
    major = sizes[sizes > 1e6]
    assert major.mean() == pytest.approx(53_558_687, abs=0.03 * 4236.7)
    assert major.std() == pytest.approx(4236.7, rel=0.02)


def test_an_empty_class_that_fills_at_once_costs_few_events():
    """Were its channels exact for a whole step, these runs would take 1e12 events."""
    source = model({"A": 1e9, "B": 0}, "A -> B : A", "B -> : B")
    assert_has_the_law(last(source, "B", until=0.02, runs=2000), stats.binom(10**9, 0.02 * np.exp(-0.02)))


def test_counts_are_whole_and_conserved_whatever_the_threads():
    tables = [simulate(COUNTRY, 1e5, until=150, points=40, runs=600, leap=True, threads=n).table for n in (1, 2)]
    assert tables[0].equals(tables[1])
    counts = tables[0][["S", "E", "I", "R"]]
    assert (counts >= 0).all(axis=None) and (counts.sum(axis=1) == 100_000).all()


def test_seasons_a_schedule_and_a_move_keep_a_poisson_law():
    timing = {"period": 10, "schedules": {"s": {0: 1, 4: 3}}, "events": [{"when": "t >= 7", "move": {"X ->": 0.5}}]}
    source = model({"X": 0}, "-> X : 1e4 * s * (1 + 0.5 * cos(2 * pi * t / 10))", timing=timing)

    def arrivals(time):
        return 1e4 * (time + 0.5 * 10 / (2 * np.pi) * np.sin(2 * np.pi * time / 10))

    mean = (arrivals(4) + 3 * (arrivals(7) - arrivals(4))) / 2 + 3 * (arrivals(9) - arrivals(7))
    assert_has_the_law(last(source, "X", until=9), stats.poisson(mean))


@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        ("1e7 * 0.9^t", 1e7 * (0.9**100 - 1) / np.log(0.9)),
        ("1e7 * (1 + 0.05 * exp(-(10 * (t - 37.3))^2))", 1e7 * (100 + 0.005 * np.pi**0.5)),
        ("30 * exp(-(100 * (t - 37.3))^2)", 0.3 * np.pi**0.5),
        ("1e4 * floor(t / 30)", 1e4 * (30 + 60 + 30)),
    ],
)
def test_no_change_with_the_time_is_passed_unseen(rate, mean):
    source = model({"X": 0, "Y": 0}, f"-> X : {rate}", "-> Y : 1e6")
    assert_has_the_law(last(source, "X", until=100, runs=4000), stats.poisson(mean))


def test_a_pulse_is_seen_by_a_class_that_was_empty():
    """Those who are in B at t = 2 are all marked, and no others."""
    source = model({"A": 10, "B": 0, "X": 0}, "A -> B : A / 2", "B -> X : B * 1e5 * exp(-(1e3 * (t - 2))^2)")
    marked = simulate(source, until=50, points=2, runs=4000, leap=True).table["X"].to_numpy()[1::2]
    assert_has_the_law(marked, stats.binom(10, 1 - np.exp(-1)))


def test_an_event_fires_at_the_very_count_that_sets_it_off():
    source = model({"X": 0}, "-> X : on * (100 + X)", timing={"events": [{"when": "X >= 1e6", "set": {"on": 0}}]}, on=1)
    assert set(last(source, "X", until=20, runs=1000)) == {10**6}


def test_a_peak_between_steps_is_that_of_exact_runs():
    asked = {"measure": "peak", "method": "simulation", "runs": 16_000}
    leaping, exact = (outbreak(COUNTRY, 2e4, leap=leap, **asked).summary for leap in (True, False))
    assert (bool(leaping["step"]), exact["step"]) == (True, None)
    for key in ("major_mean", "mean_duration"):
        assert leaping[key] == pytest.approx(exact[key], abs=4 * 2**0.5 * exact[f"{key}_stderr"])


@pytest.mark.parametrize(("above", "tail"), [(1e6, 0.120098), pytest.param(4.5e6, 2.58458e-6, marks=pytest.mark.long)])
def test_auto_leaps_to_the_tail_of_a_birth_and_death_process(above, tail):
    """In closed form. Births stop at t = 40, so the count then is the peak."""
    source = model({"I": 3}, "I -> 2 I : b * I", "I -> : 0.2 * I", timing={"schedules": {"b": {0: 0.5, 40: 0}}})
    with noted_warnings():  # The bias that it measures may take the error just past the aim of 10%.
        result = outbreak(source, measure="peak", above=above)
    assert "in leaps of" in str(result)
    assert abs(result.summary["probability_above"] - tail) < result.summary["probability_above_error"] < 0.2 * tail


def test_splitting_with_leaps_finds_the_exact_tail():
    asked = {"start": {"I": 10}, "above": 16_400}
    exact = outbreak("closed-sir", 2e4, method="exact", **asked).summary["probability_above"]
    summary = outbreak("closed-sir", 2e4, method="splitting", leap=True, error=0.1, **asked).summary
    assert summary["step"] and exact < 1e-4
    assert summary["probability_above"] == pytest.approx(exact, abs=summary["probability_above_error"])


def test_a_bias_is_stated_when_the_steps_are_too_long(monkeypatch):
    monkeypatch.setattr(leap_pilot, "_TOLERANCE", 2.0)
    for module in (leap_pilot, leaping):
        monkeypatch.setattr(module, "_MOST_HALVINGS", 0)
    with noted_warnings():
        result = outbreak(COUNTRY, 1e9, method="simulation", leap=True, runs=8000)
    table = result.table
    off = np.abs(table["probability"].cumsum() - stats.norm(*central_limit(1e9)).cdf(table["count"])).max()
    assert 0.03 < off < result.summary["cumulative_error"]


@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        (["-> X : 1e4 * exp(-t) * (X < 50)"], "cannot leap.*threshold in a count"),
        (["-> X : 1 / (t - 5.1)^2"], "t = 5.1.*grows past any bound"),
        (["-> X : 1e6 - X", "-> X : 1e5"], "has the rate -"),
        (["X -> : 1e3 * (t >= 1)", "-> X : 1e3 * (t < 1)"], "would make X negative"),
    ],
)
def test_what_cannot_be_leaped_is_refused(reactions, message):
    with pytest.raises(EpiwkbError, match=message):
        simulate(model({"X": 0}, *reactions), until=20, points=2, runs=4, leap=True)
