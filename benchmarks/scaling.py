"""Start-up, two cores against one, and how time and memory grow with the work."""

import json
import os
import shutil
import tempfile
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import epiwkb
from benchmarks.timing import fresh_python, publish, timed
from epiwkb.storage.tables import read_columns, write_columns

ROOT = Path(__file__).parents[1]
HEADLINE = "-m", "epiwkb", "distribution", "sir", "--size", "5e5", "--species", "I"
SETUP = """
import time, numpy as np, epiwkb
from epiwkb.model.process.system import System
from epiwkb.methods.wkb.rays import reach_for, trace
sir = System(epiwkb.load_model("sir"), 1e5)
trace(sir, 10**6, 1e-6).landscape()
start = time.perf_counter()
"""


def commands(folder: Path) -> list[list[Any]]:
    cache = {"EPIWKB_CACHE": str(folder / "cache")}

    def without_rays() -> float:
        shutil.rmtree(folder / "cache" / "rays")
        return fresh_python(*HEADLINE, cwd=None, **cache)[0]

    production = (
        "--directory",
        folder,
        "--config-file",
        ROOT / "workflow" / "production.yaml",
        "--dry-run",
        "--quiet",
        "all",
    )
    return [
        ["`epiwkb --help`", median(fresh_python("-m", "epiwkb", "--help")[0] for _ in range(5))],
        ["`epiwkb distribution sir --size 5e5 --species I`, the very first time", fresh_python(*HEADLINE, **cache)[0]],
        ["the same with kernels compiled", median(without_rays() for _ in range(5))],
        ["the same with rays cached too", median(fresh_python(*HEADLINE, **cache)[0] for _ in range(5))],
        ["the production config's dry run", fresh_python("-m", "epiwkb", "run", *production)[0]],
    ]


def two_cores() -> list[list[Any]]:
    """Whole commands, start-up included, taking turns."""
    stationary = (*HEADLINE, "--method", "simulation", "--events", "4e10")
    ensemble = "-m", "epiwkb", "simulate", "sir", "--size", "5e5", "--until", "4e4", "--points", "11", "--runs", "4000"
    rows = []
    for name, command in (("stationary, 4e10 events", stationary), ("ensemble, 1.2e10 events", ensemble)):
        pairs = [[fresh_python(*command, "--threads", threads) for threads in (1, 2)] for _ in range(3)]
        one, two = (median(pair[index][0] for pair in pairs) for index in (0, 1))
        rows.append([name, one, two, one / two, "yes" if pairs[0][0][2] == pairs[0][1][2] else "NO"])
    return rows


def in_process(work: str) -> list[Any]:
    """Seconds, megabytes and the amount of output, once compiled, in a process of its own."""
    code = f"{SETUP}amount = {work}\nprint([time.perf_counter() - start, amount])"
    _, megabytes, output = fresh_python("-c", code)
    seconds, amount = json.loads(output)
    return [amount, seconds, f"{megabytes:.0f}"]


def growth() -> list[list[Any]]:
    simulate = "len(epiwkb.distribution('sir', 5e5, species='I', method='simulation', events={}, threads=1).table)"
    slices = "(lambda r: r.landscape(np.linspace(0.01, 0.2, {})).action.size)(trace(sir, 10**6, reach_for(1e5)))"
    traced = "(lambda r: r.coverage.rays)(trace(sir, 10**6, {}))"
    return [
        *([f"simulation, {events:g} events (rows)", *in_process(simulate.format(events))] for events in (3e9, 3e10)),
        *([f"rays out to S = {reach:g} (rays)", *in_process(traced.format(reach))] for reach in (1.4e-4, 2.3e-3)),
        *([f"rays and {count} slices (nodes)", *in_process(slices.format(count))] for count in (300, 3000)),
    ]


def wkb_by_size() -> list[list[Any]]:
    """The floor differs a little each time, so that no rays come from the cache."""
    rows = []
    for index, size in enumerate((5e5, 5e5, 5e6, 5e7, 5e8, 5e9)):
        floor = 1e-12 * (1 + 1e-3 * index)
        seconds, result = timed(lambda: epiwkb.distribution("sir", size, species="I", method="wkb", floor=floor))  # noqa: B023
        rows.append([f"{size:g}", len(result.table), seconds])
    return rows[1:]


def aggregation(folder: Path) -> list[list[Any]]:
    """The merge of one size's replicates. Further shards are one real shard under other names, so the merge warns."""
    (folder / "config.yaml").write_text("sizes: [5e5]\nsimulation: {events: 1e9}")
    first = Path("results/parts/measles/500000/replicates/0.parquet")
    fresh_python("-m", "epiwkb", "run", first, "--directory", folder, "--quiet", "all")
    columns, metadata = read_columns(folder / first)
    rows = []
    for shards in (4, 40, 400, 4000):
        paths = [first.with_stem(str(index)) for index in range(shards)]
        for path in paths:
            write_columns(folder / path, columns, metadata | {"file": path.as_posix()})
        files = [*(f"input:parts={path}" for path in paths), "output:marginals=a.parquet"]
        asked = {"question": "distribution", "method": "simulation", "inputs": {}}
        script = ROOT / "scripts" / "answer.py"
        seconds, megabytes, _ = fresh_python(script, *files, json.dumps(metadata["task"] | asked), cwd=folder)
        rows.append([shards, seconds, f"{megabytes:.0f}"])
    return rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        publish("start-up of commands", ["command", "seconds"], commands(Path(scratch)))
        publish("two cores", ["command", "one core, s", "two cores, s", "speed-up", "same result"], two_cores())
        publish("growth", ["work (output)", "output", "seconds", "peak MB"], growth())
        publish("merging", ["shards", "seconds", "peak MB"], aggregation(Path(scratch)))
        # Last, since a child's peak memory starts from its parent's.
        with mock.patch.dict(os.environ, EPIWKB_CACHE=f"{scratch}/cache"):
            publish("wkb by size", ["N", "rows", "seconds"], wkb_by_size())
