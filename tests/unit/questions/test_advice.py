"""A message names the real cause, and following its remedy gives an answer."""

import re
from pathlib import Path

import pytest
from helpers import FAULTS, model, warning_of

from epiwkb import EpiwkbError, distribution, extinction, risk, simulate

ZOO = Path(__file__).parents[2] / "zoo"
RARE = {"eta": 1e-200}
CYCLE = model({"X": "N", "Y": "N"}, "-> X : N", "2 X + Y -> 3 X : X * (X - 1) * Y / N^2", "X -> Y : 3 * X", "X -> : X")
QUESTIONS = {"distribution": distribution, "extinction": extinction}


def followed(message, question, source, arguments):
    """The result of doing what the message says."""
    arguments = dict(arguments)
    if method := re.search(r"Use the method '([\w-]+)'", message):
        arguments["method"] = method[1]
    elif settings := re.findall(r"--set (\w+)=(\d+)", message):
        arguments["parameters"] = arguments.get("parameters", {}) | dict(settings)
    elif start := re.search(r"--start (\w+)=(\d+)", message):
        arguments["start"] = {start[1]: start[2]}
    elif memory := re.search(r"--memory (\d+)", message):
        arguments["memory"] = memory[1]
    elif (command := re.search(r"Use `epiwkb (\w+)", message)[1]) == "simulate":
        return simulate(source, arguments.get("size"), until=1, points=2)
    else:
        question = QUESTIONS[command]
    return question(source, **arguments)


@pytest.mark.parametrize(
    ("question", "source", "arguments", "cause"),
    [
        (distribution, CYCLE, {"size": 10, "species": "X", "method": "wkb"}, "limit cycle"),
        (distribution, "seir", {"size": 20, "method": "wkb-matched"}, "one or two independent species"),
        (distribution, "sis", {"size": 1000, "method": "wkb-matched", "parameters": RARE}, "does not count I = 0"),
        (
            distribution,
            ZOO / "two-patches.yaml",
            {"size": 120, "species": "I1", "method": "wkb-matched", "parameters": {"eta": 1e-9}},
            "does not count I1 = I2 = 0",
        ),
        (distribution, FAULTS / "closed-sir.yaml", {}, ": I = 0 is an absorbing state"),
        (distribution, model({"X": 0}, "-> X : 1"), {}, "only ever rises"),
        (risk, "sis", {"size": 1e4, "method": "wkb-matched", "parameters": {"beta": 0.8, "eta": 1e-5}}, "counts"),
        (extinction, "sis", {"size": 50}, "a reaction brings it back"),
        (extinction, ZOO / "elimination.yaml", {"size": 50, "parameters": {"imp": 0}}, "has died out at the start"),
        (extinction, FAULTS / "closed-sir.yaml", {"method": "wkb"}, "no endemic state"),
        (extinction, "sis", {"size": 200, "method": "simulation", "parameters": {"eta": 0}, "events": 1e6}, "not all"),
        (extinction, model({"X": 5}, "-> X : 1", "X -> : X"), {}, "a reaction brings it back"),
    ],
)
def test_following_the_advice_gives_an_answer(question, source, arguments, cause):
    with pytest.raises(EpiwkbError, match=cause) as refusal:
        question(source, **arguments)
    assert len(followed(str(refusal.value), question, source, arguments).table)


def test_no_method_is_advised_when_none_would_do_better():
    with warning_of(r"returns from I = 0 so rarely.*uncounted\.$"):
        distribution("sir", 9e6, method="exact", parameters=RARE)


def test_plain_wkb_says_how_much_it_leaves_at_zero():
    with warning_of(r"leaves out P\(0\), which is 1"):
        distribution("sis", 1000, method="wkb", parameters=RARE)


def test_a_simulation_that_never_met_the_empty_state_says_so():
    with warning_of("returns from I1 = I2 = 0 so rarely"):
        result = distribution(
            ZOO / "two-patches.yaml", 100, species="I1", method="simulation", events=2e8, parameters={"eta": 1e-6}
        )
    assert result.summary["bulk_error"] > 0.0211
