"""Each method's stated error against its true one, over the questions in tests/zoo.

The truth is a plain solve. Where that does not fit it is `exact`, which is then not judged itself.
"""

import json
import sys
import time
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

import epiwkb
from benchmarks.plain_solve import ZOO, model_of, plain_solve
from benchmarks.timing import print_table, publish
from epiwkb.errors import noted_warnings
from epiwkb.methods.core.accuracy import distance
from epiwkb.methods.core.answers import AUTO_TOLERANCE, Marginal
from epiwkb.methods.core.registry import choices, reference

UNRESOLVED = np.array([2e-9, 1e-4])
"""Errors in the bulk and the tail that the truth itself may have."""
EVENTS = {"simulation": 1e8, "splitting": 2e9}
"""Fewer than the defaults, which would take an hour."""
NEGLIGIBLE = 1e-6
"""A stated error below this is of use, whatever the true one."""


def ask(case: dict[str, Any], method: str, **settings: Any) -> tuple[Marginal, list[float]]:
    """The distribution, and its stated errors in the bulk and the tail."""
    with noted_warnings():
        result = epiwkb.distribution(model_of(case), case["size"], species=case["species"], method=method, **settings)
    found = Marginal(result.table["count"].to_numpy(), result.table["probability"].to_numpy())
    return found, [result.summary["bulk_error"], result.summary["tail_error"]]


def row(method: str, records: list[list[float]]) -> list[Any]:
    true, stated, seconds = np.split(np.array(records), [2, 4], axis=1)
    excess = true / (stated + UNRESOLVED)
    caution = np.where(stated < NEGLIGIBLE, 1, stated / np.maximum(true, np.finfo(float).eps))
    right = (true <= [AUTO_TOLERANCE.bulk, AUTO_TOLERANCE.tail]).all(axis=1)
    summaries = excess.max(), np.median(caution), np.median(seconds), seconds.max()
    return [method, len(true), int(right.sum()), int((excess <= 1).all(axis=1).sum()), *map(float, summaries)]


if __name__ == "__main__":
    for name in sys.argv[1:] or ["unseen"]:
        records = defaultdict(list)
        for case in map(json.loads, (ZOO / f"{name}.jsonl").read_text().splitlines()):
            plain = plain_solve(case)
            truth = plain or ask(case, reference().name, memory=6)[0]
            for method in (method.name for method in choices("distribution") if plain or method is not reference()):
                with suppress(epiwkb.EpiwkbError):
                    start = time.perf_counter()
                    found, stated = ask(case, method, events=EVENTS.get(method))
                    seconds, true = time.perf_counter() - start, distance(found, truth)
                    records[method].append([true.bulk, true.tail, *stated, seconds])
                    if (np.array([true.bulk, true.tail]) > stated + UNRESOLVED).any():
                        print(f"{case}: {method} states {stated}, and is off by {[true.bulk, true.tail]}", flush=True)
        records["all"] = [record for each in records.values() for record in each]
        header = ["method", "answers", "within the aim", "error holds", "worst true / stated", "median stated / true"]
        show = publish if name == "unseen" else print_table
        show(f"errors over {name}", [*header, "median s", "most s"], [row(*item) for item in records.items()])
