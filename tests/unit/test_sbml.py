import numpy as np
import pandas as pd
import pytest
from reference import SHARED, shared
from sbml_files import rule, start_and_rates, write

from epiwkb import EpiwkbError, check, distribution, extinction, load_model, simulate


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_concentrations_local_parameters_and_boundary_species(tmp_path, level):
    path = write(tmp_path, level=level)
    assert start_and_rates(path) == ([10], [110, 15])
    assert load_model(path).reactions[0].change == (1,)


def test_n_scales_the_volume_and_not_a_parameter_of_that_name(tmp_path):
    assert start_and_rates(write(tmp_path, "N * X"), 100) == ([1000], [11_000, 3500])


def test_a_falling_factorial_still_counts_molecules_at_any_size(tmp_path):
    def dimerise(model):
        model.getSpecies("X").setHasOnlySubstanceUnits(True)
        model.getReaction("lose").getReactant(0).setStoichiometry(2)

    assert start_and_rates(write(tmp_path, "pairs(k, X)", edit=dimerise), 10)[1][1] == pytest.approx(3 * 100 * 99 / 10)


def test_assignment_rules_and_initial_assignments(tmp_path):
    assert start_and_rates(write(tmp_path, edit=rule("createAssignmentRule", "k", "X^2")))[1][1] == 125
    assert start_and_rates(write(tmp_path, edit=rule("createInitialAssignment", "X", "k + Source")))[0] == [16]


@pytest.mark.parametrize(
    ("law", "edit", "message"),
    [
        ("k * X * time", None, "reaction 'lose': time-dependent rates"),
        ("delay(X, 1)", None, "delays"),
        ("piecewise(1, X > 0, 0)", None, "'piecewise' is not supported"),
        ("q * X", None, "'q' is not a species"),
        ("k * X", rule("createRateRule", "k", "1"), "rate rules"),
        ("k * X", rule("createAssignmentRule", "k", "k + 1"), "circular"),
        ("k * X", lambda model: model.createEvent().setUseValuesFromTriggerTime(True), "events"),
        ("k * X", lambda model: model.setConversionFactor("k"), "conversion factors"),
        ("k * X", lambda model: model.getReaction(1).getReactant(0).setStoichiometry(0.5), "whole number"),
        ("cell * (k * X - N)", lambda model: model.getReaction(1).setReversible(True), "net rate"),
    ],
)
def test_what_cannot_run_is_refused_by_name(tmp_path, law, edit, message):
    with pytest.raises(EpiwkbError, match=rf"m.xml, line \d+.*{message}"):
        load_model(write(tmp_path, law, edit=edit or (lambda model: None)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<a>" * 5000, "limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entity"),
        ("<sbml", "well-formed"),
        ("<a/>", "SBML"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_xml(tmp_path, text, message):
    (tmp_path / "m.xml").write_text(text)
    with pytest.raises(EpiwkbError, match=message):
        load_model(tmp_path / "m.xml")


def test_utf16(tmp_path):
    path = write(tmp_path)
    path.write_text(path.read_text().replace("UTF-8", "UTF-16"), encoding="utf-16")
    assert start_and_rates(path) == ([10], [110, 15])


def suite_misses(path, seed):
    expected = pd.read_csv(next(path.parent.glob("*-results.csv"))).set_index("time")
    runs = simulate(path, until=expected.index[-1], points=len(expected), runs=10_000, seed=seed).table
    misses = 0
    for name in (column.removesuffix("-mean") for column in expected if column.endswith("-mean")):
        values, mean, sd = runs[name].to_numpy().reshape(10_000, -1), expected[f"{name}-mean"], expected[f"{name}-sd"]
        assert (values[:, sd == 0] == mean[sd == 0].to_numpy()).all()
        z = 100 * (values.mean(axis=0) - mean)[sd > 0] / sd[sd > 0]
        y = np.sqrt(5000) * (((values - mean.to_numpy()) ** 2).mean(axis=0)[sd > 0] / sd[sd > 0] ** 2 - 1)
        misses += (z.abs() >= 3).sum() + (y.abs() >= 5).sum()
    return misses


@pytest.mark.parametrize("path", sorted(SHARED.glob("dsmts/*/*.xml")), ids=lambda path: path.parent.name)
def test_discrete_stochastic_model_test_suite(path):
    """The suite allows one miss a case, and asks for a second seed to confirm more."""
    if "<event " in path.read_text():
        with pytest.raises(EpiwkbError, match="events are not supported"):
            load_model(path)
    else:
        assert suite_misses(path, 1) <= 1 or suite_misses(path, 2) <= 1


def test_published_schlogl_is_refused_for_its_true_cause():
    with pytest.raises(EpiwkbError, match=r"would make \w+ negative.*boundary species"):
        distribution(shared("sbml/BIOMD0000000485.xml"), species="X")


def test_published_wilhelm_runs():
    path = shared("sbml/BIOMD0000000233.xml")
    assert [point["stable"] for point in check(path)["fixed_points"]] == [True, False, True]
    assert extinction(path, species="X", method="exact").summary["mean_time"] == pytest.approx(
        extinction(path, species="X", method="simulation", runs=10_000).summary["mean_time"], rel=0.1
    )
    assert simulate(path, 10, until=1, points=2, runs=10).table["X"].min() >= 0
