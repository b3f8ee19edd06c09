"""Tail probabilities and outbreak frequencies at one size."""

from epiwkb.questions import risk
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    with job.or_no_rows("risk"):
        found = risk.answer(risk.pose(job.system(), job.species), job.method, job.settings, job.parts())
        job.write("risk", [job.labels() | dict(found.columns)], found.summary)


run(main)
