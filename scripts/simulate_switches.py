"""Runs through the likeliest switch, beside its optimal path."""

import numpy as np

from epiwkb.dynamics.basins import basins_of
from epiwkb.dynamics.invariants import periods_in
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.registry import named
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.questions.answers import switching
from epiwkb.study.job import Job, run
from epiwkb.study.switch_runs import switch_runs


def main(job: Job) -> None:
    with job.or_no_rows("series", "passages"):
        problem = switching.pose(job.system())
        system, ways = (
            problem.system,
            dispatch.solve("switching", named(switching.PATHS), problem, job.settings).passages,
        )
        switch = min(ways, key=lambda each: ways[each].action)
        key = key_for(system, job.task["seed"], "switch runs")
        times, states, passages = switch_runs(system, switch, ways[switch], job.task["events"], key)
        cycles = times / (periods_in(basins_of(system).attractors) * system.calendar.period)
        counts = system.evaluate([system.model.formula(job.species)], system.counts(states))[0]
        series = {"time": times, "count": counts, "is_strobed": np.isclose(cycles, cycles.round(), rtol=0)}
        job.write("series", [job.labels() | series])
        job.write("passages", [job.labels() | columns for columns in passages])


run(main)
