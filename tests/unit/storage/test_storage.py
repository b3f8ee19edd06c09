"""Full disks, damaged files and caches that cannot be used."""

import os
import platform
import resource
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import cli
from matplotlib import get_cachedir

from epiwkb import EpiwkbError, distribution, load_model, read_table
from epiwkb.cli.output import deliver
from epiwkb.storage import tables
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
    entries = list(tmp_path.rglob("*.nbc"))
    assert len(entries) >= 3  # The stepper, its driver and the times: one to cut short, and others to damage.
    # Zeros inside the object code leave a pickle that loads, and a kernel that crashes.
    for entry in entries[1:]:
        raw = bytearray(entry.read_bytes())
        code = raw.index(b"\x7fELF") + 64
        raw[code : code + 512] = bytes(512)
        entry.write_bytes(raw)
    entries[0].write_bytes(entries[0].read_bytes()[:50])
    damaged = cli(*SIMULATE, env=with_cache(tmp_path / "shared"))
    unwritable = cli(*SIMULATE, env=with_cache(entries[0] / "not a folder"))
    full = cli(*SIMULATE, env=with_cache(tmp_path / "full"), preexec_fn=small_files)
    outcomes = {(run.returncode, run.stdout, run.stderr) for run in (*together, damaged, unwritable, full)}
    assert outcomes == {(0, cli(*SIMULATE).stdout, "")}


@pytest.mark.long
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an x86 processor")
def test_two_kinds_of_processor_share_a_cache(tmp_path):
    """They write at once, then each finds its own code, and writes nothing more."""
    kinds = [with_cache(tmp_path), with_cache(tmp_path) | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}]
    with ThreadPoolExecutor(2) as pool:
        first = list(pool.map(lambda kind: cli(*SIMULATE, env=kind).stdout, kinds))
    written = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}
    assert len([path for path in written if "runs._series" in path.name]) == 2
    assert {*first, *(cli(*SIMULATE, env=kind).stdout for kind in kinds)} == {cli(*SIMULATE).stdout}
    assert written == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}


@pytest.mark.parametrize("name", ["run-12:30/x", "run-12:30", "s3://bucket/x", "a b/[1]*?#%20", "~/x", "x" * 245])
def test_a_path_is_a_path(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    result = distribution("sis", 1000, species="I", method="gaussian")
    deliver(lambda: result, Path(f"{name}.parquet"), None)
    result.save(f"{name}.csv")
    assert read_table(f"{name}.parquet").equals(result.table)
    for suffix in ("csv", "parquet"):
        assert (tmp_path / f"{name.replace('~', 'home')}.{suffix}").is_file()


def test_a_plot_goes_home(tmp_path):
    arguments = "distribution", "sis", "--size=1000", "--species=I", "--method=gaussian", "--plot=~/x.svg"
    matplotlib = {"MPLCONFIGDIR": get_cachedir()}
    cli(*arguments, cwd=tmp_path, env=os.environ | matplotlib | {"HOME": str(tmp_path / "home")})
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert (tmp_path / "home" / "x.svg").is_file()


def test_only_a_damaged_table_is_said_to_be_one(tmp_path):
    (tmp_path / "a.csv").write_text("count,probability")
    for path, message in ((tmp_path / "a.csv", "not a Parquet file"), (tmp_path, "Is a directory")):
        with pytest.raises(EpiwkbError, match=message):
            read_table(path)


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
    folder = Path(__file__).parents[2] / "format_1"
    assert load_model(folder / "model.yaml").parameters == {"arrivals": 0.5, "stay": 4}
    assert Study([folder / "config.yaml"], {}).models["busy"].parameters["arrivals"] == 1
    table = read_table(folder / "distribution.parquet")
    assert table["count"] @ table["probability"] == pytest.approx(20)
    assert table.attrs["model"] == load_model(folder / "model.yaml").definition
