import re
import tomllib
from pathlib import Path

import pytest
import yaml

from epiwkb import EpiwkbError
from epiwkb.study.config import Config
from epiwkb.study.figures import figures
from epiwkb.study.plan import Study

ROOT = Path(__file__).parents[2]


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
    assert found.methods == {("default", 10**6): ["gaussian", "simulation"]}
    assert "distributions_default" in figures(found)
    assert not any(name.startswith(("fig", "joint", "accuracy")) for name in figures(found))


def test_the_manual_lists_every_key():
    page = (ROOT / "docs" / "configuration.md").read_text().split("## Targets")[0]
    keys = []
    for name, field in Config.model_fields.items():
        inner = getattr(field.annotation, "model_fields", None)
        keys += [f"{name}.{key}" for key in inner] if inner else [name]
    assert re.findall(r"^\| `([\w.]+)` \|", page, re.MULTILINE) == keys


def test_the_environment_and_the_pins_keep_step_with_the_project():
    from packaging.requirements import Requirement

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = set(yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"])
    needs = {re.sub(r"\[.*\]", "", need) for need in project["dependencies"]}
    assert conda == needs | {"pip", f"python{project['requires-python']}"}
    lines = (ROOT / "constraints.txt").read_text().lower().replace("_", "-").splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    extras = [need for group in project["optional-dependencies"].values() for need in group]
    for need in map(Requirement, [*project["dependencies"], *extras]):
        assert pins[need.name] in need.specifier
