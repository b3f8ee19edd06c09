"""What `outbreak` makes of a model: when it is over, R₀, the line between the modes, and what it refuses."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, cli, model, warning_of
from scipy import stats
from scipy.integrate import solve_ivp

from epiwkb import EpiwkbError, distribution, load_model, outbreak, read_table
from epiwkb.dynamics.branching import branching
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import ending_of

SBML = Path(__file__).parents[4] / "shared" / "sbml"
HOSPITAL = model(
    {"S": 90, "E": 0, "I": 1, "H": 0, "D": 0},
    *("S -> E : S * (2 * I + H) / 91", "E -> I : E", "I -> H : I", "H -> D : 2 * H", "-> S : 1", "S -> : S / 90"),
)


@pytest.mark.parametrize(
    ("source", "species", "expected"),
    [
        (HOSPITAL, "I", "EIH"),
        (HOSPITAL, "D", "EIH"),
        (HOSPITAL, "S", None),
        (load_model("sir"), "I", None),
        (model({"T": 5, "I": 0, "V": 20}, "T + V -> I : T * V", "I -> I + V : I", "V -> : V", "I -> : I"), "I", "IV"),
        (load_model("seir").with_parameters({"eta": 0}), "E", "EI"),
        (model({"S": 9, "I": 1}, "S + I -> 2 I : S * I"), "I", "S"),
        (model({"S": 9, "I": 1, "R": 0}, "S + I -> 2 I : S * I", "S -> I : S", "I -> R : I"), "I", "SI"),
        (model({"S": 9, "I": 1}, "S + I -> 2 I : S * (10 - S)", "I -> S : I"), "I", "I"),
        (model({"S": 9, "I": 1}, "S + I -> 2 I : S * I / (S + I)", "I -> : I"), "I", "I"),
    ],
)
def test_it_is_over_when_the_infected_are_gone(source, species, expected):
    ending = ending_of(System(source, 1000), source.index(species))
    assert (ending and "".join(source.species[each] for each in ending.species)) == expected


@pytest.mark.parametrize(
    ("source", "infected", "number", "chance"),
    [
        (load_model("closed-seir").with_parameters({"beta": 3}).with_starts({2: 2}), "EI", 3, 1 - 1 / 9),
        (load_model("closed-sir").with_parameters({"vaccinated": 0.6}), "I", 0.802, 0),
        # A counter changes nothing, and a virion is used up when it infects.
        (model({"S": 9, "I": 1, "C": 0}, "S + I -> 2 I + C : 2 * S * I / 10", "I -> : I"), "I", 2, 0.5),
        (
            model({"T": "N", "I": 1, "V": 0}, "T + V -> I : T * V / N", "V -> : 19 * V", "I -> 10 V : I"),
            *("IV", 0.5005, 0),
        ),
        # Each case has a geometric number of pairs: q = 1 / (2 − q²).
        (model({"I": 1}, "I -> 3 I : I", "I -> : I"), "I", 2, (3 - np.sqrt(5)) / 2),
        # Bartlett (1964): (R₁ R₂ − 1) / (R₂ (R₁ + 1)) from one host, who infects R₁ vectors.
        (
            model(
                {"S": "N", "I": 1, "M": "N", "V": 0},
                *("S + V -> I + V : 2 * S * V / N", "M + I -> V + I : 3 * M * I / N"),
                *("I -> : I", "V -> : V"),
            ),
            *("IV", np.sqrt(6), 5 / 8),
        ),
    ],
)
def test_the_branching_process(source, infected, number, chance):
    found = branching(System(source, 1000), tuple(map(source.index, infected)))
    assert found == pytest.approx((number, chance), rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "reason", "chance"),
    [
        ({}, "trough", 0.497934),
        ({"major": 1}, "as given", 1 - 1 / 2.998),
        ({"start": {"I": 200}}, "half way", 1),
        ({"parameters": {"beta": 0.7}}, "one mode", None),
    ],
)
def test_the_line_between_minor_and_major(arguments, reason, chance):
    summary = outbreak("closed-sir", 1000, **arguments).summary
    assert reason in summary["major_line_is"]
    assert summary.get("probability_major") == pytest.approx(chance, abs=1e-6)


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        ("sir", {"size": 1e4}, "need not end.*--until 100, or add --set eta=0"),
        ("sis", {"size": 1e3, "parameters": {"eta": 0}}, "settle at an endemic state.*--until"),
        (model({"I": 1}, "I -> 2 I : 2 * I", "I -> : I"), {}, "grow past any count.*--until 7"),
        (model({"I": 1}, "I -> 2 I : 2 * I", "I -> : I"), {"until": 100}, "earlier --until"),
        ("closed-sir", {"size": 10, "start": {"I": 0}}, "over at the start.*--start I=1"),
        ("closed-sir", {"size": 10, "species": "S"}, "no reaction adds to S"),
        ("closed-sir", {"size": 10, "measure": "peek"}, "Did you mean 'peak'"),
        ("closed-sir", {"size": 10, "until": 0}, "until: 0 is not positive"),
        ("closed-sir", {"size": 10, "method": "wkb"}, "does not answer `outbreak`"),
        ("closed-seir", {"size": 1e6, "method": "exact"}, "would take about.*'auto'"),
        ("closed-sir", {"size": 1e9, "method": "simulation"}, "Give --events"),
        (model({"I": 1}, "I -> 2 I : I * (2.5 - I)", "I -> : I"), {"method": "exact"}, "has the rate -1.5"),
        (model({"I": 1}, "I -> 2 I : I * (2.5 - I)", "I -> : I"), {"measure": "peak"}, "has the rate -1.5"),
        (
            model(
                {"I": 1, "A": 0, "B": 0}, "I -> A : I", "I -> : I", "A -> B : A", "B -> A : B", "B -> I : B * (B > 1)"
            ),
            *({}, "never does from"),
        ),
    ],
)
def test_a_refusal_names_the_remedy(source, arguments, message):
    with pytest.raises(EpiwkbError, match=message):
        outbreak(source, **arguments)


def test_batches_make_no_mode_of_their_own():
    source = model({"I": 1, "E": 0}, "I -> I + 3 E : 0.1 * I", "E -> I : E", "I -> : I")
    assert outbreak(source).summary["major_above"] is None


def test_a_rare_way_to_an_endemic_state_leaves_no_mean_duration():
    source = model({"I": 1}, "I -> 2 I : 0.1 * I + 6 * I * (I - 1) / N", "I -> : I + 5 * I * (I - 1) * (I - 2) / N^2")
    with warning_of("by rare chance"):
        assert outbreak(source, 1000, measure="peak").summary["mean_duration"] is None


@pytest.mark.parametrize(
    "extra", ["S + I -> 2 I : S * I^0.9 / N", "I -> R : 1.5 * min(I, 1)", "I -> R : I / (0.1 + I)"]
)
def test_cases_that_do_not_act_alone_have_no_branching_process(extra):
    source = model({"S": "N - 1", "I": 1, "R": 0}, "S + I -> 2 I : 2 * S * I / N", "I -> R : I", extra)
    assert branching(System(source, 1000), (1,)) == (None, None)


def test_imports_that_run_out_are_warned_of():
    source = model({"S": 9, "I": 1}, "S + I -> 2 I : S * I / 5", "S -> I : 1e-4 * S", "I -> : I")
    with warning_of("runs until no S is left"):
        assert outbreak(source).summary["mean"] == pytest.approx(10)


def test_a_start_leaves_a_tally_alone():
    source = model({"S": "N - 1", "I": 1, "C": 0, "R": 0}, "S + I -> 2 I + C : 2 * S * I / N", "I -> R : I")
    assert outbreak(source, 100, species="C", start={"S": 50, "R": 49}).summary["start"] == {
        "S": 50,
        "I": 1,
        "C": 0,
        "R": 49,
    }


def test_a_question_about_the_long_run_points_here():
    with pytest.raises(EpiwkbError, match="`epiwkb outbreak --species I`"):
        distribution("closed-sir", 100)


def test_a_start_that_changes_a_total_is_warned_of():
    with warning_of("changes the conserved total of S, I, R from 100 to 104"):
        assert outbreak(FAULTS / "closed-sir.yaml", start={"I": 5}).table["count"].max() == 104


def test_a_count_that_is_certain_or_out_of_reach():
    found = [outbreak("closed-sir", 50, above=above).summary["probability_above"] for above in (0, 50, 10**9)]
    assert found == [1, 0, 0]
    with warning_of("too rare.*is under"):
        summary = outbreak("closed-sir", 3000, above=2990, parameters={"beta": 0.5}).summary
    assert summary["probability_above"] is None
    assert summary["probability_above_at_most"] < 1e-290


@pytest.mark.parametrize("method", ["simulation", "splitting"])
def test_repeats_itself_on_any_number_of_threads(method):
    first, second = (outbreak("closed-sir", 25, method=method, runs=1e4, threads=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_the_command(tmp_path):
    files = "--out", tmp_path / "peak.parquet", "--plot", tmp_path / "peak.png"
    process = cli("outbreak", "closed-sir", "--size", 30, "--measure", "peak", "--above", 20, "--json", *files)
    table = read_table(tmp_path / "peak.parquet")
    assert list(table) == ["count", "probability", "stderr"]
    assert json.loads(process.stdout)["probability_above"] == pytest.approx(table["probability"][20:].sum())
    assert (tmp_path / "peak.png").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.skipif(not SBML.exists(), reason="the outside files are not here")
@pytest.mark.parametrize(
    ("number", "size", "species", "warnings"),
    [("0958", None, "Infectious", 1), ("0984", None, "Infected", 1), ("1045", 787402, "Infected", 1)],
)
@pytest.mark.long
def test_published_models_follow_their_rate_equations(number, size, species, warnings):
    source = load_model(SBML / f"BIOMD000000{number}.xml")
    system = System(source, size)
    changes = np.c_[system.changes, system.changes[:, source.index(species)].clip(min=0)]
    start = np.r_[system.start_counts, system.start_counts[source.index(species)]]
    path = solve_ivp(lambda _, n: system.rates_of_counts(n[:-1]) @ changes, (0, 5000), start, "LSODA", rtol=1e-9)
    with warning_of(*["no method met the aim"] * warnings):
        summary = outbreak(source, size, species=species).summary
    assert summary["major_mean"] == pytest.approx(path.y[-1, -1], rel=1e-3)
    assert abs(summary["probability_major"] - summary["branching_probability_major"]) < summary["cumulative_error"]


@pytest.mark.parametrize("number", [1, 1.5])
def test_a_chain_with_no_mean_size_still_has_a_tail(number):
    """By the hitting-time theorem, a size n needs n − 1 infections among 2 n − 1 events."""
    with warning_of("followed until it passed 100"):
        result = outbreak(FAULTS / "chain.yaml", above=100, parameters={"R": number})
    n = np.arange(1, 101)
    law = stats.binom(2 * n - 1, number / (1 + number)).pmf(n - 1) / (2 * n - 1)
    assert result.table["probability"].to_numpy() == pytest.approx(law, rel=1e-10)
    assert result.summary["probability_above"] == pytest.approx(1 - law.sum(), rel=1e-10)
    assert result.summary["mean"] is result.summary["mean_duration"] is None


def test_a_peak_without_bound_is_the_gamblers_ruin():
    with warning_of("followed until it passed 9"):
        summary = outbreak(FAULTS / "chain.yaml", measure="peak", above=9, parameters={"R": 2}).summary
    assert summary["probability_above"] == pytest.approx(0.5 / (1 - 0.5**10))
