"""The time to extinction by WKB."""

from extinction_part import write_extinction
from job import Job, run

from epiwkb.wkb.extinction import extinction


def main(job: Job) -> None:
    write_extinction(job, "wkb", lambda system, gone: extinction(system, job.species, gone))


run(main)
