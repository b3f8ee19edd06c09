"""The final size or the peak of one outbreak, at one size."""

import math

from epiwkb.model.process.starts import started_from
from epiwkb.questions import outbreak
from epiwkb.study.job import Job, run

HEADLINES = (
    *("major_above", "probability_major", "major_mean", "mean", "mean_duration"),
    *("r0", "branching_probability_major", "cumulative_error", "tail_error"),
)


def main(job: Job) -> None:
    system = started_from(job.system(), job.task["start"])
    with job.or_no_rows("law", "summary"):
        problem = outbreak.pose(system, job.species, job.task["measure"], job.task["until"] or math.inf)
        found = outbreak.answer(system, problem, job.method, job.settings)
        labels = job.labels() | {name: found.summary[name] for name in ("measure", "method")}
        row = {name: math.nan if found.summary.get(name) is None else float(found.summary[name]) for name in HEADLINES}
        job.write("law", [labels | dict(found.columns)], found.summary)
        job.write("summary", [labels | row])


run(main)
