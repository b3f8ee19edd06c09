"""Add up the replicates of one size, holding one at a time."""

from collections.abc import Iterator
from functools import reduce
from operator import add

from job import Job, run
from marginal_part import write_marginal

from epiwkb.simulation.tally import Tally


def tallies(job: Job) -> Iterator[Tally]:
    for columns, metadata in job.each("tallies", same=("size", "events", "seed")):
        job.cpu_seconds += metadata["cpu_seconds"]
        yield Tally.from_table(columns, metadata["details"])


def main(job: Job) -> None:
    total = reduce(add, tallies(job))
    write_marginal(job, lambda: total.marginal(str(job.system())))


run(main)
