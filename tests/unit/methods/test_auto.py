"""The default answers, and its stated error holds."""

import json
from pathlib import Path

import numpy as np
import plain
import pytest
from helpers import FAULTS, model, total_variation, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiwkb import distribution, extinction, fade_out, risk

ZOO = Path(__file__).parents[2] / "zoo"
CASES = [json.loads(line) for line in (ZOO / "cases.jsonl").read_text().splitlines()]


def assert_right(case):
    source = ZOO / case["model"] if case["model"].endswith(".yaml") else case["model"]
    result = distribution(source, case["size"], species=case["species"], parameters=case["parameters"])
    found, stated = result.table.set_index("count")["probability"], result.summary
    assert stated["bulk_error"] <= 0.005
    assert stated["tail_error"] <= 0.1
    # The right values have six digits, and an absolute error of their own of about 1e-9.
    assert found.get(0, 0) == pytest.approx(case["zero"], abs=stated["bulk_error"] + 1e-6)
    for threshold, expected in case["above"].items():
        assert found[found.index > int(threshold)].sum() == pytest.approx(
            expected, abs=(stated["tail_error"] + 1e-5) * expected + 1e-8
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.long] * (index % 2)) for index, case in enumerate(CASES)],
    ids=lambda case: f"{case['model']}-{case['size']}",
)
def test_the_zoo(case):
    assert_right(case)


@pytest.mark.parametrize(
    ("name", "size", "species", "parameters", "zero"),
    [
        ("two-patches", 120, "I1", {"eta": 1e-9}, 0.526),
        ("seis", 100, "I", {"eta": 1e-10}, 0.137),
        ("elimination", 1e4, "I", {}, 0.883),
    ],
)
def test_the_state_with_every_infected_class_empty_is_counted(name, size, species, parameters, zero):
    table = distribution(ZOO / f"{name}.yaml", size, species=species, parameters=parameters).table
    assert table["probability"][0] == pytest.approx(zero, abs=5e-4)


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda value: float(f"{np.exp(value):.3g}"))


@st.composite
def epidemics(draw):
    """A closed population that passes round a ring of two to four classes, with any of them infectious."""
    classes = "SABC"[: draw(st.integers(2, 4))]
    size = draw(st.integers(2, {2: 300, 3: 40, 4: 12}[len(classes)]))
    infectious, power, batch = draw(st.sampled_from(classes[1:])), draw(st.integers(1, 2)), draw(st.booleans())
    reactions = [f"S -> A : beta * S * ({infectious} / N)^{power} + eta * S"]
    reactions += [f"{a} -> {b} : k{a} * {a}" for a, b in zip(classes[1:], classes[2:] + "S", strict=True)]
    reactions += ["2 S -> 2 A : beta * S * (S - 1) * A / N^2"] * batch
    values = {"beta": draw(log_uniform(0.3, 10)), "eta": draw(log_uniform(1e-12, 0.1))}
    values |= {f"k{name}": draw(log_uniform(0.01, 30)) for name in classes[1:]}
    start = {"S": "N"} | dict.fromkeys(classes[1:], 0)
    return model(start, *reactions, **values), size, draw(st.sampled_from(classes))


@settings(max_examples=30)
@given(epidemics())
def test_random_models_against_a_plain_solve(case):
    result, truth = distribution(case[0], case[1], species=case[2]), plain.stationary(*case)
    found = result.table.set_index("count")["probability"]
    assert total_variation(found, truth) <= result.summary["bulk_error"] + 1e-14 <= 0.005
    assert plain.tail_error(found, truth) <= result.summary["tail_error"] + 1e-14 <= 0.1


def test_it_says_which_method_answered_and_why():
    small, large = (distribution("sir", size).summary for size in (30, 2e6))
    assert (small["method"], large["method"]) == ("exact", "wkb-matched")
    assert "cheapest" in large["chosen_because"]


def test_it_falls_back_when_the_cheapest_cannot_vouch():
    stiff = model({"X": "N", "Y": "N"}, "-> X : N", "X -> : X", "-> Y : 1e4 * N", "Y -> : 1e4 * Y")
    result = distribution(stiff, 1e4, species="X")
    assert "'wkb-matched': the rays cover too little" in result.summary["chosen_because"]
    assert result.table["probability"].to_numpy() == pytest.approx(
        stats.poisson(1e4).pmf(result.table["count"]), abs=1e-6
    )


def test_risk_answers_below_the_epidemic_threshold():
    values = {"beta": 0.8, "eta": 1e-5}
    summary = risk("sis", 1e4, above=24, parameters=values).summary
    assert (summary["probability_zero"], summary["probability_above"]) == pytest.approx(
        (0.817857, 1.04948e-4), rel=1e-5
    )


def test_risk_on_a_lattice_gives_frequencies_that_simulation_counts():
    same = {"species": "I1", "above": 20, "parameters": {"eta": 0.01}}
    solved = risk(ZOO / "two-patches.yaml", 30, **same).summary
    counted = risk(ZOO / "two-patches.yaml", 30, method="simulation", events=1e8, **same).summary
    assert solved["method"] == "exact"
    assert solved["outbreak_rate"] == pytest.approx(counted["outbreak_rate"], abs=4 * counted["outbreak_rate_stderr"])


def test_the_critical_size_counts_both_patches_being_empty():
    ladder = {"smallest": 100, "largest": 150, "points": 6}
    summary = fade_out(ZOO / "two-patches.yaml", species="I1", parameters={"eta": 1e-7}, **ladder).summary
    assert summary["critical_size"] == pytest.approx(121, abs=1)


def test_extinction_names_its_start_and_takes_another():
    same = {"model": FAULTS / "one-infective.yaml", "size": 1000, "parameters": {"beta": 1.1}}
    endemic, single = extinction(**same).summary, extinction(**same, start={"I": 1}).summary
    assert (endemic["start"], endemic["start_is"]) == ({"I": 91, "S": 909}, "the endemic state")
    assert single["start"] == {"I": 1, "S": 999}
    assert (endemic["mean_time"], single["mean_time"]) == pytest.approx((940.1, 78.2), abs=0.05)


def test_a_start_that_changes_a_total_is_warned_of():
    with warning_of("changes the conserved total of S, I, R from 100 to 104"):
        extinction(FAULTS / "closed-sir.yaml", start={"I": 5})


def test_a_closed_epidemic_has_a_duration():
    assert extinction(FAULTS / "closed-sir.yaml").summary["mean_time"] == pytest.approx(5.2514, abs=5e-5)
