"""Run one block of replicas, and write its tally."""

from job import Job, run

from epiwkb.simulation.stationary import Sampler
from epiwkb.simulation.streams import stream_key


def main(job: Job) -> None:
    task = job.task
    key = stream_key(task["seed"], "stationary", job.scenario, task["size"], task["replicate"])
    with job.timed():
        columns, details = Sampler(job.system(), job.species).run(task["events"], key).to_table()
    job.write("tally", [columns], details)


run(main)
