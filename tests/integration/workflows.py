"""Run the real Snakemake in a scratch folder."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

from epiwkb import read_table

ROOT = Path(__file__).parents[2]
MINIATURE = ROOT / "tests" / "miniature.yaml"
_QUEUE = """
parameters: {rate: 10}
species: {X: 0}
reactions: [{reaction: -> X, rate: rate}, {reaction: X ->, rate: X}]
uncertain: {rate: 0..50}
observations: {queue: {present: X, noise: poisson}}
"""
_FITTING = """
model: queue.yaml
fit: {observed: counts.csv, every: 1}
forecast: {observed: counts.csv, every: 1, ahead: 2, above: 15}
"""


def write_fitting_study(folder):
    folder.mkdir(exist_ok=True)
    for name, text in {
        "queue.yaml": _QUEUE,
        "config.yaml": _FITTING,
        "counts.csv": "t,queue\n1,5\n2,9\n3,11\n",
    }.items():
        (folder / name).write_text(text)


def snakemake(folder, *arguments, root=ROOT, **keywords):
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        root / "Snakefile",
        "-d",
        folder,
        "--cores",
        "2",
        *arguments,
    ]
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False, **keywords)


def succeeded(process):
    assert process.returncode == 0, (process.stdout + (process.stderr or ""))[-4000:]
    return process


def jobs(process):
    """How many jobs of each rule a run or a dry run lists."""
    names = re.findall(r"^(?:local)?rule (\w+):", succeeded(process).stdout, re.MULTILINE)
    return Counter(name for name in names if name not in ("all", "figures", "tables"))


def epiwkb_run(folder, *arguments):
    return [sys.executable, "-m", "epiwkb", "run", "--directory", folder, *arguments]


def assert_same_results(first, second):
    """Equal tables, timings aside, and figures that are equal to the byte."""

    def files(folder, pattern):
        return sorted(path.relative_to(folder) for path in (folder / "results").rglob(pattern))

    for pattern in ("*.parquet", "*.pdf", "*.png"):
        assert files(first, pattern) == files(second, pattern) != []
        for name in files(first, pattern):
            if pattern == "*.parquet":
                ours, theirs = (
                    read_table(f / name).drop(columns="cpu_seconds", errors="ignore") for f in (first, second)
                )
                assert ours.equals(theirs), name
            else:
                assert (first / name).read_bytes() == (second / name).read_bytes(), name
