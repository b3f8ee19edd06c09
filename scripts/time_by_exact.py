"""The time to extinction from the master equation."""

from extinction_part import write_extinction
from job import Job, run

from epiwkb.exact.limits import Limits
from epiwkb.exact.method import extinction


def main(job: Job) -> None:
    limits = Limits(**job.task["limits"])
    write_extinction(job, "exact", lambda system, gone: extinction(system, job.species, gone, limits))


run(main)
