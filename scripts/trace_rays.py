"""Trace the rays that serve a band of sizes."""

from job import Job, run

from epiwkb.wkb.rays import reach_for, trace


def main(job: Job) -> None:
    smallest, largest, x, y = map(int, job.task["band"].split("-"))
    with job.timed():
        rays = trace(job.system(smallest).arranged(x, y), largest, reach_for(smallest, job.task["floor"]))
    columns, details = rays.to_table()
    job.write("rays", [columns], details)


run(main)
