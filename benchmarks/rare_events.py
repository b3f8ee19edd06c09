"""What a tail costs: by optimal paths, by splitting, by plain simulation, and by WESTPA's weighted ensemble."""

import json
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import epiwkb
from benchmarks.timing import fresh_python, publish, timed, use_one_core
from epiwkb.errors import noted_warnings

TARGET = 0.15
"""The relative standard error that costs are scaled to, as the inverse square."""
MEAN, THRESHOLD = 30, 68
"""Of the Poisson count, whose tail there is 8e-10."""
POISSON = "species: {X: N}\nreactions: [{reaction: -> X, rate: N}, {reaction: X ->, rate: X}]"
STAGES = [*(f"E{stage}" for stage in range(1, 9)), "I"]
TEN_SPECIES = {
    "species": {"S": "0.06 * N", **dict.fromkeys(STAGES, "0.0001 * N")},
    "reactions": [
        {"reaction": "-> S", "rate": "5.5e-5 * N"},
        {"reaction": "S -> E1", "rate": "(3.4 * I / N + 1e-6) * S"},
        *({"reaction": f"{early} -> {late}", "rate": early} for early, late in pairwise(STAGES)),
        {"reaction": "I ->", "rate": "I / 5"},
    ],
}


def command(model: object, size: float, method: str, *more: str) -> tuple[float, float, dict[str, Any]]:
    seconds, megabytes, output = fresh_python(
        "-m", "epiwkb", "distribution", model, f"--size={size}", f"--method={method}", "--json", *more
    )
    return seconds, megabytes, json.loads(output)


def defaults(folder: Path) -> list[list[Any]]:
    """Whole commands on all cores, with no setting but the method."""
    (folder / "ten.yaml").write_text(json.dumps(TEN_SPECIES))
    rows = [
        [Path(model).stem, f"{size:g}", "wkb-path", *command(model, size, "wkb-path")[:2], "", ""]
        for model, size in (("seir", 1e6), (str(folder / "ten.yaml"), 3e6))
    ]
    for model, size in (("sir", 5e5), ("sir", 2e6), ("seir", 1e6)):
        command(model, 1e5, "splitting", "--floor=1e-4", "--error=1")  # Compile first.
        seconds, megabytes, summary = command(model, size, "splitting")
        error = summary["upper_tail"]["stderr"] / summary["upper_tail"]["probability"]
        to_target = command(model, size, "splitting", f"--error={TARGET}")[0]
        rows.append([model, f"{size:g}", "splitting", seconds, megabytes, f"{error:.0%}", to_target])
    return rows


def cost(model: object, size: float, threshold: int, method: str, events: float) -> list[Any]:
    """The tail past `threshold`, and the seconds for TARGET on one core."""

    def table(events: float) -> Any:
        with noted_warnings():
            return epiwkb.distribution(str(model), size, method=method, events=events, error=1e-3).table

    table(events / 4)
    seconds, found = timed(lambda: table(events))
    # The counts of a tail err together, so their errors are added.
    tail, stderr = found.loc[found["count"] > threshold, ["probability", "stderr"]].sum()
    return [Path(str(model)).stem, threshold, method, tail, seconds * (stderr / tail / TARGET) ** 2]


def westpa_tail(seed: int) -> float:
    """By WESTPA's resampler alone, with bins set by hand and no files. The dynamics are exact and nearly free."""
    from westpa.core.binning import RectilinearBinMapper
    from westpa.core.segment import Segment
    from westpa.core.systems import WESTSystem
    from westpa.core.we_driver import WEDriver

    system, random, interval, burn_in, intervals = WESTSystem(), np.random.default_rng(seed), 0.03, 170, 700
    system.bin_mapper = RectilinearBinMapper([[0, *np.arange(MEAN, THRESHOLD + 3, 2) + 0.5, np.inf]])
    system.bin_target_counts = [8] * system.bin_mapper.nbins
    driver = WEDriver(system=system)
    driver.rng = random
    walkers, tails = [Segment(n_iter=1, weight=1.0, pcoord=np.full((2, 1), MEAN, np.float32))], []
    for _ in range(intervals):
        counts = np.array([walker.pcoord[0, 0] for walker in walkers], int)
        counts = random.binomial(counts, np.exp(-interval)) + random.poisson(-MEAN * np.expm1(-interval), len(counts))
        for number, (walker, count) in enumerate(zip(walkers, counts, strict=True)):
            walker.seg_id, walker.pcoord[-1] = number, count
        tails.append(sum(walker.weight for walker, count in zip(walkers, counts, strict=True) if count > THRESHOLD))
        driver.new_iteration()
        driver.assign(walkers)
        driver.construct_next()
        walkers = list(driver.next_iter_segments)
    return float(np.mean(tails[burn_in:]))


def westpa_cost(runs: int = 12) -> list[Any]:
    start = time.perf_counter()
    tails = np.array([westpa_tail(seed) for seed in range(runs)])
    error = tails.std(ddof=1) / np.sqrt(runs) / tails.mean()
    return ["poisson", THRESHOLD, "WESTPA", float(tails.mean()), (time.perf_counter() - start) * (error / TARGET) ** 2]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        header = ["model", "N", "method", "seconds", "peak MB", "error of the 1e-9 tail", f"seconds to {TARGET:.0%}"]
        publish("tails", header, defaults(Path(name)))
        use_one_core()
        (poisson := Path(name) / "poisson.yaml").write_text(POISSON)
        rows = [cost("sir", 5e5, 4400, method, 2e10) for method in ("splitting", "simulation")]
        rows += [cost(poisson, MEAN, THRESHOLD, "splitting", 2e9), westpa_cost()]
        rows.append(["poisson", THRESHOLD, "its closed form", float(stats.poisson(MEAN).sf(THRESHOLD)), ""])
        publish("tails beside peers", ["model", "count", "method", "tail", "seconds"], rows)
