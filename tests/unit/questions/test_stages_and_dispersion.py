"""The built-in models against independent values, and what dispersion adds to a stated error."""

import numpy as np
import pytest
from helpers import warning_of
from reference import SHARED
from scipy import optimize, stats

import epiwkb
from epiwkb import check, load_model, outbreak
from epiwkb.errors import noted_warnings
from epiwkb.methods.exact import outbreak_scope
from epiwkb.model.process.system import System
from epiwkb.model.structure.turns import taking_turns
from epiwkb.questions.answers.outbreak import pose

slow = pytest.mark.slow
needs_the_uk = pytest.mark.skipif(not (SHARED / "data").exists(), reason="needs ../shared/data")


def content(species, *reactions, **more):
    """From reactions written as 'A -> B : rate', or 'A -> B : rate : stages'."""
    entries = [dict(zip(("reaction", "rate", "stages"), text.split(":"), strict=False)) for text in reactions]
    return {"species": species, "reactions": entries} | more


def total_progeny(mean, k, sizes):
    """Dwass: j cases in all have j − 1 offspring between them, which is negative binomial with shape j k."""
    return stats.nbinom.pmf(sizes - 1, sizes * k, k / (k + mean)) / sizes


def test_the_school_to_six_digits():
    """The values are from code independent of epiwkb, for 71 susceptibles and four infectious stages."""
    law = outbreak("school", method="exact").table.set_index("count")["probability"]
    assert [law[1], law.loc[20:].sum(), law.loc[60:].sum()] == pytest.approx(
        [0.23016115, 0.59279522, 0.10329227], abs=1e-8
    )


@pytest.mark.parametrize(
    ("above", "tail"), [(1, 1 - 0.7402143), (9, 6.043994e-2), (99, 2.520092e-3), (499, 3.625308e-6)]
)
def test_the_tails_of_chains_are_within_their_stated_errors(above, tail):
    summary = outbreak("chains", above=above).summary
    assert abs(summary["probability_above"] - tail) <= summary["probability_above_error"] < 0.01 * tail


@pytest.mark.parametrize(("mean", "k"), [(1.5, 0.5), (2.5, 0.1), pytest.param(15, 0.3, marks=slow)])
def test_the_chance_of_taking_off(mean, k):
    dying_out = optimize.brentq(lambda q: (1 + mean * (1 - q) / k) ** -k - q, 0, 0.99)
    with warning_of("followed until it passed 20"):
        summary = outbreak("chains", parameters={"R": mean, "k": k}, above=20).summary
    assert summary["branching_probability_major"] == pytest.approx(1 - dying_out, rel=5e-4)
    assert summary["r0"] == pytest.approx(mean)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=slow) for seed in range(2, 8))])
def test_the_stated_error_covers_the_classes(seed):
    """With few classes, so that their error is the one that matters."""
    random = np.random.default_rng(seed)
    mean, k, stages = random.uniform(0.3, 3), np.exp(random.uniform(-3, -0.2)), random.integers(1, 4)
    dispersion = {"I": {"k": k, "classes": random.integers(3, 6)}}
    source = content(
        {"E": 1, "I": 0}, f"-> E : {mean} * I", "E -> I : E", f"I -> : I : {stages}", dispersion=dispersion
    )
    with noted_warnings():
        result = outbreak(source, above=30, method="exact")
    law, sizes = result.table.set_index("count")["probability"].loc[:30], np.arange(1, 31)
    off = np.abs(np.cumsum(law.to_numpy() - total_progeny(mean, k, sizes)))
    assert 0.005 * result.summary["cumulative_error"] < off.max() < result.summary["cumulative_error"]
    assert off[-1] < result.summary["probability_above_error"]


def test_the_classes_follow_the_error_that_is_wanted_and_the_mean(tmp_path):
    def classes(**asked):
        outbreak("chains", **asked).save(tmp_path / "r.parquet")
        return int(epiwkb.read_table(tmp_path / "r.parquet").attrs["model"]["dispersion"]["I"]["classes"])

    assert classes(error=0.001) > classes() == check("chains")["classes"]["I"]
    assert check("chains", parameters={"R": 15})["classes"]["I"] > classes()


def test_an_event_that_raises_transmission_asks_for_more_classes():
    raised = load_model("chains").definition | {"events": [{"when": "I > 5", "set": {"R": 15}}]}
    assert check(raised)["classes"] == check("chains", parameters={"R": 15})["classes"]


def test_what_is_shed_counts_for_its_infections():
    reactions = "I -> I + W : 500 * I", "W -> : 10 * W", "S -> I : 0.3 * S * W / 1000", "I -> : I"
    source = content({"S": 1000, "I": 1, "W": 0}, *reactions, dispersion={"I": 0.2})
    assert check(source)["classes"] == check("chains", parameters={"R": 15})["classes"]


def test_only_transmission_is_weighted():
    """Not births, admissions, vaccination that follows the cases, or tracing."""
    infections = "S -> E : S * (I / (S + I) + 0.01)", "V -> E : V * (I - I / 2) / 9"
    others = (
        "-> S : S + I",
        "I -> I + H : I",
        "S -> V : S * I",
        "E -> Q : E * I",
        "Q -> I : Q",
        "E -> I : E",
        "I -> : I",
    )
    model = load_model(
        content(dict.fromkeys("SVEQIH", 1), *infections, "S -> E : S / 99", *others, dispersion={"I": 0.2})
    )
    weighted = [reaction.rate for reaction in model.plain.reactions if "weighted" in reaction.rate]
    assert weighted == ["S * (I_weighted / (S + I) + 0.01)", "V * (I_weighted - I_weighted / 2) / 9"]


@pytest.mark.parametrize(
    "refill",
    [{"events": [{"when": "t >= 1", "move": {"V -> S": 1}}]}, {"events": [{"when": "t > 1", "set": {"S": 199}}]}, {}],
)
def test_the_classes_allow_for_susceptibles_that_come_later(refill):
    reactions = "S -> I : 15 * S * I / 200", "I -> : I", *(() if refill else ["V -> S : V"])
    later = content({"S": 0, "V": 199, "I": 1}, *reactions, dispersion={"I": 0.2}, **refill)
    assert check(later)["classes"] == check("chains", parameters={"R": 15})["classes"]


def test_cases_that_never_infect_are_offspring_too():
    reactions = "S -> I : 0.4 * S * I / 1e5", "S -> A : 0.4 * S * I / 1e5", "I -> : I"
    summary = outbreak(
        content({"S": 1e5, "I": 1, "A": 0}, *reactions, dispersion={"I": 0.2}), species="I + A", above=1
    ).summary
    assert summary["probability_above"] == pytest.approx(1 - 5**-0.2, abs=summary["probability_above_error"])


def test_without_transmission_there_is_only_the_first_case():
    assert outbreak("chains", parameters={"R": 0}).table["count"].tolist() == [1]


def test_a_slow_unit_of_time_changes_no_chance():
    reactions = "I -> 2 I : 1.5e-6 * I", "I -> : 1e-6 * I"
    with warning_of("followed until"):
        summary = outbreak(content({"I": 1}, *reactions, dispersion={"I": 0.5}), above=20).summary
    assert summary["branching_probability_major"] == pytest.approx(0.2324081, rel=1e-4)


@pytest.mark.parametrize(
    ("reactions", "doubt"),
    [
        (("P -> I : P", "I -> : I", "-> P : 0.1 * I + 1 - exp(-0.1 * I)"), "4.% of what a case transmits is the same"),
        (("P -> I : P", "I -> : I", "-> P : 0.3 * (P + I)"), "also infects while in P"),
        (
            ("P -> I : P", "I -> : I : 3", "I -> : 0.2 * I", "-> P : 0.3 * I"),
            "18% of cases leave I by a reaction without",
        ),
    ],
)
def test_a_course_that_k_does_not_describe_is_warned_of(reactions, doubt):
    with warning_of(doubt):
        check(content({"P": 1, "I": 0}, *reactions, dispersion={"I": 0.2}))


def test_an_infection_that_cannot_be_weighted_is_refused_or_warned_of():
    reactions, species = ["S -> I : S * (1 - exp(-I / 99))", "I -> R : I"], {"S": 98, "I": 1, "R": 0}
    with pytest.raises(epiwkb.EpiwkbError, match="no rate of infection is in proportion to I"):
        check(content(species, *reactions, dispersion={"I": 0.2}))
    with warning_of("100% of what a case transmits"):
        check(content(species, *reactions, "R -> I : R * I / 1e4", dispersion={"I": 0.2}))


def test_too_few_classes_are_warned_of():
    with warning_of("too few classes"):
        outbreak(load_model("chains").with_sections(dispersion={"I": {"k": "k", "classes": "2"}}))


def test_the_long_run_with_dispersion_has_the_mean_of_its_branching():
    source = content({"I": 3}, "-> I : 0.5 * I + 2", "I -> : I", dispersion={"I": 0.5})
    with noted_warnings():
        assert epiwkb.distribution(source, method="gaussian").summary["mean"] == pytest.approx(4)


def test_extinction_from_a_start_lets_the_first_case_draw():
    """Where nobody is infected, the time is that of one recovery, whatever the class."""
    source = content({"S": 1, "I": 1}, "S -> I : 3 * S * I", "I -> : I", dispersion={"I": {"k": 0.5, "classes": 6}})
    time = epiwkb.extinction(source, start={"I": 1}, method="exact").summary["mean_time"]
    # A second case comes with the chance 1 − (1 + 3 / k)^−k, and then adds half a period on average.
    assert time == pytest.approx(1 + (1 - 7**-0.5) / 2, rel=1e-3)


IN_TURNS = {
    "hospital": (
        content(
            {"S": 6, "I": 2, "H": 0, "R": 1},
            *("S -> I : S * (2 * I + H / 2) / (S + I + H + R)", "I -> H : I / 4 : 2", "I -> R : I : 2", "H -> R : H"),
        ),
        "H",
    ),
    "two kinds": (
        content(
            {"S": 4, "V": 3, "A": 0, "I": 1},
            *(
                "S -> I : (I + A) * S / 8",
                "S -> A : (I + A) * S / 16",
                "V -> A : I * V / 9",
                "I -> : I : 3",
                "A -> : A",
            ),
        ),
        "A + I",
    ),
    "shedding": (
        content({"S": 3, "I": 1, "W": 0}, "-> W : I / 5", "W -> : 9 * W", "S -> I : S * W", "I -> : I : 2"),
        "I",
    ),
}


@pytest.mark.parametrize("name", ["hospital", *(pytest.param(name, marks=slow) for name in ("two kinds", "shedding"))])
def test_cases_that_take_turns_have_the_same_final_size(name, monkeypatch):
    source, species = IN_TURNS[name]
    results = []
    for seconds in (0, 1e9):
        monkeypatch.setattr(outbreak_scope, "SECONDS_FOR_A_DURATION", seconds)
        results.append(outbreak(source, species=species, method="exact"))
    if name == "shedding":  # Its states recur, so only its plain file is solved in full.
        results[1] = outbreak(load_model(source).plain.model_dump(), species=species, method="exact")
    assert [result.summary["mean_duration"] is None for result in results] == [True, False]
    assert results[0].table["probability"].tolist() == pytest.approx(results[1].table["probability"].tolist(), rel=1e-8)


@pytest.mark.parametrize(
    "reaction", ["S -> R : S / 9", "R -> I : R * I * I", "I -> R : I * I", "S -> A : S * A", "I -> A : I", "I -> S : I"]
)
def test_cases_do_not_take_turns_where_the_order_matters(reaction):
    def small(*more):
        reactions = "S -> I : S * (I + A)", "A -> I : A", "I -> R : I : 2", *more
        problem = pose(System(load_model(content({"S": 3, "A": 1, "I": 0, "R": 1}, *reactions))), "I", "final-size")
        return taking_turns(problem.system, problem.species, problem.gone)

    assert small() is not None
    assert small(reaction) is None


def united_kingdom(contacts=SHARED / "data/uk-contacts.csv"):
    """R₀ is 1.5, since the matrix's spectral radius is 12.286455."""
    return content(
        {"S": "n - I", "E": 0, "I": {"[18,40)": 20}, "H": 0, "R": 0},
        *("S -> E : 1.5 / 12.286455 / 3 * S * contacts(I / n)", "E -> I : E / 2", "H -> R : H / 7"),
        *("I -> H : severe * I / 3", "I -> R : (1 - severe) * I / 3"),
        groups=SHARED / "data/uk-ages.csv",
        mixing={"contacts": contacts},
        parameters={"severe": [0.01, 0.002, 0.005, 0.015, 0.06]},
    )


@slow
@needs_the_uk
def test_the_attack_rates_by_age_are_those_of_the_final_size_equation():
    """The mean of 200 runs has a standard error of at most 0.05%."""
    table = epiwkb.simulate(united_kingdom(), 1e6, until=1000, points=2, runs=200).table
    last = table[(table["time"] > 0) & (table["R"] > 1000)]
    sizes = check(united_kingdom(), 1e6)["groups"]
    rates = [last[f"R_{group}"].mean() / size for group, size in sizes.items()]
    assert rates == pytest.approx([0.4160682, 0.6888703, 0.5379381, 0.4639496, 0.3042623], rel=0.002)
    with warning_of("looks transposed"):
        check(united_kingdom({"file": SHARED / "data/uk-contacts.csv", "transposed": True}))


@pytest.mark.long
@needs_the_uk
def test_the_peak_in_hospital_is_that_of_independent_runs():
    """Those gave a mean of 451.6 ± 0.3, and P(over 480) = 0.077 ± 0.004. The tolerances are three errors of both."""
    asked = {"species": "H", "measure": "peak", "above": 480, "method": "simulation", "runs": 4000}
    summary = outbreak(united_kingdom(), 5e5, **asked).summary
    assert summary["major_mean"] == pytest.approx(451.6, abs=1.3)
    assert summary["probability_above"] == pytest.approx(0.077, abs=0.018)


def test_chains_take_a_dispersion_over_one():
    """By Dwass's formula, a chain has n cases with the chance that n cases have n − 1 offspring, over n."""
    n = np.arange(1, 21)
    truth = 1 - (stats.nbinom(2 * n, 2 / 2.9).pmf(n - 1) / n).sum()
    summary = outbreak("chains", parameters={"R": 0.9, "k": 2}, above=20).summary
    assert summary["probability_above"] == pytest.approx(truth, rel=1e-6)
