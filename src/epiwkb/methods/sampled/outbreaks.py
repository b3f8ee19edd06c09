"""From independent groups of weighted runs to the law of an outbreak, with errors from the spread between them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import AUTO_TOLERANCE, Outbreak
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.outbreaks import events_a_run, measured_system
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.groups import seeded_steppers
from epiwkb.methods.sampled.laws import law_of_groups, spliced
from epiwkb.methods.sampled.leap_bias import with_room_for_bias
from epiwkb.model.process.ranges import possible_range
from epiwkb.numerics.leaping.leaper import mean_step
from epiwkb.sampling.controller import GROUPS, Controller
from epiwkb.sampling.ensemble import Propagator
from epiwkb.sampling.estimators import SIGMAS, mean_and_stderr, tails_of
from epiwkb.sampling.outbreak.plain import SMALLEST_COHORT, Outbreaks

RUNS_FOR_ANY_BULK = (SIGMAS / 2 / AUTO_TOLERANCE.bulk) ** 2
"""They give `auto` any probability to 0.005, since none has a variance over 1 / 4."""
_COMPLETE = 200
"""A count has a row if its tail is this many times what was dropped, so that it lacks under half a per cent."""
_OVERRUN = 4
"""A cohort of plain runs is always finished, unless its group would pass so many times its share of the events."""


def plain_runs(problem: Problem, settings: Settings, events: float, first: int) -> Controller[Outbreaks]:
    """Groups that may spend so many `events`, after a round of `first` runs each."""
    system, share, each = measured_system(problem), events / GROUPS, events_a_run(problem)
    if first * each > _OVERRUN / 2 * share:
        raise Inapplicable(
            f"{system}: one outbreak takes about {each:.2g} events, so {events:.2g} are too few. "
            f"Give --events {2 * GROUPS * SMALLEST_COHORT * each:.1g}."
        )
    seeded = propagators(problem, settings.seed, "outbreak")
    limits, draw = (
        (_OVERRUN * settings.limit(share), unfinished(problem)),
        problem.own_draws.plain if problem.own_draws else None,
    )
    groups = [Outbreaks(walk, key, *limits, draw) for walk, key in seeded]
    controller = Controller(groups, settings.limit(events), settings.threads)
    controller.run(first, "Simulating")
    return controller


def propagators(problem: Problem, seed: int, *purpose: object, groups: int = GROUPS) -> list[tuple[Propagator, Ints]]:
    """For each group its stepper, which leaps if the problem says so, and its key."""
    system = measured_system(problem)
    return seeded_steppers(
        system, problem.leaps, seed, *purpose, indices=range(groups), ending=problem.ending, until=problem.until
    )


def pooled(
    problem: Problem, controller: Controller[Outbreaks], runs: int, health: dict[str, Any], bulk: Outbreak | None = None
) -> Outbreak:
    """`runs` is how many went through the bulk. A `bulk` from plain runs replaces the law where it is the better."""
    groups = [group.outcomes for group in controller.groups]
    histograms = [group.histogram() for group in groups]
    totals = np.array([weights.sum() for _, weights in histograms])
    dropped, events = sum(group.dropped for group in groups) / totals.sum(), controller.spent
    duration, duration_stderr = map(float, mean_and_stderr(np.array([group.duration for group in groups]) / totals))
    if bulk is None:
        counts, laws = _on_common_counts(histograms)
    else:
        assert bulk.groups is not None and bulk.runs and bulk.duration_stderr is not None
        counts, both = _on_common_counts([(bulk.law.counts, row) for row in bulk.groups] + histograms)
        laws = spliced(*np.split(both, 2))
        counts, laws = counts[laws.any(axis=0)], laws[:, laws.any(axis=0)]
        runs, events = bulk.runs, events + bulk.law.health["events"]
        duration, duration_stderr = bulk.mean_duration, bulk.duration_stderr

    is_complete = tails_of(laws.mean(axis=0)) > _COMPLETE * dropped
    counts, system = counts[is_complete], measured_system(problem)
    at_wall = counts[-1] >= possible_range(system, system.free[-1])[1]
    step = mean_step(group.propagator for group in controller.groups)
    health = health | {"step": step, "events": events, "ends_at_wall": bool(at_wall)}
    beyond = laws[:, ~is_complete].sum(axis=1)
    found = law_of_groups(counts, laws[:, is_complete], runs, problem.above, health, beyond)
    return Outbreak(with_room_for_bias(problem, found.law), duration, duration_stderr, above=found.above)


def pooled_plain(problem: Problem, controller: Controller[Outbreaks]) -> Outbreak:
    """The runs are independent, so the tail that was asked about has a binomial's error.

    The spread between groups would give that with a noise of 18%, and sampling would stop whenever it came out low.
    """
    runs = GROUPS * controller.length
    found = replace(pooled(problem, controller, runs, {"runs": runs}), runs=runs)
    if found.above is None or not (tail := found.above[0]):
        return found
    return replace(found, above=(tail, math.sqrt(max(tail * (1 - tail), 1 / runs) / runs)))


def _on_common_counts(histograms: list[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    """Every count that any has, and a row for each that sums to 1."""
    counts = np.unique(np.concatenate([outcomes for outcomes, _ in histograms]))
    laws = np.zeros((len(histograms), len(counts)))
    for row, (outcomes, weights) in enumerate(histograms):
        laws[row, np.searchsorted(counts, outcomes)] = weights
    return counts, laws / laws.sum(axis=1, keepdims=True)


def unfinished(problem: Problem) -> Inapplicable:
    """The refusal when runs outlast the events. Leaving those out would bias everything."""
    remedy = "Raise the events" + ("." if problem.until < np.inf else ", or give --until if it need not end.")
    return Inapplicable(f"{problem.system}: some runs would not end within the events. {remedy}")
