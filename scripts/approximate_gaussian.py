"""The Gaussian marginal at one size."""

from job import Job, run
from marginal_part import write_marginal

from epiwkb import gaussian


def main(job: Job) -> None:
    write_marginal(job, lambda: gaussian.marginal(job.system(), job.species))


run(main)
