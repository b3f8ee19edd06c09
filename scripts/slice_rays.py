"""Read S and K off the rays, on every few x-slices."""

from job import Job, run

from epiwkb.wkb.rays import Rays


def main(job: Job) -> None:
    ((columns, metadata),) = job.each("rays")
    rays = Rays.from_table(columns, metadata["details"])
    job.cpu_seconds = metadata["cpu_seconds"] / job.task["batches"]
    with job.timed():
        columns, details = rays.landscape(rays.nodes(0)[job.task["batch"] :: job.task["batches"]]).to_table()
    job.write("slices", [columns], details)


run(main)
