"""The study of towns, on a wheel of made-up counts that pip finds in a folder."""

import gzip
import hashlib
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from workflows import ROOT, succeeded

import epiwkb

pytestmark = pytest.mark.slow

STUDY = ROOT / "examples" / "towns"
SIZES = {f"Town{number}": 20_000 + 100 * number for number in range(60)} | {"City": 60_000}
CONFIG = """
wheel: {{name: madeup, version: "1.0", sha256: {}}}
first_year: 1950
last_year: 1963
class_ends: [5e4]
reported: 0.53
seed: 1
candidates: 8
fit: {{reported: [0.1, 0.6]}}
"""


@pytest.fixture(scope="module")
def weeks():
    """From the term-time model with 30% reported, by a plain binomial chain with steps of a day."""
    random, size = np.random.default_rng(1), np.array(list(SIZES.values()))
    s, e, i, cases = size // 17, 0 * size, 0 * size + 5, []
    is_term = np.repeat([0, 1, 0, 1, 0, 1, 0, 1, 0], np.diff([0, 7, 100, 116, 200, 252, 300, 308, 356, 365]))
    for day in range(365 * 10 + 7 * 800):
        beta = 3.4 * (0.75 + 0.5 * is_term[day % 365]) / 1.124
        exposed = random.binomial(s, beta * i / size + 1.06 * 5.5e-5 * 16 / np.sqrt(size))
        ill, well = random.binomial(e, 1 / 8), random.binomial(i, 1 / 5)
        s, e, i = s - exposed + random.binomial(size - s, 5.5e-5), e + exposed - ill, i + ill - well
        cases.append(ill)
    reports = random.binomial(np.reshape(cases[365 * 10 :], (800, 7, -1)).sum(axis=1), 0.3)
    return pd.DataFrame(reports, pd.date_range("1950-01-06", periods=800, freq="7D", name="date"), list(SIZES))


def run_study(folder, weeks, checksum=None):
    long = weeks.assign(**{"Fields.RD": 1}).melt(var_name="unit", value_name="cases", ignore_index=False)
    people = [(year, unit, size) for year in range(1950, 1966) for unit, size in (SIZES | {"Fields.RD": 900}).items()]
    with zipfile.ZipFile(wheel := folder / "madeup-1.0-py3-none-any.whl", "w") as archive:
        archive.writestr("madeup-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: madeup\nVersion: 1.0\n")
        archive.writestr("madeup-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        archive.writestr("pypomp/data/uk_measles/measles.csv.gz", gzip.compress(long.to_csv().encode()))
        archive.writestr(
            "pypomp/data/uk_measles/demog.csv", pd.DataFrame(people, None, ["year", "unit", "pop"]).to_csv()
        )
    (folder / "config.yaml").write_text(CONFIG.format(checksum or hashlib.sha256(wheel.read_bytes()).hexdigest()))
    offline = os.environ | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(folder)}
    return cli("run", "--snakefile", STUDY / "Snakefile", "--directory", folder, "--cores", 2, env=offline)


def test_the_fit_finds_the_share_that_was_reported(tmp_path, weeks):
    succeeded(run_study(tmp_path, weeks))
    results = tmp_path / "results"
    towns, seen = epiwkb.read_table(results / "towns.parquet").set_index("town"), weeks[:"1963"]
    assert list(towns.index.sort_values()) == sorted(SIZES)
    assert towns["half"].value_counts().to_dict() == {"held out": 31, "fitted": 30}
    assert towns.loc["City", ["half", "empty", "worst"]].tolist() == pytest.approx(
        ["held out", (seen["City"] == 0).mean(), seen["City"].max() / 0.6]
    )
    assert epiwkb.read_table(results / "fit.parquet")["value"].item() == pytest.approx(0.3, abs=0.04)
    assert len(list(results.glob("figures/*"))) == 6
    assert "| 23,000 | 60 |" in (results / "comparison.md").read_text()


def test_a_wheel_with_another_checksum_is_not_kept(tmp_path, weeks):
    process = run_study(tmp_path, weeks, checksum="a" * 64)
    assert process.returncode
    assert "has the checksum" in process.stderr
    assert not list(tmp_path.glob("results/data/*"))


def test_forecasts_are_scored_beside_last_weeks_report(tmp_path):
    """Reports rise by one a week. Every quantile is two too high, so the score is that absolute error."""
    design = "forecasts: {sizes: [1000], last_fitted_year: 1950, uncertain: {b: 0..1}, every: 17, ahead: 2}"
    (tmp_path / "config.yaml").write_text(CONFIG.format("0" * 63 + "a") + design)
    dates = pd.date_range("1950-01-06", periods=80, freq="7D")
    reports = pd.DataFrame({"town": "A", "size": 1000, "date": dates, "reports": range(80)})
    epiwkb.write_table(reports, tmp_path / "towns.parquet")
    rows = [(60, ahead, "1951-03-02", level, 61 + ahead) for ahead in (1, 2) for level in (0.05, 0.25, 0.5, 0.75, 0.95)]
    forecasts = pd.DataFrame(rows, columns=["known", "horizon", "target_end_date", "output_type_id", "value"])
    forecasts.attrs["fit"] = {"estimates": {}, "effective_draws": 800, "converged": True}
    epiwkb.write_table(forecasts, tmp_path / "0.parquet")
    files = "towns.parquet", "0.parquet", "scores.parquet", "scores.md", "a.pdf", "a.png"
    command = [sys.executable, STUDY / "scripts" / "score_forecasts.py", *files]
    succeeded(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True))
    scores = epiwkb.read_table(tmp_path / "scores.parquet")
    assert scores[["model", "as last week", "90%"]].to_numpy() == pytest.approx(np.array([[2, 1, 0], [2, 2, 0]]))
