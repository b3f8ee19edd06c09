"""Full disks, damaged files and caches that cannot be used."""

import os
import resource
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import cli

from epiwkb import EpiwkbError, load_model, read_table, tables
from epiwkb.study.plan import Study

SIMULATE = "simulate", "sis", "--size", "100", "--until", "1", "--points", "2", "--json"


def small_files():
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


def with_cache(folder):
    return os.environ | {"EPIWKB_CACHE": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}


def test_a_write_that_fails_keeps_the_old_file(tmp_path):
    (tmp_path / "a.parquet").write_text("old")
    arguments = "distribution", "sir", "--size", "5e6", "--species", "I", "--method", "gaussian"
    process = cli(*arguments, "--out", tmp_path / "a.parquet", preexec_fn=small_files)
    assert process.stderr.startswith(f"Error: {tmp_path}/a.parquet: cannot be written (File too large)")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_the_cache_can_only_cost_time(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda _: cli(*SIMULATE, env=with_cache(tmp_path / "shared")), range(4)))
    entries = list(tmp_path.rglob("*.nb[ci]"))
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:50])
    damaged = cli(*SIMULATE, env=with_cache(tmp_path / "shared"))
    unwritable = cli(*SIMULATE, env=with_cache(entries[0] / "not a folder"))
    full = cli(*SIMULATE, env=with_cache(tmp_path / "full"), preexec_fn=small_files)
    outcomes = {(run.returncode, run.stdout, run.stderr) for run in (*together, damaged, unwritable, full)}
    assert outcomes == {(0, cli(*SIMULATE).stdout, "")}


def test_a_flipped_bit_is_caught(tmp_path):
    tables.write_columns(tmp_path / "a.parquet", {"x": np.random.default_rng(1).random(1000)}, {})
    raw = bytearray((tmp_path / "a.parquet").read_bytes())
    raw[4000] ^= 1
    (tmp_path / "a.parquet").write_bytes(raw)
    with pytest.raises(EpiwkbError, match="truncated or damaged"):
        read_table(tmp_path / "a.parquet")


def test_a_newer_format_is_not_misread(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tables, "FORMAT_VERSION", 2)
        tables.write_columns(tmp_path / "a.parquet", {"x": [1]}, {})
    with pytest.raises(EpiwkbError, match="Upgrade epiwkb"):
        read_table(tmp_path / "a.parquet")


def test_files_stored_in_format_1_still_open():
    """These files are never edited: they stand for what users have kept."""
    folder = Path(__file__).parents[1] / "format_1"
    assert load_model(folder / "model.yaml").parameters == {"arrivals": 0.5, "stay": 4}
    assert Study([folder / "config.yaml"], {}).models["busy"].parameters["arrivals"] == 1
    table = read_table(folder / "distribution.parquet")
    assert table["count"] @ table["probability"] == pytest.approx(20)
    assert table.attrs["model"] == load_model(folder / "model.yaml").definition
