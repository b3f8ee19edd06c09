"""One method's distribution at one size."""

from epiwkb.questions import distribution
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    problem = distribution.pose(job.system(), job.species)
    with job.or_no_rows("marginal"):
        with job.timed("distribution"):
            found = distribution.answer(problem, job.method, job.settings, job.parts())
        job.write("marginal", [found.columns], found.summary)


run(main)
