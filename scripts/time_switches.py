"""One method's switches at one size."""

import math

from epiwkb.questions import switching
from epiwkb.study.job import Job, run

NUMBERS = ("action", "log10_mean_time", "relative_error")


def main(job: Job) -> None:
    with job.or_no_rows("switches"):
        problem = switching.pose(job.system())
        summary = switching.answer(problem, job.method, job.settings).summary
        labels = {"scenario": job.scenario, "size": job.task["size"], "method": summary["method"]}
        rows = [
            labels
            | {"from": row["from"], "to": row["to"]}
            | {n: math.nan if row[n] is None else row[n] for n in NUMBERS}
            for row in summary["switches"]
            if row["same_as"] is None
        ]
        job.write("switches", rows, summary)


run(main)
