"""The exact marginal at one size."""

from job import Job, run
from marginal_part import write_marginal

from epiwkb.exact import method
from epiwkb.exact.limits import Limits
from epiwkb.methods import prepare


def main(job: Job) -> None:
    system, limits = prepare("exact", job.system(), job.species), Limits(**job.task["limits"])
    write_marginal(job, lambda: method.marginal(system, job.species, limits))


run(main)
