"""A program written against a release keeps working, and what it stored still opens. See tests/released."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import typer.main
from helpers import cli

import epiwkb
from epiwkb.cli.app import app
from epiwkb.study.config import Config

RELEASES = sorted(path.parent for path in (Path(__file__).parents[1] / "released").glob("*/commands.json"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)

HEADLINES = ("mean", "sd", "probability_above", "probability_zero", "mean_duration", "probability_major", "r0")
"""Keys that are compared by value. Errors and diagnostics may change."""


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


def samples():
    for release in RELEASES:
        for name in stored(release, "commands"):
            mark = pytest.mark.long if "splitting" in name else pytest.mark.slow
            yield pytest.param(release, name, marks=mark, id=f"{release.name}-{name}")


def paths(data, within=()):
    """Of every key, however deep."""
    if isinstance(data, list):
        return {path for item in data for path in paths(item, within)}
    if isinstance(data, dict):
        return {path for key, item in data.items() for path in {(*within, key), *paths(item, (*within, key))}}
    return set()


def config_keys(section, within=""):
    for name, field in section.model_fields.items():
        yield within + name
        if hasattr(field.annotation, "model_fields"):
            yield from config_keys(field.annotation, f"{within}{name}.")


@every_release
def test_no_flag_argument_or_config_key_is_lost(release):
    then, commands = stored(release, "interface"), typer.main.get_command(app).commands
    for name, flags in then["flags"].items():
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}, name
    assert set(then["arguments"]) <= set(epiwkb.__all__)
    for name, arguments in ((name, arguments) for name, arguments in then["arguments"].items() if arguments):
        parameters = inspect.signature(getattr(epiwkb, name)).parameters.values()
        now = [f"{each.name} {each.kind.name.lower()}" for each in parameters]
        by_position = [each for each in arguments if "positional" in each]
        assert set(arguments) <= set(now), name
        assert now[: len(by_position)] == by_position, name
    assert set(then["config"]) <= set(config_keys(Config))


@every_release
def test_every_stored_table_opens_with_its_model(release):
    tables = list(release.rglob("*.parquet"))
    assert len(tables) > 20
    for table in map(epiwkb.read_table, tables):
        assert len(table.columns)
        assert epiwkb.load_model(table.attrs["model"]).parameters == table.attrs["parameters"]


@pytest.mark.parametrize(("release", "name"), list(samples()))
def test_a_command_gives_what_it_gave(release, name, tmp_path):
    sample, has_table = stored(release, "commands")[name], (release / f"{name}.parquet").exists()
    out = ["--out", tmp_path / "now.parquet"] * has_table
    then, now = (
        sample["summary"],
        json.loads(cli(*sample["command"].split(), "--json", *out, cwd=release, warns=None).stdout),
    )
    assert paths(then) <= paths(now)
    if not has_table:
        assert now["methods"] == then["methods"]
        return
    old, new = epiwkb.read_table(release / f"{name}.parquet"), epiwkb.read_table(tmp_path / "now.parquet")
    assert new.dtypes[list(old)].equals(old.dtypes)

    is_sampled = old.attrs["seed"] is not None
    if not is_sampled:
        assert {key: now[key] for key in HEADLINES if key in then} == pytest.approx(
            {key: then[key] for key in HEADLINES if key in then}, rel=1e-6
        )
        numbers = old.select_dtypes("number").columns.drop("stderr", errors="ignore")
        np.testing.assert_allclose(new[numbers], old[numbers], rtol=1e-4, atol=1e-12)
    elif error := sum(each.get("cumulative_error") or each.get("bulk_error") or 0 for each in (then, now)):
        first, second = (table.set_index("count")["probability"] for table in (old, new))
        assert first.sub(second, fill_value=0).cumsum().abs().max() <= error < 0.2
    for key in (key for key in HEADLINES if then.get(f"{key}_stderr")):
        assert abs(now[key] - then[key]) <= 4 * np.hypot(then[f"{key}_stderr"], now[f"{key}_stderr"])
    for before, after in zip(then.get("switches", [then]), now.get("switches", [now]), strict=True):
        if before.get("log10_mean_time") is not None:
            allowed = 4 * np.hypot(before["relative_error"], after["relative_error"]) + 1e-6
            assert abs(after["log10_mean_time"] - before["log10_mean_time"]) * np.log(10) <= allowed
