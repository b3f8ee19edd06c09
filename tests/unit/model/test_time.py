"""Rates that change: what a file may say, and that simulation stays exact."""

import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import model
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiwkb import EpiwkbError, distribution, load_model, outbreak, simulate
from epiwkb.errors import noted_warnings
from epiwkb.model.forcing.enclosure import BEGIN, END, Enclosure
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import TIME, parse
from epiwkb.model.spec.printing import vectorise
from epiwkb.numerics.kernels import kernel
from epiwkb.numerics.stepping import lanes

RUNS = 20_000
slow = pytest.mark.slow


def births(rate, **keywords):
    return model({"X": 0}, f"-> X : {rate}", **keywords)


def final_counts(source, until, runs=RUNS):
    return simulate(source, until=until, points=2, runs=runs).table["X"].to_numpy()[1::2]


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("source", "until", "mean"),
    [
        pytest.param(births("3 * (5 <= t < 6)"), 10, 3, id="zero until a pulse"),
        pytest.param(births("0.1 + 1e4 * exp(-((t - 7) / 1e-4)^2)"), 10, 1 + np.sqrt(np.pi), id="a short pulse"),
        pytest.param(births("exp(t)"), 6, np.expm1(6), id="growth without limit"),
        pytest.param(births("5 * (1 + cos(t))"), 10, 5 * (10 + np.sin(10)), id="a cosine", marks=slow),
        pytest.param(births("10 * (1 + 0.5 * (-1)^floor(t / 7))"), 14, 140, id="a negative base", marks=slow),
        pytest.param(births("10 * (t > 5) * if(w * t < 1, 1 - w * t, 0)", w=0), 15, 100, id="no slope", marks=slow),
        pytest.param(births("2 * abs(t > 5) * (t - 5)"), 10, 25, id="a ramp from minus zero", marks=slow),
        pytest.param(births("1 / (10 - t)"), 9.999, np.log(1e4), id="a pole", marks=slow),
        pytest.param(births("4 * (sin(2 * pi * t) > 0.5)"), 3, 4, id="a square wave", marks=slow),
        pytest.param(births("s", timing={"period": 3, "schedules": {"s": {1: 2, 2.5: 0}}}), 10.5, 10, id="a schedule"),
        pytest.param(
            births("s", timing={"schedules": {"s": {0: 0, 7: 2e9, "7 + 1e-9": 0}}}), 10, 2, id="a blink", marks=slow
        ),
    ],
)
def test_births_are_poisson_with_the_integral_of_their_rate(source, until, mean):
    """Four standard errors on the mean, and on the share at or below the median."""
    counts, law = final_counts(source, until), stats.poisson(mean)
    assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / RUNS)
    assert abs((counts <= law.median()).mean() - law.cdf(law.median())) < 2 / np.sqrt(RUNS)


def test_seasonal_births_and_deaths_follow_their_mean():
    source = model({"X": 20}, "X -> 2 X : (1 + 0.8 * sin(t)) * X", "X -> : X")
    runs = simulate(source, until=6, points=7, runs=RUNS).table.groupby("time")["X"]
    expected = 20 * np.exp(0.8 * (1 - np.cos(np.arange(7))))
    assert (abs(runs.mean() - expected) <= 4 * runs.sem()).all()


def test_a_run_depends_on_neither_the_lanes_nor_the_times_recorded():
    source = model({"X": 20}, "X -> 2 X : (1 + 0.8 * sin(t)) * X", "X -> : X")
    alone, among = (simulate(source, until=6, points=p, runs=r).table for p, r in ((2, 3), (61, 50)))
    pd.testing.assert_frame_equal(alone, among.query("run < 3 and time in (0, 6)").reset_index(drop=True))


@pytest.mark.kernels
def test_events_fire_at_their_moment_and_again_each_time_the_condition_turns():
    """Births stop at each fifth, and begin again two units later from zero. So X is only ever 5 in a pause."""
    events = [
        {"when": "X >= 5", "set": {"k": 0, "stopped": "t", "Rounds": "Rounds + 1"}},
        {"when": "k == 0 and t >= stopped + 2", "set": {"k": 1e6, "X": 0}},
    ]
    source = model({"X": 0, "Rounds": 0}, "-> X : k", k=1e6, stopped=0, timing={"events": events})
    table = simulate(source, until=9, points=4, runs=40).table
    assert table["X"].tolist() == [0, 5, 5, 5] * 40
    assert table["Rounds"].tolist() == [0, 2, 3, 5] * 40


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"when": "t >= 1"}, [0, 7, 7]),
        pytest.param({"when": "t > 1"}, [0, 0, 7], marks=slow),
        pytest.param({"when": "t == 1"}, [0, 7, 7], marks=slow),
        pytest.param({"when": "X < 1"}, [7, 7, 7], marks=slow),
        pytest.param({"when": "X < 1", "at_start": False}, [0, 0, 0], marks=slow),
    ],
)
def test_when_an_event_is_first_seen(event, expected):
    source = births("k", k=0, timing={"events": [event | {"set": {"X": 7}}]})
    assert simulate(source, until=2, points=3, runs=4).table["X"].tolist() == expected * 4


@pytest.mark.parametrize("method", ["simulation", pytest.param("splitting", marks=slow)])
@pytest.mark.parametrize(
    "timing",
    [
        {"schedules": {"beta": {0: 1, 2: 0}}},
        pytest.param({"events": [{"when": "t >= 2", "set": {"beta": 0}}]}, marks=slow),
    ],
)
def test_an_outbreak_that_is_stopped_is_geometric(timing, method):
    """Yule's process, until an intervention at t = 2."""
    source = model({"I": 1}, "I -> 2 I : beta * I", timing=timing, **({"beta": 1} if "events" in timing else {}))
    above = 100 if method == "splitting" else 20
    found = outbreak(source, until=50, above=above, method=method, runs=1e5, error=0.05).summary
    assert abs(found["probability_above"] - (1 - np.exp(-2)) ** above) < 4 * found["probability_above_stderr"]


def test_a_file_keeps_its_own_meaning_for_the_new_names():
    source = model({"X": "time"}, "-> X : t * pi * period * cos", t=2, pi=3, period=5, cos=7, time=4)
    system = System(source)
    assert (system.start.tolist(), system.rates(system.start, 9.0).tolist(), system.is_steady) == ([4], [210], True)


def test_seasons_of_no_amplitude_are_none():
    source = births("1 + b * cos(2 * pi * t)", b=0.5, timing={"period": 1})
    assert System(source).seasons
    assert System(source.with_parameters({"b": 0})).is_steady


@pytest.mark.parametrize(
    ("rate", "timing", "message"),
    [
        ("2 + cos(2 * pi * t / 365)", {"period": 365.25}, "period: the rate of '-> X' does not repeat after 365.25"),
        ("1 + (t > 4000)", {"period": 365}, "does not repeat"),
        ("1 + 1e-6 * t", {"period": 365}, "does not repeat"),
        ("1", {"period": "-1"}, "period: is -1"),
        ("1", {"period": "X"}, "period: 'X' changes during a run"),
        ("1 + 1.5 * cos(2 * pi * t)", {"period": 1}, r"has the rate -[\d.e-]+ at t = 0.36"),
        ("s", {"schedules": {"s": {5: 1}}}, "schedules.s: has no value before 5"),
        ("s", {"period": 7, "schedules": {"s": {0: 1, 9: 2}}}, "9 is too late"),
        ("s", {"schedules": {"s": {0: "t"}}}, "schedules.s.0: 't' changes during a run"),
        ("k", {"schedules": {"k": {0: 1}}}, "duplicate name 'k'"),
        ("k", {"events": [{"when": "X", "set": {"k": 0}}]}, "events.1.when: 'X' is no condition"),
        ("k", {"events": [{"when": "X = 5", "set": {"k": 0}}]}, "To compare, write"),
        ("k", {"events": [{"when": "sin(t) > 0", "set": {"k": 0}}]}, "may only compare t itself"),
        ("k", {"events": [{"when": "X > 5", "set": {"K": 0}}]}, "events.1.set.K: .*Did you mean 'k'"),
        ("k", {"events": [{"when": "X > 5", "sets": {"k": 0}}]}, "unknown key 'sets'"),
    ],
)
def test_a_fault_in_the_file_is_named(rate, timing, message):
    with pytest.raises(EpiwkbError, match=message):
        simulate(births(rate, k=1, timing=timing), until=1, points=2)


@slow
@pytest.mark.parametrize(
    ("rate", "events", "message"),
    [
        ("3 - t", [], r"has the rate -[\d.e-]+ at t = [34]"),
        ("abs(t - 2)^-0.9", [], "at t = 2, .* grows past any bound"),
        ("k", [{"when": "t >= 1", "set": {"X": "X - 1000"}}], "at t = 1, .* would make a count negative"),
        ("k", [{"when": "k > 0", "set": {"k": 0}}, {"when": "k == 0", "set": {"k": 1}}], "without end"),
    ],
)
def test_a_fault_in_a_run_is_named_with_its_time(rate, events, message):
    with pytest.raises(EpiwkbError, match=message):
        simulate(births(rate, k=1, timing={"events": events}), until=20, points=2, runs=8)


@pytest.mark.parametrize(
    ("timing", "message"),
    [({}, "states no `period`"), ({"period": 1, "events": [{"when": "X > 5", "set": {"X": 0}}]}, "has events")],
)
def test_the_long_run_needs_rates_that_repeat(timing, message):
    with pytest.raises(EpiwkbError, match=f"{message}.*`epiwkb simulate`"):
        distribution(model({"X": 0}, "-> X : 2 + cos(2 * pi * t)", "X -> : X", timing=timing))


FORMULAS = [
    "x * cos(3 * t) * sin(t - x)",
    "exp(-(t - 2)^2 * x) + t^3 - x * t",
    "1 / (x + cos(t)) + abs(t - 3)^0.5",
    "0.7^t * log(1 + t) * tanh(x - t)",
    "if(sin(t) > x, t, min(t, 2) * floor(t)) * max(x, cos(t))^2",
    "-1 / (t - 1) + (1 + t)^(x * cos(t))",
]


@pytest.mark.parametrize("text", FORMULAS)
@given(begin=st.floats(0, 8), length=st.floats(1e-6, 8), x=st.floats(-2, 2))
@settings(max_examples=40, deadline=None, derandomize=True)
def test_the_bounds_hold_throughout_a_window(text, begin, length, x):
    count, enclosure = sympy.Symbol("n0", real=True), Enclosure({})
    formula = parse(text, {"t": TIME, "x": count})
    bounds, known = enclosure.of(formula), {count: x, BEGIN: begin, END: begin + length}
    for name, step in enclosure.steps.items():
        known[name] = vectorise([step], list(known))(*known.values())[0]
    values = vectorise([formula], [count, TIME])(x, np.linspace(begin, begin + length, 500))[0]
    slack = 1e-12 * (1 + np.abs(values))
    assert not (values < known[bounds.low] - slack).any()
    assert not (values > known[bounds.high] + slack).any()


def test_the_steppers_cosine_is_the_librarys():
    angles, cosine = np.random.default_rng(0).uniform(-7, 7, 2000), kernel(lambda angle: lanes.cos(angle))
    assert [cosine(angle) for angle in angles] == pytest.approx(np.cos(angles), abs=2e-15)
    assert min(map(cosine, np.pi + np.geomspace(1e-12, 1e-7, 5000))) >= -1


def pulsed(rate):
    return model({"X": 10}, f"-> X : 1 + {rate}", "X -> : X / 10", timing={"period": 365})


DAY = "(t - 365 * floor(t / 365))"


def test_a_mesh_has_the_jumps_of_a_pulse_that_falls_between_its_samples():
    source = pulsed(f"2000 * (abs({DAY} - 100.02) < 0.01)")
    assert System(source).seasons.jumps == pytest.approx([0, 100.01, 100.03])
    mean = 10 + 20_000 * (np.exp(-0.097) - np.exp(-0.099))
    with noted_warnings():
        assert distribution(source, phase=101, method="gaussian").summary["mean"] == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "gaussian", "wkb-path"])
def test_a_smooth_pulse_that_a_mesh_could_miss_is_refused(method):
    with pytest.raises(EpiwkbError, match=r"so quickly near t = 100\.0"):
        distribution(pulsed(f"2000 * exp(-(({DAY} - 100.02) / 0.01)^2)"), method=method)
    assert System(pulsed(f"20 * exp(-({DAY} - 100)^2) + ({DAY} > 7.3) * {DAY}")).seasons.sharp_moment is None


def test_a_period_is_tested_away_from_the_start():
    with pytest.raises(EpiwkbError, match="does not repeat"):
        distribution(pulsed("(X > 15) * cos(2 * pi * t / 100)"))


@pytest.mark.parametrize(
    ("timing", "message"),
    [
        ({"schedules": {"s": {0: 1, "2020-03-23": 2}}}, "looks like a date"),
        ({"events": [{"when": "t > 1", "set": {"X": "+5"}}]}, r"write X \+ 5"),
    ],
)
def test_what_would_be_misread_is_refused(timing, message):
    with pytest.raises(EpiwkbError, match=message):
        births("1", timing=timing)


@pytest.mark.parametrize("key", ["period", "schedules", "events"])
def test_a_key_for_time_may_still_hold_an_anchor(tmp_path, key):
    path = tmp_path / "m.yaml"
    path.write_text(
        f"{key}: &own {{k: 3}}\nparameters: *own\nspecies: {{X: 0}}\nreactions: [{{reaction: -> X, rate: k}}]"
    )
    assert load_model(path).parameters == {"k": 3}
