"""P(0) on a fine ladder of sizes, and the critical community size."""

from epiwkb.questions import fade_out
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    with job.or_no_rows("fade_out"):
        problem = fade_out.pose(job.system(), job.species, job.task["points"])
        found = fade_out.answer(problem, job.method, job.settings, job.task["threshold"])
        job.write("fade_out", [{"scenario": job.scenario, "species": job.species, **found.columns}], found.summary)


run(main)
