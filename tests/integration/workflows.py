"""Run the real Snakemake in a scratch folder."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
MINIATURE = ROOT / "tests" / "miniature.yaml"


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
