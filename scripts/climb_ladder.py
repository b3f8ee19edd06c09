"""P(0) on a fine ladder of sizes, and the critical community size."""

from job import Job, run
from optional import or_no_rows

from epiwkb.epidemiology import ladder


def main(job: Job) -> None:
    system = job.system()
    with or_no_rows(job, "fade_out"):
        found = ladder.fade_out(system, job.species, *ladder.natural_range(system, job.species), job.task["points"])
        labels = {"scenario": job.scenario, "species": job.model().species[job.species]}
        job.write("fade_out", [labels | found.columns()], found.summary(job.task["threshold"]))


run(main)
