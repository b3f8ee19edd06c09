"""Ensembles with a clock, beside those of version 1.0.0, in turns on one core. It needs the git history."""

import subprocess
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.timing import fresh_python, print_table, use_one_core

RELEASE, REPEATS = "aab315d", 5
CASES = ("sir", 1e5, 4e4), ("sir", 5e6, 1e3), ("seir", 1e6, 3e3)
"""Each with a time that takes about 2e8 events."""
TIMING = """
import epiwkb, time
for model, size, until in {cases}:
    epiwkb.simulate(model, size, until=1, points=2, runs=256)
    start = time.perf_counter()
    epiwkb.simulate(model, size, until=until, points=51, runs=256)
    print(time.perf_counter() - start)
"""

if __name__ == "__main__":
    use_one_core()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE, "src"], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        versions: list[dict[str, str]] = [{"PYTHONPATH": str(Path(folder) / "src"), "EPIWKB_CACHE": folder}, {}]
        turns = [
            [fresh_python("-c", TIMING.format(cases=CASES), **version)[2].split() for version in versions]
            for _ in range(REPEATS)
        ]
    rows = [
        [model, f"{size:g}", median(float(old[case]) / float(new[case]) for old, new in turns)]
        for case, (model, size, _) in enumerate(CASES)
    ]
    print_table("Speed of 256 runs, as a multiple of version 1.0.0's", ["model", "N", "ratio"], rows)
