"""A summary can be forwarded as it is."""

import json
import pickle
import re

import pytest
import yaml
from helpers import FAULTS, cli, model
from hypothesis import given
from hypothesis import strategies as st

import epiwkb
from epiwkb.common.rounding import rounded_up
from epiwkb.reports import numbers

WARD = yaml.safe_load((FAULTS / "ward.yaml").read_text())


def test_the_ward_in_its_own_words():
    text = str(epiwkb.risk(WARD | {"labels": {"C": "colonised"}}, species="C", above=10))
    assert text.startswith(
        "In the long run, more than 10 are colonised (C) 4.1% of the time, in about 1.8 episodes a year. "
        "Exact for this model.\n"
    )
    assert len(text.splitlines()) < 10
    assert not re.search("(?i)gaussian|size|N = 1", text)


def test_r_is_called_effective_unless_everyone_is_susceptible():
    assert re.search(r"R0 +2\n", str(epiwkb.outbreak("closed-sir", 101)))
    text = str(epiwkb.outbreak("closed-sir", 101, parameters={"vaccinated": 0.25}))
    assert re.search(r"Effective R at the start +1.5\n", text)
    assert "closed-sir, N = 101, vaccinated = 0.25" in text


def test_an_epidemic_that_burns_out_has_no_level_while_it_lasts():
    assert "While it lasts" in str(epiwkb.extinction("sis", 50, parameters={"eta": 0}))
    assert "While it lasts" not in str(epiwkb.extinction("closed-sir", 50))


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (numbers.chance(0.70705, 0.0039, most=3), "70.7%"),
        (numbers.chance(0.70705, 0.039, most=3), "71%"),
        (numbers.chance(9.90019e-7), "1 in 1 million (9.9e-7)"),
        (numbers.chance(0.99999), "over 99.9%"),
        (numbers.chance(0.9931), "99.3%"),
        (numbers.chance(1.0), "100%"),
        (numbers.chance(0.0), "0%"),
        (numbers.count(795_375, 2100), "795,000"),
        (numbers.margin(0.707, 0.0039), "±0.4 percentage points"),
        (numbers.margin(3e-6, 2.61e-7), "±9% of itself"),
        (numbers.at_most(5.1e-3), "under 0.6%"),
        (numbers.duration(4.48942, "day"), "84.5 years"),
        (numbers.duration(400.5, "week", 0.3), "6e398 years"),
        (numbers.duration(1, "infectious period"), "10.0 infectious periods"),
    ],
)
def test_numbers_have_the_digits_that_their_errors_allow(shown, expected):
    assert shown == expected


@given(st.floats(1e-200, 1e200), st.floats(1e-12, 0.3))
def test_rounding_adds_less_than_the_error_and_never_shrinks_one(value, relative):
    error = relative * value
    shown = float(numbers.number(value, error, most=15).replace(",", ""))
    assert abs(shown - value) <= rounded_up(error) * (1 + 1e-9) / 2
    assert error <= rounded_up(error) <= 2 * error


ANSWERS = {
    "distribution": lambda: epiwkb.distribution("sis", 100),
    "sampled": lambda: epiwkb.distribution("sis", 100, method="simulation", events=1e7),
    "gaussian": lambda: epiwkb.distribution("sis", 1e9, method="gaussian"),
    "risk": lambda: epiwkb.risk("sis", 100),
    "impossible": lambda: epiwkb.risk("sis", 20, above=20),
    "fade-out": lambda: epiwkb.fade_out("sis", points=8),
    "extinction": lambda: epiwkb.extinction("sis", 1e4, parameters={"eta": 0}),
    "outbreak": lambda: epiwkb.outbreak("closed-sir", 500),
    "peak": lambda: epiwkb.outbreak("closed-sir", 30, measure="peak", until=1, above=5),
    "certain": lambda: epiwkb.outbreak("closed-sir", 30, above=0),
    "one outcome": lambda: epiwkb.outbreak("closed-sir", 30, parameters={"vaccinated": 1}),
    "cases": lambda: epiwkb.cases("sis", 20, every=1, method="simulation", events=1e7),
    "switching": lambda: epiwkb.switching("schlogl"),
    "path": lambda: epiwkb.path("sis", 1000, to=600),
    "simulate": lambda: epiwkb.simulate("sis", 100, until=5, points=6, runs=50),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_every_answer_prints_draws_and_pickles(name):
    result = ANSWERS[name]()
    opening, rows = repr(result).split("\n\n")
    assert re.match(r"[A-Z0-9].*[.:]$", opening)
    assert len(rows.splitlines()) <= 9
    assert not re.search(r"\b(None[,.]|nan|inf)\b|_", opening + rows)
    assert '<img src="data:image/png' in result._repr_html_()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_a_label_stays_text_in_a_page_and_a_plot():
    source = model({"X": 0}, "-> X : 5", "X -> : X", timing={"labels": {"X": "<b>$\\bad$\n</b>"}})
    result = epiwkb.distribution(source, species="X")
    assert "&lt;b&gt;$\\bad$ &lt;/b&gt; (X)" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_a_label_needs_its_species():
    with pytest.raises(epiwkb.EpiwkbError, match=r"labels.*'c' is not a species. Did you mean 'C'"):
        epiwkb.load_model(WARD | {"labels": {"c": "colonised"}})


def test_a_key_named_labels_may_still_hold_an_anchor(tmp_path):
    (path := tmp_path / "m.yaml").write_text(
        "labels: &start {X: 3}\nspecies: *start\nreactions: [{reaction: X ->, rate: X}]\n"
    )
    assert epiwkb.load_model(path).labels == {}


def test_the_rest_is_in_verbose_and_in_the_json():
    arguments = "distribution", "sir", "--size", "2e6"
    brief, full = cli(*arguments).stdout, cli(*arguments, "--verbose").stdout
    assert brief.splitlines()[0] == full.splitlines()[0]
    assert "energy drift" not in brief
    assert all(key.replace("_", " ") in full for key in json.loads(cli(*arguments, "--json").stdout))
