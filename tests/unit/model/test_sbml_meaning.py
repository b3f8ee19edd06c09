"""SBML that is easy to misread. Files in `faults/` are one example of a kind, and the rest are others."""

import re

import libsbml
import pytest
from helpers import FAULTS, warning_of
from sbml_files import rule, start_and_rates, write

from epiwkb import EpiwkbError, check, distribution, load_model, simulate
from epiwkb.model.process.system import System


def edited(tmp_path, name, *changes):
    text = (FAULTS / name).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / name).write_text(text)
    return tmp_path / name


def mean(path, size=None, **settings):
    return distribution(path, size, species="X", method="exact", **settings).summary["mean"]


def dimerising(*edits, amounts=True, reversible=False):
    def edit(model):
        model.getSpecies("X").setHasOnlySubstanceUnits(amounts)
        model.getReaction("lose").getReactant(0).setStoichiometry(2)
        model.getReaction("lose").setReversible(reversible)
        for each in edits:
            each(model)

    return edit


@pytest.mark.parametrize("amount", [1.5, 0.4])
@pytest.mark.parametrize(
    "flags", ['boundaryCondition="true" constant="true"', 'boundaryCondition="true" constant="false"']
)
def test_a_boundary_species_is_a_real_number(tmp_path, amount, flags):
    changes = ('"1.5"', f'"{amount}"'), ('boundaryCondition="true" constant="true"', flags)
    path = edited(tmp_path, "boundary-rounded.xml", *changes)
    assert (mean(path), mean(path, 3)) == pytest.approx((100 * amount, 300 * amount))
    table = simulate(path, until=1, points=2).table
    assert (list(table), table["A"].tolist()) == (["run", "time", "A", "X"], [amount] * 2)
    assert check(path)["species"] == {"A": amount, "X": 5}


@pytest.mark.parametrize("name", ["net-rate-in-rule.xml", "net-rate-times-minus-one.xml"])
def test_a_net_rate_is_refused(name):
    with pytest.raises(EpiwkbError, match="net rate"):
        load_model(FAULTS / name)


@pytest.mark.parametrize(
    "law",
    [
        "k * X + (-2) * N",
        "-(N - k * X)",
        "(X - 3) * k / (1 + X)",
        "k * X * (1 - N / X)",
        "k * X + make * -1",
        "(N - k) * X",
    ],
)
def test_a_net_rate_is_refused_however_it_is_written(tmp_path, law):
    with pytest.raises(EpiwkbError, match="net rate"):
        load_model(write(tmp_path, law, edit=lambda model: model.getReaction("lose").setReversible(True)))


def test_a_net_rate_that_shares_a_pair_factor_is_refused(tmp_path):
    with pytest.raises(EpiwkbError, match="net rate"):
        load_model(write(tmp_path, "N * X * (X - 1) - k * X * (X - 1) * (X - 2)", edit=dimerising(reversible=True)))


@pytest.mark.parametrize("amounts", [True, False])
@pytest.mark.parametrize("law", ["k * X * (X - 1)", "k * (X^2 - X)", "(1 - k / N) * X^2", "X * (1 - X / (k + X))"])
def test_a_one_way_law_runs_though_it_is_marked_reversible(tmp_path, law, amounts):
    """Level 2 marks every reaction so, unless told otherwise."""
    assert load_model(write(tmp_path, law, edit=dimerising(amounts=amounts, reversible=True))).species == ("X",)


def test_size_one_is_the_model_as_written():
    """The law is negative below ten molecules, where the model has no real probability."""
    path = FAULTS / "minus-one-in-concentration.xml"
    assert start_and_rates(path) == ([50], [500, pytest.approx(200)])
    assert distribution(path, species="X").summary["mean"] == pytest.approx(mean(path), rel=1e-3)
    with pytest.raises(EpiwkbError, match=r"has the rate -0\.9 at X = 9"):
        mean(path, parameters={"b": 1})


def test_pairs_behind_a_rule_are_counted():
    assert mean(FAULTS / "pairs-in-rule.xml", 100) == pytest.approx(224, abs=0.5)


@pytest.mark.parametrize(
    "law",
    [
        "3 * X * (X - 1)",
        "3 * (X^2 - X)",
        "3 * X * X - 3 * X",
        "3 * X * (-1 + X)",
        "-3 * X * (1 - X)",
        "0.5 * X * (6 * X - 6)",
        "3 * X * (X - N / 7)",
        "3 * ((X - 0.5)^2 - 0.25)",
        "pairs(3, X)",
        "k",
    ],
)
def test_equal_laws_scale_alike(tmp_path, law):
    path = write(tmp_path, law, edit=dimerising(rule("createAssignmentRule", "k", "3 * X * (X - 1)")))
    assert [start_and_rates(path, size)[1][1] for size in (1, 10)] == pytest.approx([3 * 10 * 9, 3 * 100 * 99 / 10])


def test_pairs_are_counted_in_concentrations_too(tmp_path):
    path = write(tmp_path, "X * (X - 1 / cell)", edit=dimerising(amounts=False))
    assert start_and_rates(path, 10)[1][1] == pytest.approx(100 * 99 / 4 / 10)


def test_a_rational_stoichiometry_is_read_whole(tmp_path):
    with pytest.raises(EpiwkbError, match=r"stoichiometry of 'X' is 1\.5"):
        load_model(FAULTS / "rational-stoichiometry.xml")
    assert mean(edited(tmp_path, "rational-stoichiometry.xml", ("3<sep/>", "4<sep/>"))) == pytest.approx(20)


def test_a_compartment_without_a_size_is_named_where_it_matters(tmp_path):
    path = FAULTS / "compartment-without-size.xml"
    with warning_of("compartment 'c'.*no size"):
        assert mean(path) == pytest.approx(10)
    assert mean(path, parameters={"c": 2}) == pytest.approx(20)
    amounts = ("initialConcentration", "initialAmount"), ('SubstanceUnits="false"', 'SubstanceUnits="true"')
    assert mean(edited(tmp_path, path.name, *amounts)) == pytest.approx(10)


@pytest.mark.parametrize("missing", ["constant", "boundaryCondition", "reversible"])
def test_a_missing_attribute_that_changes_nothing(tmp_path, missing):
    text = re.sub(rf' {missing}="\w+"', "", (FAULTS / "missing-attribute.xml").read_text())
    (tmp_path / "m.xml").write_text(text)
    assert start_and_rates(tmp_path / "m.xml") == ([100], [pytest.approx(100)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (' hasOnlySubstanceUnits="false"', "", "may mean an amount or a concentration"),
        (' stoichiometry="1"', "", "has no stoichiometry"),
        ("boundaryCondition", "boundarycondition", "Correct this: Attribute 'boundarycondition' is not part"),
        (' value="1"', "", "the parameter 'k' .* has no finite value"),
    ],
)
def test_a_missing_attribute_that_does_matter(tmp_path, old, new, message):
    with pytest.raises(EpiwkbError, match=message):
        load_model(edited(tmp_path, "missing-attribute.xml", (old, new)))


def test_moles():
    """602 molecules decay at rate 1, so the mean of 4,000 runs has a standard error of 0.19."""
    path = FAULTS / "moles.xml"
    with warning_of("X = 1e-21 to 0.*6.022e23"):
        simulate(path, until=1, points=2)
    assert check(path, "6.022e23") == check(path, 6.022e23)
    table = simulate(path, 6.022e23, until=1, points=2, runs=4000).table
    assert table.groupby("time")["X"].mean().tolist() == [602, pytest.approx(221.5, abs=0.7)]
    with pytest.raises(EpiwkbError, match=r"starting count.*2\^53"):
        check(path, 1e39)


@pytest.mark.parametrize("method", ["wkb-matched", "gaussian", "exact"])
def test_a_stationary_law_in_moles(tmp_path, method):
    path = edited(tmp_path, "boundary-rounded.xml", ('size="1"', 'size="1e-24"'))
    result = distribution(path, 1e24, species="X", method=method)
    result.save(tmp_path / "a.parquet")
    assert result.summary["mean"] == pytest.approx(150, rel=1e-4)


def test_what_is_ordinary_is_read(tmp_path):
    def clutter(model):
        unused = model.createParameter()
        unused.setId("unused"), unused.setConstant(True)
        model.createInitialAssignment().setSymbol("X")
        model.createAssignmentRule().setVariable("k")
        model.getReaction("lose").getKineticLaw().createLocalParameter().setId("spare")
        model.getReaction("lose").getReactant(0).setId("taken")

    path = write(tmp_path, "max(0, X, X / k) * min(taken) * make / 110", edit=clutter)
    assert start_and_rates(path) == ([10], [110, 5])


def test_a_reaction_that_is_its_own_rate_is_refused(tmp_path):
    def circle(model):
        model.getReaction("make").getKineticLaw().setMath(libsbml.parseL3Formula("lose"))

    with pytest.raises(EpiwkbError, match="circular"):
        load_model(write(tmp_path, "make", edit=circle))


def test_a_value_that_is_set_means_what_it_would_in_the_file(tmp_path):
    pairs = load_model(write(tmp_path, "X * (X - N)", edit=dimerising()))
    for value, rate in ((7, 100 * (10 - 7)), (1, 100 * 99 / 10)):
        system = System(pairs.with_parameters({"N_sbml": value}), 10)
        assert system.rates(system.start)[1] == pytest.approx(rate)

    def one_way_for_now(model):
        model.getReaction("lose").setReversible(True)
        model.getParameter("N").setValue(0)

    with pytest.raises(EpiwkbError, match="net rate"):
        load_model(write(tmp_path, "k * X - N", edit=one_way_for_now)).with_parameters({"N_sbml": 1})


def test_a_reaction_as_a_symbol_scales_as_that_reaction(tmp_path):
    def follow(model):
        model.getReaction("make").getKineticLaw().setMath(libsbml.parseL3Formula("lose"))

    assert start_and_rates(write(tmp_path, "pairs(3, X)", edit=dimerising(follow)), 10)[1] == pytest.approx([2970] * 2)


def test_a_reservoir_has_its_own_value_in_a_reversible_law(tmp_path):
    path = write(tmp_path, "X * (Source - 1)", edit=lambda model: model.getReaction("lose").setReversible(True))
    assert start_and_rates(path)[1][1] == 20


def test_a_net_rate_is_one_at_any_time_and_a_season_is_none(tmp_path):
    def reversible(law):
        return write(tmp_path, law, edit=lambda model: model.getReaction("lose").setReversible(True))

    with pytest.raises(EpiwkbError, match="net rate"):
        load_model(reversible("piecewise(k * X - N, time > 10, 0)"))
    assert start_and_rates(reversible("(N + k * cos(time + pi)) * X"))[1][1] == pytest.approx(20)
