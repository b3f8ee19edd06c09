import re
import tomllib
from pathlib import Path

import pytest
import yaml
from helpers import FAULTS

from epiwkb import EpiwkbError
from epiwkb.questions.table import QUESTIONS
from epiwkb.study.asking import askings
from epiwkb.study.figures import figures
from epiwkb.study.overrides import pack, read_overrides
from epiwkb.study.plan import Study

ROOT = Path(__file__).parents[3]


def study(tmp_path, text, **overrides):
    (tmp_path / "c.yaml").write_text(text)
    return Study([tmp_path / "c.yaml"], overrides)


def test_the_shipped_file_states_the_defaults(tmp_path):
    assert Study([ROOT / "config.yaml"], {}).resolved() == study(tmp_path, "").resolved()


def test_the_resolved_config_is_itself_a_config(tmp_path):
    first = study(tmp_path, "scenarios: {a: {beta: 1/2}, b: }\nsizes: 1e6").resolved()
    assert study(tmp_path, yaml.safe_dump(first)).resolved() == first


def test_numbers_and_names_as_people_type_them(tmp_path):
    found = study(tmp_path, "sizes: [1e5, 200_000, 3.0E+05]\nscenarios: {NO: {gamma: 1/7}}\nseed: 010", seed="5")
    assert (found.sizes, found.scenarios, found.config.seed) == ([100_000, 200_000, 300_000], ["NO"], 5)
    assert found.models["NO"].parameters["gamma"] == 1 / 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nsizs: [1e5]", "line 2.*Did you mean 'sizes'"),
        ("simulation:\n  event: 1e9", "line 2.*Did you mean 'events'"),
        ("sizes: [1,5e5]", "line 1.*ambiguous"),
        ("sizes: [100,000]", "line 1.*ambiguous"),
        ("sizes: [1e5, 100000]", "line 1.*duplicate"),
        ("sizes: [0]", "line 1.*too few"),
        ("methods: [wbk]", "line 1.*Did you mean 'wkb'"),
        ("scenarios:\n  a: {bta: 1}", "line 2.*Did you mean 'beta'"),
        ("scenarios:\n  ../a: {}", "line 2.*names files"),
        ("scenarios:\n  a: {eta: 0}\nmethods: [wkb]", "line 2.*absorbing"),
        ("species: i", "line 1.*Did you mean 'I'"),
        ("model: sirr", "line 1.*Did you mean 'sir'"),
        ("model: sis", "uses N"),
        ("model: seir\nsizes: [1e6]\nmethods: [exact]", "one or two independent species"),
        ("- 1", "key: value"),
    ],
)
def test_refusals_name_the_place(tmp_path, text, message):
    with pytest.raises(EpiwkbError, match=f"c.yaml.*{message}"):
        study(tmp_path, text)


def test_another_model_gets_the_methods_and_figures_that_suit_it(tmp_path):
    found = study(tmp_path, "model: seir\nsizes: [1e6]")
    assert found.methods == {("default", 10**6): ["wkb-path", "gaussian", "simulation", "splitting"]}
    names = figures(found, askings(found))
    assert "distributions_default" in names
    assert not any(name.startswith(("fig", "joint", "accuracy")) for name in names)


def test_a_questions_section_is_checked_before_any_job(tmp_path):
    base = "model: sis\nsizes: [100]\n"
    assert study(tmp_path, base + "cases: {every: 7}", **{"cases.above": "9"}).config.cases.above == 9
    for section, message in {
        "{reported: 0.5}": "needs the key 'every'",
        "{every: 0}": "cases.every: 0 is not positive",
        "{every: 1, observed: none.csv}": "none.csv: cannot be read",
        "{every: 1, method: exact}": "unknown method 'exact'",
        "{every: 1, seed: 2}": "unknown key 'seed'",
    }.items():
        with pytest.raises(EpiwkbError, match=f"line 3.*{message}"):
            study(tmp_path, f"{base}cases: {section}")


def test_a_file_is_relative_to_the_config_unless_an_override_names_it(tmp_path, monkeypatch):
    (tmp_path / "run").mkdir()
    monkeypatch.chdir(tmp_path / "run")
    for path in ("a.csv", "run/b.csv"):
        (tmp_path / path).write_text("1")
    text, question = "model: sis\nsizes: [100]\ncases: {every: 1, observed: a.csv}", QUESTIONS["cases"]
    assert study(tmp_path, text).inputs(question)["observed"] == "../a.csv"
    assert study(tmp_path, text, **{"cases.observed": "b.csv"}).inputs(question)["observed"] == "b.csv"


def test_a_new_sections_name_may_still_hold_an_anchor(tmp_path):
    found = study(tmp_path, "model: sis\nsizes: [100]\ncases: &few {events: 1e6}\nsimulation: *few")
    assert (found.config.simulation.events, "cases" in found.resolved()) == (10**6, False)


def test_the_environment_and_the_pins_keep_step_with_the_project():
    from packaging.requirements import Requirement

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = set(yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"])
    needs = {re.sub(r"\[.*\]", "", need) for need in project["dependencies"]}
    needs |= {need for extra in ("sbml", "slurm") for need in project["optional-dependencies"][extra]}
    assert conda == needs | {"pip", f"python{project['requires-python']}"}
    lines = (ROOT / "constraints.txt").read_text().lower().replace("_", "-").splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    extras = [need for group in project["optional-dependencies"].values() for need in group]
    for need in map(Requirement, [*project["dependencies"], *extras]):
        assert pins[need.name] in need.specifier


def overridden(tmp_path, *entries, text="scenarios: {a: {beta: 1}, b: {}}\nsimulation: {replicates: 3}"):
    return study(tmp_path, text, **read_overrides([pack(list(entries))]))


def test_overrides_are_read_as_the_file_is(tmp_path):
    found = overridden(tmp_path, "simulation.events=1e6", "scenarios.b.gamma=1/5", "exact={memory: 1}", "seed=010")
    assert (found.config.simulation.events, found.config.simulation.replicates, found.config.seed) == (10**6, 3, 10)
    assert found.config.scenarios == {"a": {"beta": 1}, "b": {"gamma": 0.2}}
    (tmp_path / "m.yaml").write_text(
        "species: {X: 1, Inf: 1}\nreactions: [{reaction: X -> Inf, rate: X}, {reaction: Inf -> X, rate: Inf}]"
    )
    assert overridden(tmp_path, "species=Inf", text="model: m.yaml\nspecies: X\nmethods:").species == "Inf"


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("sizes=[1,500]", "ambiguous"),
        ("sizes=1,500", "ambiguous"),
        ("simulation.event=1e6", "Did you mean 'events'"),
        ("seed.a=1", "seed"),
        ("sizes=[1e5", "not valid YAML"),
        ("figures", "needs a key and a value"),
    ],
)
def test_bad_overrides(tmp_path, entry, message):
    with pytest.raises(EpiwkbError, match=f"--config.*{message}"):
        overridden(tmp_path, entry)


def test_scenarios_can_be_merged_from_others(tmp_path):
    text = "base: &base {beta: 1, eta: 1e-5}\nscenarios:\n  a: *base\n  b: {<<: *base, beta: 2}"
    assert study(tmp_path, text).config.scenarios == {"a": {"beta": 1, "eta": 1e-5}, "b": {"beta": 2, "eta": 1e-5}}


def test_a_study_warns_of_its_model_and_passes_over_a_counter(tmp_path):
    assert "has no N" in study(tmp_path, f"model: {FAULTS / 'size-ignored.yaml'}\nsizes: [1e6]").notes[0]
    found = study(tmp_path, f"model: {FAULTS / 'case-counter.yaml'}\nsizes: [200]")
    assert not found.notes + found.skipped
