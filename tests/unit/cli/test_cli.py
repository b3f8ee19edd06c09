import json
import os
import pty
import subprocess
import sys

import pandas as pd
import pytest
from helpers import cli

import epiwkb

GAUSSIAN = "distribution", "sir", "--size", "5e6", "--species", "I", "--method", "gaussian"


def test_help_and_version_load_nothing_heavy():
    process = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "epiwkb", "--help"], capture_output=True, text=True
    )
    assert "Examples:" in process.stdout
    assert not any(name in process.stderr for name in ("numpy", "sympy", "pydantic"))
    assert cli("--version").stdout == f"epiwkb {epiwkb.__version__}\n"


def test_files_hold_the_table_that_python_returns(tmp_path):
    expected = epiwkb.distribution("sir", 5e6, species="I", method="gaussian", parameters={"beta": 1.1}).table
    assert list(expected) == ["count", "probability", "stderr"]
    for name in ("a.csv", "a.parquet"):
        assert (
            cli(*GAUSSIAN, "--set", "beta=1.1", "--out", tmp_path / name, "--plot", tmp_path / "a.png").returncode == 0
        )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), expected)
    pd.testing.assert_frame_equal(stored := epiwkb.read_table(tmp_path / "a.parquet"), expected)
    assert stored.attrs["parameters"]["beta"] == 1.1
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_summary_and_warning_go_to_their_own_streams():
    process = cli(
        "distribution", "sir", "--size", "1e5", "--species", "I", "--method", "gaussian", "--json", warns=True
    )
    assert json.loads(process.stdout)["counts"][0] == 0
    assert process.stderr.startswith("Warning: sir at N = 100000")


def test_simulate_and_check(tmp_path):
    arguments = "--size", "100", "--until", "2", "--points", "5", "--runs", "3", "--plot", tmp_path / "a.pdf"
    assert cli("simulate", "sis", *arguments, "--out", tmp_path / "a.csv").returncode == 0
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "a.csv"), epiwkb.simulate("sis", 100, until=2, points=5, runs=3).table
    )
    assert "S + I = 100\n" in cli("check", "sis", "--size", "100").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "bta=1"], "Did you mean 'beta'?"),
        (["--set", "beta"], "needs a name and a value"),
        (["--set", "beta=1,3"], "ambiguous"),
        (["--size", "0"], "at least 1"),
        (["--size", "2.5"], "not a whole number"),
        (["--species", "i"], "Did you mean 'I'?"),
        (["--method", "wbk"], "Did you mean 'wkb'?"),
        (["--events", "nan"], "events: 'nan' is not a number"),
        (["--out", "a.xlsx"], "Use .csv or .parquet"),
    ],
)
def test_bad_input_gets_one_line_and_no_traceback(arguments, message):
    process = cli(*GAUSSIAN, *arguments)
    assert process.returncode == 1
    assert message in process.stderr
    assert len(process.stderr.splitlines()) == 1


def test_progress_shows_on_a_terminal_alone():
    command = "distribution", "sis", "--size", "100", "--species", "I", "--method", "simulation", "--events", "1e7"
    assert cli(*command).stderr == ""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-m", "epiwkb", *command], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ):
        os.close(theirs)
        shown = b""
        while b"Simulating" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert b"Simulating" in shown


def test_init_never_overwrites(tmp_path):
    assert cli("init", tmp_path).returncode == 0
    (tmp_path / "config.yaml").write_text("mine")
    assert "already exists" in cli("init", tmp_path).stderr
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_windows_is_told_at_once_what_to_use(monkeypatch):
    code = "import sys, epiwkb.cli.app as app; sys.platform = 'win32'; app.main()"
    process = subprocess.run([sys.executable, "-c", code, "run"], capture_output=True, text=True)
    assert (process.returncode, "WSL" in process.stderr, len(process.stderr.splitlines())) == (1, True, 1)
    load_model = epiwkb.load_model
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(epiwkb.EpiwkbError, match="WSL"):
        load_model("sir")
