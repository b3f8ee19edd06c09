"""Tail probabilities and outbreak frequencies at one size."""

from job import Job, run
from optional import or_no_rows
from slices_input import read_landscape

from epiwkb.epidemiology.risk import from_density, matched_density
from epiwkb.wkb.bands import oriented


def main(job: Job) -> None:
    system = oriented(job.system(), job.species)
    with or_no_rows(job, "risk"):
        marginal, joint = matched_density(system, job.species, read_landscape(job), job.task["floor"])
        found = from_density(system, job.species, marginal, joint, None)
        labels = {"scenario": job.scenario, "size": system.size, "species": job.model().species[job.species]}
        job.write("risk", [labels | found.columns], found.summary)


run(main)
