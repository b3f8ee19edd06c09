"""Read S and K off the rays, on every few x-slices."""

from epiwkb.methods.wkb.rays import Rays
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    with job.or_no_rows("slices"):
        rays = Rays.from_table(job.read("rays"))
        job.cpu_seconds /= job.task["batches"]  # Each batch bears its share of the tracing.
        with job.timed():
            columns, details = rays.slices(job.task["batch"], job.task["batches"]).to_table()
        job.write("slices", [columns], details)


run(main)
