"""The time to extinction by simulation, if it can finish."""

from extinction_part import write_extinction
from job import Job, run

from epiwkb.simulation.extinction import extinction
from epiwkb.simulation.streams import stream_key


def main(job: Job) -> None:
    task = job.task
    budget = task["runs"], task["events"], stream_key(task["seed"], "extinction", job.scenario, task["size"])
    write_extinction(job, "simulation", lambda system, gone: extinction(system, job.species, gone, *budget, 1))


run(main)
