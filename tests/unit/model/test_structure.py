"""Who is infected, when that is over, and what a new case is, in models that are easy to misread."""

import numpy as np
import pytest
from helpers import FAULTS, model, warning_of

from epiwkb import EpiwkbError, distribution, extinction, load_model, outbreak, risk
from epiwkb.model.process.system import System
from epiwkb.questions.answers import extinction as extinction_steps


@pytest.mark.parametrize(
    ("name", "arguments", "time", "warns"),
    [
        ("three-infectious-classes", {}, 18.119713, []),
        ("three-ages", {"size": 15, "species": "I1"}, 76.536067, []),
        ("staged-sir", {"species": "I1"}, 3.949974, ["settles slowly"]),
    ],
)
def test_extinction_waits_for_every_infected_class_and_no_other(name, arguments, time, warns):
    with warning_of(*warns):
        assert extinction(FAULTS / f"{name}.yaml", **arguments).summary["mean_time"] == pytest.approx(time, rel=1e-6)


def test_an_absorbing_state_of_several_classes_has_no_long_run():
    with pytest.raises(EpiwkbError, match="I1 = I2 = I3 = 0 is an absorbing state"):
        distribution(FAULTS / "three-ages.yaml", 3000, species="I1")


@pytest.mark.parametrize(("name", "number"), [("beds", 3), ("leaky", 2.5), ("batch-offspring", 0.8)])
@pytest.mark.slow
def test_only_new_infections_count_in_r0(name, number):
    summary = outbreak(FAULTS / f"{name}.yaml", method="simulation", events=1e6).summary
    assert summary["r0"] == pytest.approx(number)


def test_net_entries_are_warned_of():
    with warning_of("entries into I are net.*'I -> 3 new'"):
        assert outbreak(FAULTS / "net-entries.yaml").summary["mean"] == pytest.approx(3)


def test_a_guessed_species_is_warned_of():
    with warning_of("the answer is for U.*look infected are C, Hc", "not above the endemic count"):
        risk(FAULTS / "ward.yaml", above=10)
    stages = model({"S": 5, "E1": 0, "I1": 1}, "S -> E1 : S * I1", "E1 -> I1 : E1", "I1 -> : I1")
    with warning_of("no species was given.*look infected are E1, I1"):
        outbreak(stages)


@pytest.mark.parametrize("until", [None, 200])
def test_an_outbreak_ends_after_its_last_import(until):
    summary = outbreak(FAULTS / "seed-late.yaml", 40, until=until, method="simulation", events=1e7).summary
    assert summary["mean_duration"] == pytest.approx(15.68, abs=4 * summary["mean_duration_stderr"] + 0.005)
    assert summary["mean_duration_stderr"] < 0.05


@pytest.mark.slow
def test_imports_that_stop_are_waited_out():
    summary = outbreak(FAULTS / "import-window.yaml", 40, method="simulation", events=1e7).summary
    assert summary["mean"] == pytest.approx(19.14, abs=4 * summary["mean_stderr"] + 0.005)
    assert summary["mean_stderr"] < 0.1


@pytest.mark.long
def test_a_class_that_is_never_refilled_is_no_import():
    summary = outbreak(FAULTS / "first-case-class.yaml", species="C", above=99).summary
    assert summary["probability_above"] == pytest.approx(2.5201e-3, rel=0.05)


@pytest.mark.slow
def test_a_side_figure_that_means_nothing_is_left_out():
    with warning_of("settles slowly"):
        assert extinction(FAULTS / "staged-sir.yaml", species="I1").summary["quasi_stationary_mean"] is None
    fading = model({"I": 0}, "-> I : exp(-t)", "I -> : I")
    assert outbreak(fading, until=30, method="simulation", runs=100).summary["mean_duration"] is None


@pytest.mark.parametrize("method", ["simulation", "splitting"])
@pytest.mark.slow
def test_the_last_recovery_can_set_off_an_import(method):
    source = model({"I": 1, "R": 0}, "I -> R : I", timing={"events": [{"when": "R >= 1", "set": {"I": "I + 2"}}]})
    summary = outbreak(source, method=method).summary
    assert summary["mean"] == 3
    assert summary["mean_duration"] == pytest.approx(2.5, abs=4 * summary["mean_duration_stderr"])


def test_runs_to_extinction_begin_at_the_attractor_with_the_most_of_the_species():
    """X is stable at 10 and at 30, and Y is the greater where X is the less."""
    births, deaths = "X -> 2 X : 6000 * X + 60 * X^3", "X -> : 1100 * X^2 + X^4"
    source = model({"Y": 20, "X": 10}, "-> Y : 3e5", "Y -> : 1000 * X * Y + Y", births, deaths)
    problem = extinction_steps.pose(System(load_model(source), 1), "X")
    assert problem.system.named(problem.system.counts(np.array(problem.start))) == {"Y": 10, "X": 30}
