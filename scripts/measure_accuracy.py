"""Each method's error against the exact one, and its CPU time."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from epiwkb.methods.core.accuracy import errors
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.registry import named, reference
from epiwkb.storage.tables import Columns
from epiwkb.study.job import Job, has_rows, run

UNMEASURED = dict.fromkeys(("total_variation", "tail_error", "zero_error"), np.nan)


def rows(job: Job) -> Iterator[Columns]:
    truth = reference().name
    answered = (part for part in job.each("parts") if has_rows(part[0]))
    for (scenario, size), parts in groupby(
        answered, lambda part: (part[1]["task"]["scenario"], part[1]["task"]["size"])
    ):
        found = {
            metadata["task"]["method"]: (Marginal(columns["count"], columns["probability"]), metadata["cpu_seconds"])
            for columns, metadata in parts
        }
        for method, (marginal, seconds) in found.items():
            conditioned = named(method).omits_zero and marginal.counts[0] > 0
            measured = truth in found and method != truth
            measures = errors(marginal, found[truth][0], conditioned) if measured else UNMEASURED
            yield {"scenario": scenario, "size": size, "method": method, **measures, "cpu_seconds": seconds}


run(lambda job: job.write("accuracy", rows(job)))
