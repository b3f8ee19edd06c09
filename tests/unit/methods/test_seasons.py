"""The long run under seasons. The reference values come from independent code, as each test says."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import SEASONAL_SIS, model, total_variation, warning_of
from scipy.integrate import solve_ivp

from epiwkb import EpiwkbError, check, distribution, extinction, fade_out, load_model, path, risk
from epiwkb.dynamics.orbits import orbits
from epiwkb.errors import noted_warnings
from epiwkb.model.process.system import System

WAVE, PERIOD = "cos(2 * pi * t / T)", {"period": "T"}
SIS = {
    0: (177.47775, [1.950278e-2, 2.831642e-5, 1.966978e-7]),
    None: (144.33357, [5.706828e-3, 8.928659e-6, 6.519822e-8]),
}
"""At N = 300: the mean, and P(I > 200, 220, 230), by integrating the master equation until it repeats."""


def tails(result, thresholds):
    table = result.table
    return [table.loc[table["count"] > threshold, "probability"].sum() for threshold in thresholds]


@pytest.mark.parametrize("phase", SIS)
@pytest.mark.parametrize(("method", "tolerance"), [("exact", 5e-7), ("wkb-path", 0.01)])
def test_seasonal_sis(method, tolerance, phase):
    result, (mean, expected) = distribution(SEASONAL_SIS, 300, method=method, phase=phase), SIS[phase]
    assert result.summary["mean"] == pytest.approx(mean, rel=tolerance / 10)
    assert tails(result, (200, 220, 230)) == pytest.approx(expected, rel=tolerance)


def test_the_gaussian_has_the_variance_of_the_linear_noise():
    """It is the true one but for terms of order 1 / N."""
    exact, normal = (distribution(SEASONAL_SIS, 800, method=m, phase=5).summary for m in ("exact", "gaussian"))
    assert (normal["mean"], normal["sd"]) == pytest.approx((exact["mean"], exact["sd"]), rel=1e-2)


def test_the_orbits_of_seasonal_measles():
    annual, biennial = check("sir-seasonal", 1e6)["periodic_orbits"]
    assert (annual["period"], annual["stable"], biennial["period"], biennial["stable"]) == (365, False, 730, True)
    assert annual["multipliers"] == pytest.approx([-1.19999, -0.57118], abs=1e-5)
    counts = orbits(System(load_model("sir-seasonal"), 1e6))[1].starts()[:2] / 1e6
    assert [counts[0].max(), np.log(counts[1].max())] == pytest.approx([0.0646842, -6.76040], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("eta", "doubling"), [(1e-6, 0.058199), (0, 0.055233)])
def test_the_period_doubles_where_it_should(eta, doubling):
    before, after = (
        check("sir-seasonal", parameters={"b": doubling + step, "eta": eta})["periodic_orbits"][0]
        for step in (-2e-6, 2e-6)
    )
    assert before["multipliers"][0] > -1 > after["multipliers"][0]


@pytest.mark.slow
def test_annual_and_triennial_orbits_coexist():
    found = check("sir-seasonal", parameters={"beta": 0.92, "b": 0.15})
    assert [orbit["period"] for orbit in found["periodic_orbits"] if orbit["stable"]] == [365, 1095]
    assert "several attractors" in found["methods"]["gaussian"]


@pytest.mark.slow
@pytest.mark.long
def test_splitting_has_the_tail_of_seasonal_measles():
    """The reference is 12 weighted ensembles, with these relative errors. Three joint errors are allowed."""
    with noted_warnings():
        result = distribution("sir-seasonal", 1e6, method="splitting", floor=1e-7, events=5e10)
    ratios = np.array(tails(result, (2000, 4000, 6000, 8000))) / [4.61e-2, 9.9e-5, 1.5e-5, 1.6e-6]
    assert (np.abs(ratios - 1) < 3 * np.sqrt(2) * np.array([0.01, 0.1, 0.14, 0.16])).all()


def sis(infection, size, timing=PERIOD, **parameters):
    return model(
        {"S": "N - I", "I": "N / 2"}, f"S -> I : ({infection}) * S", "I -> S : I", timing=timing, **parameters
    ), size


UNLIKE_MEASLES = {
    "tiny": sis(f"2 * (1 + {WAVE} / 2) * I / N + 0.05", 6, T=4),
    "rare imports": sis(f"1.5 * (1 + 0.4 * {WAVE}) * I / N + 1e-6", 60, T=10),
    "terms": sis("b * I / N + 0.01", 200, {"period": 7, "schedules": {"b": {0: 2.5, 5: 0.8}}}),
    "fast seasons": sis(f"2 * (1 + 0.9 * {WAVE}) * I / N + 0.01", 100, T=0.2),
    "slow seasons": sis(f"2 * (1 + 0.3 * {WAVE}) * I / N + 0.01", 60, T=100),
    "square wave": sis(f"0.5 + ({WAVE} > 0.3)", 150, T=1),
    "pulse": sis("s", 150, {"period": 2, "schedules": {"s": {0: 0.2, 1: 20, 1.05: 0.2}}}),
    "subcritical": (
        model({"I": 0}, f"I -> 2 I : 0.6 * (1 + 0.5 * {WAVE}) * I", "-> I : 0.2", "I -> : I", T=9, timing=PERIOD),
        None,
    ),
    "bistable": (
        model(
            {"I": "N"},
            f"-> I : N * (0.3 + {WAVE} / 20) + 3 * I^2 / N",
            "I -> : 2.3 * I + I^3 / N^2",
            T=3,
            timing=PERIOD,
        ),
        12,
    ),
    "batches": (model({"I": 0}, f"-> 5 I : 2 * (1 + {WAVE})", "I -> : I", T=3, timing=PERIOD), None),
}


def dense_period(source, size, most=220):
    """The matrix that takes the law of I through one period, by a stiff solver on every count."""
    system = System(source, size).arranged(source.index("I"))
    counts = np.arange(min(size if "S" in source.species else most, most) + 1)

    def generator(time):
        matrix = np.zeros((len(counts), len(counts)))
        for (jump,), rate in zip(system.channel_jumps, system.channel_rates(counts[None], time), strict=True):
            inside = counts[(counts + jump >= 0) & (counts + jump < len(counts))]
            matrix[inside + jump, inside] += rate[inside]
        return matrix - np.diag(matrix.sum(axis=0))

    def advance(laws, times):
        for begin, end in pairwise(times):
            inside = (begin + 1e-12, end - 1e-12)
            flow = solve_ivp(
                lambda t, p: (generator(t) @ p.reshape(len(counts), -1)).ravel(),
                inside,
                laws.ravel(),
                "DOP853",
                [inside[1]],
                rtol=1e-9,
                atol=1e-14,
            )
            laws = flow.y.reshape(laws.shape)
        return laws

    return advance(np.eye(len(counts)), np.r_[system.seasons.jumps, system.seasons.period])


@pytest.mark.parametrize(
    "name",
    [
        name if name in ("tiny", "square wave") else pytest.param(name, marks=pytest.mark.slow)
        for name in UNLIKE_MEASLES
    ],
)
def test_each_method_is_within_its_stated_error_or_refuses(name):
    source, size = UNLIKE_MEASLES[name]
    matrix = dense_period(source, size, most=90 if name in ("bistable", "batches", "subcritical") else 220)
    matrix -= np.eye(len(matrix))
    matrix[-1] = 1
    truth = pd.Series(np.linalg.solve(matrix, np.eye(len(matrix))[-1]))
    for method in ("auto", "gaussian", "wkb-path"):
        try:
            with noted_warnings():
                result = distribution(source, size, species="I", method=method, phase=0)
        except EpiwkbError:
            assert method != "auto"
            continue
        error = total_variation(result.table.set_index("count")["probability"], truth)
        assert error < (1e-6 if method == "auto" else result.summary["bulk_error"])


@pytest.mark.parametrize(
    "method", ["exact", *(pytest.param(m, marks=pytest.mark.slow) for m in ("simulation", "splitting"))]
)
def test_extinction_under_seasons(method):
    """The truth is the sum over the periods of the chance to be alive. The trapezoid rule on it errs by under 1e-3."""
    source = SEASONAL_SIS.with_parameters({"eta": 0})
    found = extinction(source, 40, method=method).summary
    alive = np.linalg.inv(np.eye(40) - dense_period(source, 40)[1:, 1:])[:, found["start"]["I"] - 1].sum()
    assert found["mean_time"] == pytest.approx(10 * (alive - 0.5), rel=5e-3 + 3 * found["relative_error"])


def test_risk_fade_out_and_a_path_at_a_phase():
    found = risk(SEASONAL_SIS, 300, above=220, phase=0).summary
    assert found["probability_above"] == pytest.approx(SIS[0][1][1], rel=1e-6)
    assert "outbreak_rate" not in found
    births = model({"X": "N"}, "-> X : N * (1 + cos(t) / 2)", "X -> : X", timing={"period": "2 * pi"})
    table = fade_out(births, points=4, phase=0, threshold=1e-4).table
    assert table["probability_zero"][:2].tolist() == pytest.approx(np.exp(-1.25 * table["size"][:2]).tolist(), rel=1e-3)
    law = distribution(SEASONAL_SIS, 300, phase=0).table.set_index("count")["probability"]
    ratio = law[220] / law.max()
    assert path(SEASONAL_SIS, 300, to=220).summary["exponent"] == pytest.approx(-np.log(ratio), abs=0.3)


@pytest.mark.slow
def test_splitting_counts_outbreaks_as_simulation_does():
    with noted_warnings():
        plain, split = (
            risk(SEASONAL_SIS, 300, above=205, method=m, events=e).summary
            for m, e in (("simulation", 4e8), ("splitting", 5e9))
        )
    error = np.hypot(plain["outbreak_rate_stderr"], split["outbreak_rate_stderr"])
    assert abs(plain["outbreak_rate"] - split["outbreak_rate"]) < 4 * error < 0.3 * plain["outbreak_rate"]


def test_a_path_that_strays_far_says_that_another_may_be_likelier():
    reactions = f"S -> I : (3 * (1 + {WAVE} / 5) * I / N + 0.005) * S", "I -> R : I", "R -> S : 0.4 * R"
    source = model({"S": "N / 2", "I": "N / 10", "R": "N - S - I"}, *reactions, T=6, timing=PERIOD)
    with warning_of("through another season"):
        assert distribution(source, 150, method="wkb-path", phase=5).summary["tail_error"] > 1


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (SEASONAL_SIS, {"method": "wkb-matched"}, "'wkb-matched' needs rates that do not depend on time"),
        (SEASONAL_SIS, {"phase": 11}, "from 0 to 10"),
        ("sis", {"phase": 1}, "has no `period`"),
        (sis(f"1 / (2 + I * (2 + {WAVE}))", 50, T=3)[0], {"method": "exact"}, "sum of functions of time times"),
    ],
)
def test_a_refusal_names_its_cause(source, arguments, message):
    with pytest.raises(EpiwkbError, match=message):
        distribution(source, 50, **arguments)


def test_no_orbit_is_sought_where_a_count_can_only_run_down(monkeypatch):
    monkeypatch.setattr("epiwkb.dynamics.orbits.orbit_near", lambda *_: pytest.fail("it was sought"))
    waning = "S -> I : (1 + cos(t)) * S * I / 9", "I -> S : I", "S -> : S / 100"
    assert orbits(System(model({"S": 9, "I": 1}, *waning, timing={"period": "2 * pi"}))) == []
