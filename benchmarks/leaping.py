"""What a run costs with leaps, and whether the stated error holds beside runs that take every event."""

import sys
import time
from functools import partial

import numpy as np
import pandas as pd

import epiwkb
from benchmarks.leaping_models import CASES, Case, content
from benchmarks.leaping_unseen import UNSEEN
from benchmarks.timing import print_table, publish
from epiwkb.errors import noted_warnings
from epiwkb.methods.core.outbreaks import events_a_run, measured_system
from epiwkb.numerics.leaping.leaper import Leaper
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.numerics.stepping.walk import Walk
from epiwkb.questions.answers.outbreak import pose
from epiwkb.questions.core.systems import prepare

COUNTRY = content({"S": "N - I", "E": 0, "I": 10}, "S -> E : 0.5 * S * I / N", "E -> I : E / 3", "I -> : I / 5")
EXACT_RUNS, LEAPING_RUNS, SEEDS = 48_000, 4_000, 5


def seconds_a_run(propagator: Walk | Leaper, runs: int) -> float:
    propagator.advance(propagator.at_start(16, None, 0.0, None), 1)
    walkers, interval, began = propagator.at_start(runs, None, 0.0, None), 8.0, time.process_time()
    while walkers.shape[1]:
        walkers, interval = walkers.compress(~propagator.advance(walkers, int(interval)), axis=1), 1.25 * interval
    return (time.process_time() - began) / runs


def speed() -> None:
    rows, key = [], stream_key(1)
    for name, model, size, species, measure in (
        *(("SEIR's final size", COUNTRY, size, "I", "final-size") for size in (1e6, 6e7, 1e9)),
        ("`city`, the peak of H", "city", 5e5, "H", "peak"),
    ):
        problem = pose(prepare(model, size), species, measure)  # type: ignore[arg-type]
        arguments = measured_system(problem), problem.ending, problem.until, key
        leaping = seconds_a_run(Leaper(*arguments, tolerance=0.5), 4096)
        exact = seconds_a_run(Walk(*arguments), 16) if events_a_run(problem) < 5e8 else np.nan
        rows.append([name, f"{size:g}", 1e3 * leaping, 1e3 * exact, exact / leaping])
    publish("leaping", ["outbreak", "N", "leaping", "every event", "ratio"], rows)


def distance(first: pd.DataFrame, second: pd.DataFrame) -> float:
    laws = [table.set_index("count")["probability"] for table in (first, second)]
    return float(laws[0].sub(laws[1], fill_value=0).cumsum().abs().max())


def coverage(title: str, cases: dict[str, Case]) -> list[object]:
    """It prints each case, and returns a row that sums them up."""
    rows, distances, held = [], [], 0
    for name, (model, asked) in cases.items():
        outbreak = partial(epiwkb.outbreak, model, method="simulation", events=1e11, **asked)
        with noted_warnings():
            truth = outbreak(runs=EXACT_RUNS).table
            answers = [outbreak(runs=LEAPING_RUNS, leap=True, seed=seed) for seed in range(SEEDS)]
            long = outbreak(runs=EXACT_RUNS, leap=True)
        holding = sum(distance(each.table, truth) <= each.summary["cumulative_error"] for each in answers)
        distances.append(distance(long.table, truth))
        held += holding
        rows.append([name, long.summary["step"] or 0.0, distances[-1], f"{holding} of {SEEDS}"])
        print(rows[-1], file=sys.stderr, flush=True)
    print_table(title, ["outbreak", "step", "greatest difference in any tail", "the stated error holds"], rows)
    return [title, len(cases), float(np.median(distances)), max(distances), f"{held} of {SEEDS * len(cases)}"]


if __name__ == "__main__":
    speed()
    summed_up = [coverage("that shaped the rules", CASES), coverage("that shaped none", UNSEEN)]
    header = ["outbreaks", "number", "median difference", "greatest", "the stated error holds"]
    publish("leaps beside every event", header, summed_up)
