"""Trace the rays that serve a band of sizes."""

from job import Job, run

from epiwkb.wkb.bands import oriented
from epiwkb.wkb.rays import reach_for, trace


def main(job: Job) -> None:
    smallest, largest = map(int, job.task["band"].split("-"))
    with job.timed():
        rays = trace(oriented(job.system(smallest), job.species), largest, reach_for(smallest, job.task["floor"]))
    columns, details = rays.to_table()
    job.write("rays", [columns], details)


run(main)
