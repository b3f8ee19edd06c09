"""The matched WKB marginal at one size."""

from job import Job, run
from marginal_part import write_marginal
from slices_input import read_landscape

from epiwkb.wkb import matched
from epiwkb.wkb.bands import oriented


def main(job: Job) -> None:
    system, landscape = oriented(job.system(), job.species), read_landscape(job)
    write_marginal(job, lambda: matched.marginal(system, job.species, landscape, job.task["floor"]))


run(main)
