"""Groups, stages and dispersion are the reactions that one would have written by hand."""

from collections import Counter

import numpy as np
import pytest
import yaml
from by_hand import Epidemic
from helpers import cli, warning_of
from scipy import stats

import epiwkb
from epiwkb import EpiwkbError, check, load_model, outbreak
from epiwkb.errors import noted_warnings
from epiwkb.model.process.per_run import with_own_parameters
from epiwkb.model.process.system import System
from epiwkb.model.spec.shorthand.formulas import Rates
from epiwkb.model.structure.boundaries import group_sizes

AGES = """\
groups: {child: 0.3, adult: 0.5, senior: 0.2}
mixing: [[9, 5, 0.6], [3, 8, 1], [0.9, 2.5, 2]]
parameters: {beta: 0.05, k: 0.3, severe: {child: 0.002, adult: 0.01, senior: 0.06}}
species: {S: n - I, E: 0, I: {adult: 2}, H: 0}
reactions:
  - {reaction: S -> E, rate: beta * S * contacts(I / n)}
  - {reaction: E -> I, rate: E / 2, stages: 3}
  - {reaction: I -> H, rate: severe * I / 3, stages: 2}
  - {reaction: I ->, rate: (1 - severe) * I / 3, stages: 2}
  - {reaction: H ->, rate: H / 7}
"""


def written(tmp_path, text):
    (path := tmp_path / "m.yaml").write_text(text)
    return path


def jump_rates(system, counts, time):
    """The generator's row at some named counts: the rate of each named jump."""
    names, rates = system.model.species, Counter()
    values = system.rates_of_counts(np.array([counts.get(name, 0) for name in names]), time)
    for change, rate in zip(system.changes.tolist(), values, strict=True):
        rates[frozenset((name, step) for name, step in zip(names, change, strict=True) if step)] += rate
    return dict(+rates)


def law_of(source, size=None, **asked):
    with noted_warnings():  # Random contacts may look transposed, and there may be few classes.
        table = outbreak(source, size, method="exact", **asked).table
    return table.set_index("count")["probability"]


def assert_same_law(first, second, tolerance=1e-9):
    assert first.sub(second, fill_value=0).abs().max() < tolerance


@pytest.mark.parametrize("seed", range(25))
def test_shorthand_has_the_jumps_and_rates_of_the_model_by_hand(seed):
    random = np.random.default_rng(seed)
    epidemic = Epidemic.drawn(random)
    short, long = (System(load_model(source)) for source in (epidemic.shorthand(), epidemic.by_hand()))
    starts = dict(zip(short.model.species, short.start_counts, strict=True))
    assert [starts[name] for name in long.model.species] == long.start_counts.tolist()
    for time in (0.0, 5.0):
        counts = {name: int(random.integers(4)) for name in long.model.species}
        assert jump_rates(short, counts, time) == pytest.approx(jump_rates(long, counts, time), rel=1e-9)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
@pytest.mark.parametrize("has_timing", [False, True])
def test_shorthand_has_the_law_of_the_model_by_hand(seed, has_timing):
    """Small enough to solve exactly, and so with no dispersion beside a second group or an event."""
    epidemic = Epidemic.drawn(np.random.default_rng([1, seed]), most_groups=2 - has_timing, has_timing=has_timing)
    if has_timing or len(epidemic.sizes) > 1:
        epidemic.classes, epidemic.sizes = 0, [3] if has_timing else [2, 2]
    for asked in ({"species": "I"}, {"species": "H", "measure": "peak"}):
        assert_same_law(law_of(epidemic.shorthand(), **asked), law_of(epidemic.by_hand(), **asked))


def identical_groups(shares, stages, more):
    return {
        "groups": {f"g{index}": share for index, share in enumerate(shares)},
        "mixing": [list(shares)] * len(shares),
        "species": {"S": "n - I", "I": {"g0": 1}, "R": 0},
        "reactions": [
            {"reaction": "S -> I", "rate": "1.7 * S * contacts(I / n)"},
            {"reaction": "I -> R", "rate": "I", "stages": stages},
        ],
    } | more


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_identical_groups_are_one_group(seed):
    random = np.random.default_rng([2, seed])
    sizes, stages = random.integers(2, 4, 2 + seed % 2), int(random.integers(1, 4))
    more = {"dispersion": {"I": {"k": 0.5, "classes": 2}}} if seed in (2, 4) else {}
    several, one = (identical_groups(shares, stages, more) for shares in ((sizes / sizes.sum()).tolist(), [1]))
    for measure in ("final-size", "peak"):
        assert_same_law(*(law_of(source, sizes.sum(), measure=measure) for source in (several, one)))


def test_stages_keep_the_mean_of_a_wait_and_make_it_erlang():
    source = {"species": {"A": 1, "B": 0}, "reactions": [{"reaction": "A -> B", "rate": "A / 5", "stages": 4}]}
    assert law_of(source, species="B", until=3)[1] == pytest.approx(stats.gamma(4, scale=5 / 4).cdf(3), rel=1e-7)


def test_reactions_with_different_stages_race_on_clocks_of_their_own():
    reactions = [("A -> B", "A / 5", 3), ("A ->", "A / 4", 2), ("A ->", "A / 20", 1)]
    entries = [{"reaction": text, "rate": rate, "stages": stages} for text, rate, stages in reactions]
    first = stats.gamma(3, scale=5 / 3).expect(lambda t: stats.gamma(2, scale=2).sf(t) * np.exp(-t / 20))
    assert law_of({"species": {"A": 1, "B": 0}, "reactions": entries}, species="B")[1] == pytest.approx(first, rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "share", "weighted"),
    [
        ("b * S * I / (S + I)", "b * S * x / (S + I)", "b * S * x / (S + I)"),
        ("(1 + a * I) * I * exp(-I)", "(1 + a * I) * x * exp(-I)", "(1 + a * I) * x * exp(-I)"),
        ("S * force", None, "S * (b * x + eta)"),
        ("a * I - b * I * (I > 3)", "a * x - b * x * (I > 3)", "a * x - b * x * (I > 3)"),
        ("if(I > 2, a * I, 0)", "if(I > 2, a * x, 0)", "if(I > 2, a * x, 0)"),
        ("min(I, 5) * 1e-3", None, "min(x, 5) * 1e-3"),
        ("A * (N - I)", None, None),
        ("S * I ^ 2", None, None),
        ("S / I", None, None),
    ],
)
def test_what_a_rate_is_in_proportion_to(rate, share, weighted):
    rates = Rates({"force": "b * I + eta"})
    assert (rates.in_proportion(rate, "I", "x"), rates.weighted(rate, {"I": "x"})) == (share, weighted)


def test_a_rate_that_saturates_is_shared_among_the_stages():
    reactions = [{"reaction": "A ->", "rate": "min(A, 2)", "stages": 2}]
    system = System(load_model({"species": {"A": 4}, "reactions": reactions}))
    assert system.rates_of_counts(np.array([3, 1])).tolist() == [3, 1]
    assert system.rates_of_counts(np.array([0, 0])).tolist() == [0, 0]


def test_the_expansion_is_a_file_for_the_same_model(tmp_path):
    more = "dispersion: {I: k}\nlabels: {H: 'no: \"one\"'}\nevents: [{when: t > 3, set: {I: I + 1}, at_start: false}]\n"
    source = written(tmp_path, AGES + more)
    (plain := tmp_path / "plain.yaml").write_text(cli("check", source, "--size", 1000, "--expand").stdout)
    classes = check(source, 1000)["classes"]["I"]
    short = load_model(source).with_sections(dispersion={"I": {"k": "k", "classes": str(classes)}})
    long = load_model(plain)
    assert not long.draft.reactions
    assert (short.species, short.starts, short.labels) == (long.species, long.starts, long.labels)
    assert [(each.change, each.rate) for each in short.reactions] == [
        (each.change, each.rate) for each in long.reactions
    ]
    assert [(e.condition, e.assignments, e.at_start) for e in short.events] == [
        (e.condition, e.assignments, e.at_start) for e in long.events
    ]


@pytest.mark.parametrize("size", [7, 100, 12_345, 10**9 + 1])
def test_the_groups_are_whole_and_add_up_to_the_size(size):
    sizes = group_sizes(System(load_model(identical_groups([0.33, 0.33, 0.33], 1, {})), size))
    assert sum(sizes.values()) == size
    assert all(abs(each - size / 3) < 1 for each in sizes.values())


def test_one_groups_values_are_set_by_its_name(tmp_path):
    source = written(tmp_path, AGES)
    parameters = check(source, 100, parameters={"severe_senior": 0.5, "severe": 0.1, "beta_child": 0.2})["parameters"]
    assert [parameters[f"severe_{group}"] for group in ("child", "adult", "senior")] == [0.1, 0.1, 0.5]
    assert (parameters["beta_child"], parameters["beta_adult"]) == (0.2, 0.05)
    table = epiwkb.simulate(source, 100, until=1, points=2, start={"I_child": 3, "H_senior": 1}).table
    first = table.iloc[0]
    assert first[["I", "I_child", "I_adult", "S_child", "S_adult", "H"]].tolist() == [5, 3, 2, 27, 48, 1]
    assert not [name for name in table if "stage" in name]
    assert (table["E"] == table["E_child"] + table["E_adult"] + table["E_senior"]).all()
    for name, remedy in (("I", "I is a total.*I_child, I_adult"), ("I_child_stage2", "no species.*'I_child'")):
        with pytest.raises(EpiwkbError, match=remedy):
            outbreak(source, 100, start={name: 1})


def test_a_result_speaks_in_the_files_names(tmp_path):
    result = outbreak(written(tmp_path, AGES), 10, method="exact")
    assert "I_adult = 2" in str(result)
    assert "stage" not in str(result) + str(result.summary)
    result.save(tmp_path / "r.parquet")
    again = outbreak(epiwkb.read_table(tmp_path / "r.parquet").attrs["model"], 10, method="exact")
    assert again.table.equals(result.table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("senior: 0.2}", "senior: 0.1}", "line 1.*add up to 0.9"),
        ("child: 0.3", "child: 0", "line 1.*needs members"),
        (", [0.9, 2.5, 2]]", "]", "line 2.*3 rows of 3"),
        ("[9,", "[-9,", "line 2.*no number of contacts"),
        ("mixing:", "# mixing:", "line 6.*needs a matrix"),
        ("groups:", "# groups:", "line 2.*Add `groups`"),
        (", senior: 0.06", "", "line 3.*no value for the group senior"),
        ("{adult: 2}", "{adlut: 2}", "line 4.*Did you mean 'adult'"),
        ("{adult: 2}", "[1, 2]", "line 4.*2 values for 3 groups"),
        ("{adult: 2}", "900", r"line 4, species.S \(group child\).*starting count"),
        ("stages: 3", "stages: 2.5", "line 7.*whole number"),
        ("stages: 3", "stages: 1e9", "3,000,000,012 species, and the limit is 500"),
        ("E / 2", "1 / 2", "line 7.*multiply by E"),
        ("contacts(I / n)", "contact(I / n)", "line 6.*Did you mean 'contacts'"),
        ("contacts(I / n)", "contacts(" * 12 + "I" + ")" * 12, "line 6.*100,000 characters"),
        ("beta * S * ", "beta * ", "line 6.*'S -> E' would make S negative"),
        ("H ->, rate: H / 7", "-> H, rate: 1, stages: 2", "line 10.*one individual's wait"),
        ("H ->, rate: H / 7", "2 I -> H, rate: I * (I - 1)", "line 10.*only one I at a time"),
        ("H ->, rate: H / 7", "S_child + H_adult ->, rate: S * H", r"line 10.*S_child, or total\(S\)"),
        ("reactions:", "dispersion: {I: 5}\nreactions:", "line 5.*`stages: 5`"),
        ("reactions:", "dispersion: {E: k}\nreactions:", "line 5.*no rate of infection"),
        ("reactions:", "dispersion: {Z: k}\nreactions:", "line 5.*not a species"),
        ("reactions:", "dispersion: {I: 1 / N}\nreactions:", "line 5.*depends on N"),
        ("reactions:", "dispersion: {I: {k: k, clases: 4}}\nreactions:", "line 5.*Did you mean 'classes'"),
        ("reactions:", "dispersion: {I: {child: 0.1}}\nreactions:", "line 5.*a parameter that has one for each"),
        ("[9,", "[severe,", "line 2.*severe differs between groups"),
        ("reactions:", "schedules: {x: {0: severe}}\nreactions:", "line 5.*differs between groups"),
        ("reactions:", "events: [{when: t > 1, set: {I: I / 2}}]\nreactions:", "line 5.*`move: {I ->: 0.5}`"),
        ("reactions:", "events: [{when: t > 1, set: {beta: severe}}]\nreactions:", "line 5.*another value"),
        ("reactions:", "events: [{when: t > 1, move: {I -> Q: 0.1}}]\nreactions:", "line 5.*'Q' is not among"),
        ("reactions:", "derived: {I_child_stage1: 3}\nreactions:", "needs the name 'I_child_stage1'"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_place(tmp_path, old, new, message):
    assert old in AGES
    with pytest.raises(EpiwkbError, match=f"m.yaml.*{message}"):
        check(written(tmp_path, AGES.replace(old, new, 1)), 1000)


def test_a_group_with_nobody_in_it_is_refused():
    with pytest.raises(EpiwkbError, match="the group g1 has no members"):
        check(identical_groups([0.9, 0.1], 1, {}), 3)


def test_a_condition_in_each_group_that_changes_all_is_warned_of(tmp_path):
    with warning_of(r"line 11.*each group tests 'H > 2'.*total\(I\)"):
        check(written(tmp_path, AGES + "events: [{when: H > 2, set: {beta: 0.02}}]"), 1000)
    assert check(written(tmp_path, AGES + "events: [{when: total(H) > 2, set: {beta: 0.02}}]"), 1000)["events"] == 1


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("S: n - I", "S: N - I", "line 4.*every group starts with N - I"),
        ("I / 3, stages: 2", "I / 3, stages: 4", "line 9.*the two race"),
        ("contacts(I / n)", "I / N", "line 1.*never meet"),
        ("reactions:", "events: [{when: t > 1, set: {S: S - 1, H_adult: H_adult + 1}}]\nreactions:", "only once"),
        ("H ->, rate: H / 7", "E + H -> E + H, rate: E * H", "line 10.*keeps their stage"),
    ],
)
def test_likely_slips_are_warned_of(tmp_path, old, new, doubt):
    with warning_of(doubt):
        check(written(tmp_path, AGES.replace(old, new, 1)), 1000)


def test_one_who_returns_from_a_staged_reaction_keeps_the_other_clocks():
    reactions = [
        {"reaction": "I -> I + W", "rate": "5 * I", "stages": 2},
        {"reaction": "I ->", "rate": "I", "stages": 3},
    ]
    summary = outbreak({"species": {"I": 1, "W": 0}, "reactions": reactions}, species="W", method="exact").summary
    assert summary["mean_duration"] == pytest.approx(1)


def test_a_move_to_a_group_with_other_stages_keeps_how_far_one_is():
    source = identical_groups([0.5, 0.5], "m", {"parameters": {"m": [2, 4]}})
    source["reactions"].append({"reaction": "I_g0 -> I_g1", "rate": "I"})
    assert "I_g0_stage2 -> I_g1_stage3" in [each.reaction for each in load_model(source).plain.reactions]


def test_a_parameter_that_shapes_the_model_cannot_differ_between_runs():
    with pytest.raises(EpiwkbError, match="k cannot differ"):
        with_own_parameters(load_model("chains"), ["k"])


def test_eighteen_groups_with_stages_fit():
    source = yaml.safe_load(AGES.replace("stages: 2", "stages: 6").replace("stages: 3", "stages: 6"))
    source |= {"groups": dict.fromkeys(["adult", *map(str, range(17))], 1000), "mixing": np.ones((18, 18))}
    model = load_model(source | {"parameters": {"beta": 0.05, "severe": 0.01}})
    assert (len(model.species), model.default_size) == (18 * 14, 18_000)


def test_an_older_file_keeps_its_own_use_of_the_words(tmp_path):
    text = """\
groups: &values {n: 3, total: 2, contacts: 1, stages: 4, dispersion: 5}
mixing: &starts {X: n}
parameters: *values
species: *starts
reactions: [{reaction: X ->, rate: total * contacts * stages * dispersion * X}]
"""
    system = System(load_model(written(tmp_path, text)))
    assert system.rates(system.start).tolist() == [120]
