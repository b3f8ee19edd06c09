"""Events a second beside rebop, GillesPy2 and libRoadRunner, on one core in one run."""

import json
import sys
import tempfile
from collections import defaultdict
from statistics import median

from scipy.stats import ks_2samp

from benchmarks.simulators import CASES, SIMULATORS, Case, Run
from benchmarks.timing import AVX2, fresh_python, publish, timed, use_one_core
from epiwkb.methods.simulation.stationary import Sampler
from epiwkb.numerics.stepping.burn_in import LANES, burn_in
from epiwkb.numerics.stepping.streams import stream_key

REPEATS = 5
RUNS = 64
EVENTS = {"epiwkb": 4e7, "rebop": 2e7, "GillesPy2": 4e6, "libRoadRunner": 4e6}
"""Enough for about half a second in one trajectory."""


def require_same_distribution(label: str, case: Case, runs: dict[str, Run]) -> None:
    """Kolmogorov–Smirnov on every species after 20,000 events, with fixed seeds."""
    until = float(f"{2e4 / case.rate:.1g}")
    ours = runs["epiwkb"](until, 2, 20_000)[:, :, -1]
    for name, run in runs.items():
        chance = ks_2samp(ours, run(until, 2, 500)[:, :, -1], axis=1).pvalue.min()
        if chance < 1e-4:
            sys.exit(f"{label}: {name} gives another distribution (p = {chance:.1g}), so nothing was timed.")


def trajectory_speed(case: Case, run: Run, events: float, runs: int) -> float:
    """No peer counts its events, so all are credited with the time integral of their total rate."""
    until = float(f"{events / (runs * case.rate):.1g}")
    seconds, counts = timed(lambda: run(until, 501 if runs == 1 else 51, runs))
    return float(case.system.rates_of_counts(counts).sum(axis=0).mean()) * until * runs / seconds


def stationary_speed(case: Case) -> float:
    """With its histogram and error bars. Burn-in events are events too."""
    sampler, events = Sampler(case.system, case.species), 1e9
    sampler.run(1e4, stream_key(0))
    seconds, _ = timed(lambda: sampler.run(events, stream_key(1)))
    return (events + LANES * burn_in(case.system, events / LANES)[0]) / seconds


def compare(label: str) -> list[list[object]]:
    case = Case(label)
    runs = {name: build(case) for name, build in SIMULATORS.items()}
    require_same_distribution(label, case, runs)
    speeds = defaultdict(list)
    # The tools take turns, so that a slow spell of the machine falls on all of them.
    for _ in range(REPEATS):
        speeds["stationary", "epiwkb"].append(stationary_speed(case))
        for name, run in runs.items():
            speeds["one trajectory", name].append(trajectory_speed(case, run, EVENTS[name], 1))
            scale = 8 if name == "epiwkb" else 1
            speeds["ensemble", name].append(trajectory_speed(case, run, scale * EVENTS[name], RUNS))
    speeds["stationary, AVX2", "epiwkb"] = json.loads(fresh_python("-m", "benchmarks.speed", label, **AVX2)[2])
    rows: list[list[object]] = []
    for task in ("stationary", "stationary, AVX2", "ensemble", "one trajectory"):
        ours = median(speeds[task, "epiwkb"])
        peers = [median(speeds[task, name] or speeds["one trajectory", name]) for name in list(SIMULATORS)[1:]]
        rows.append([label, task, f"{ours / 1e6:.0f}", *(f"{peer / 1e6:.1f} ({ours / peer:.3g}×)" for peer in peers)])
    return rows


def start_up() -> list[list[object]]:
    """Seconds in a new process to a first tiny ensemble of SIR, less the building of the case that all share."""
    code = (
        "import time; from benchmarks.simulators import *; case = Case('SIR, N = 1e5'); start = time.perf_counter();"
        "SIMULATORS['{}'](case)(1.0, 2, 8); print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        return [
            [name, *(float(fresh_python("-c", code.format(name), EPIWKB_CACHE=cache)[2]) for _ in range(2))]
            for name in SIMULATORS
        ]


if __name__ == "__main__":
    use_one_core()
    if sys.argv[1:]:
        print([stationary_speed(Case(sys.argv[1])) for _ in range(REPEATS)])
    else:
        publish("simulation", ["model", "task", *SIMULATORS], [row for label in CASES for row in compare(label)])
        publish("start-up of simulators", ["tool", "first time", "again"], start_up())
