"""The final size or the peak of one outbreak, by running many to their end."""

from functools import partial

import numpy as np

from epiwkb.common.work import Advance, in_threads
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Outbreak
from epiwkb.methods.core.interface import Parts, Problem, Settings
from epiwkb.methods.core.outbreaks import course_of, measured_system
from epiwkb.methods.sampling.groups import GROUPS
from epiwkb.methods.sampling.outbreaks import Group, pooled, unfinished
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.numerics.stepping.walk import Walk

_LEAST_BATCH, _MOST_BATCH = 16, 2**14
"""Runs of one group: enough to fill a vector, and few enough to stay in the cache."""
_OVERRUN = 4
"""A batch is always finished, unless its group would pass so many times its share of the events."""
_FIRST_STAGE, _LONGEST_STAGE = 8, 2**22
"""Events. The runs that have ended are taken out after each stage, so that lanes do not idle."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Outbreak:
    system, share, wanted = measured_system(problem), settings.events / GROUPS, settings.runs // GROUPS
    events_a_run = max(course_of(problem).events, 1) if course_of(problem).fate == "ends" else share / _LEAST_BATCH
    if min(wanted, _LEAST_BATCH) * events_a_run > _OVERRUN / 2 * share:
        raise Inapplicable(
            f"{system}: one outbreak takes about {events_a_run:.2g} events, so {settings.events:.2g} are too few. "
            f"Give --events {2 * GROUPS * _LEAST_BATCH * events_a_run:.1g}."
        )
    keys = (key_for(system, settings.seed, "outbreak", index) for index in range(GROUPS))
    pairs = [(Walk(system, problem.ending, problem.until, key), Group()) for key in keys]

    def run_batch(runs: int, pair: tuple[Walk, Group], advance: Advance) -> None:
        walk, group = pair
        walkers, stage = walk.at_start(runs), _FIRST_STAGE
        while running := walkers.shape[1]:
            if group.events > _OVERRUN * share:
                raise unfinished(problem)
            has_ended = walk.advance(walkers, stage)
            group.add(walkers[:, has_ended], np.ones(has_ended.sum()))
            group.events += stage * max(running, _LEAST_BATCH)
            walkers, stage = walkers.compress(~has_ended, axis=1), min(stage + stage // 4, _LONGEST_STAGE)
            advance(0)
        advance(1)

    done, affordable = 0, max(share / events_a_run, _LEAST_BATCH)
    while done < wanted and affordable >= _LEAST_BATCH:
        # What the runs so far have cost is a poor guide while they are few, so a batch at most doubles them.
        runs = int(min(affordable, wanted - done, max(done, _LEAST_BATCH), _MOST_BATCH))
        list(in_threads(partial(run_batch, runs), pairs, "Simulating", settings.threads))
        done, spent = done + runs, np.mean([group.events for _, group in pairs])
        affordable = (share - spent) / (spent / done)
    return pooled(problem, [group for _, group in pairs], GROUPS * done, {"runs": GROUPS * done})
