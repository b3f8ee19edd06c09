"""The law of the reported cases from plain runs, and its errors. Splitting takes its bulk from here too."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.dynamics.traps import traps
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import AIM, LOST, UNKNOWN, Error, Law
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.trap_error import most_unseen, with_hidden
from epiwkb.methods.sampling.groups import GROUPS, law_of_groups, mean_and_stderr
from epiwkb.methods.sampling.interval_runs import REPLICAS, Recorder
from epiwkb.methods.sampling.mixing import pace_of
from epiwkb.methods.sampling.replica_sums import SIGMAS, mean_count, tally_of
from epiwkb.methods.sampling.reporting import Histograms, thinned
from epiwkb.model.process.incidence import driver_of, intervals_a_turn

_FIRST_ROUND, _MEMORIES = 2000, 20
"""The first round has at least so many intervals, and lasts so many memories, if it can afford that."""
_AT_ONCE = 20_000
"""Intervals, which bounds the memory."""
_OVERSPENDING = 10
"""Times the events, to get one turn of the seasons into each half of the run."""
_SIGHTINGS, _NEGLIGIBLE = 30, 1e-8
"""A run goes on until it has seen each reaction so often, unless that touches so small a share of the intervals."""
_KEPT = 0.01
"""Rows go on until a tail is this share of the last that is resolved."""


@dataclass(frozen=True)
class Sample:
    """Of the reported cases. `laws` has a row for each of GROUPS independent groups, which sums to 1."""

    laws: Histograms
    intervals: int
    events: float
    mixed: bool
    noise_share: float
    """Of the variance of the true cases: what is new in each interval."""


def plain_sample(problem: Problem, events: float, seed: int, threads: int | None, stops_at_aim: bool) -> Sample:
    """In rounds that each double the run, so that a drift shows between the last round and all before it."""
    system, pace = problem.system, pace_of(problem.system)
    recorder = Recorder(system, pace, problem.every, seed, "cases", threads)
    turn = intervals_a_turn(system, problem.every)
    if (least := 2 * turn * recorder.cost_of_an_interval) > _OVERSPENDING * events:
        raise Inapplicable(f"{system}: the shortest run that counts cases takes {least:.1g} events. Raise the events.")
    # The halvings of the longest run, down to the first round.
    lengths = [max(2, int(events / (turn * recorder.cost_of_an_interval)))]
    while lengths[0] > 1 and lengths[0] * turn > max(_FIRST_ROUND, _MEMORIES * pace.memory / problem.every):
        lengths.insert(0, lengths[0] // 2)
    if len(lengths) == 1:
        lengths.insert(0, lengths[0] // 2)

    burnt_in, true, done = recorder.burn_in(events), Histograms(), 0
    for length in lengths:
        early_mean = mean_count(true.first, true.weights)
        for begin in range(done, length * turn, _AT_ONCE):
            true.add(series := recorder.run(min(_AT_ONCE, length * turn - begin)))
        done = length * turn
        may_stop = stops_at_aim and length > lengths[0] and _seldom_seen(problem, REPLICAS * done) < _NEGLIGIBLE
        if may_stop and SIGMAS * _cumulative_stderr(problem, true) < AIM.bulk / 2:
            break

    attractors = pace.attractor[np.arange(REPLICAS) % len(pace.attractor)] * 1.0
    tally = tally_of(true.first, true.weights, early_mean, attractors, burnt_in, stride=0)
    mixed = tally.marginal(str(system)).health["mixed"]
    spent = recorder.elapsed * recorder.cost_of_an_interval
    return Sample(_grouped(problem, true), REPLICAS * done, spent, mixed, _noise_share(series))


def law_of(problem: Problem, sample: Sample, health: dict[str, Any]) -> Law:
    counts, laws = sample.laws.counts, sample.laws.weights
    is_kept = laws.any(axis=0)
    for way in (1, -1):
        tail, stderr = mean_and_stderr(np.cumsum(laws[:, ::way], axis=1)[:, ::way])
        is_kept &= tail >= _KEPT * tail[stderr < LOST * tail].min()
    health = health | {"intervals": sample.intervals, "events": sample.events, "mixed": sample.mixed}
    beyond = laws[:, counts > counts[is_kept][-1]].sum(axis=1)
    found = law_of_groups(counts[is_kept], laws[:, is_kept], sample.intervals, problem.above, health, beyond)
    law = found.law.with_error(found.error + Error.of_mass(_seldom_seen(problem, sample.intervals), 0, 1))
    if not sample.mixed:
        law = law.with_error(UNKNOWN)
    elif driver := driver_of(problem.system):
        duration = sample.intervals * problem.every
        law = with_hidden(driver, law, {trap: most_unseen(trap, duration, stride=0) for trap in traps(driver)})
    return replace(found, law=law)


def _seldom_seen(problem: Problem, intervals: int) -> float:
    """The share of the intervals that may be touched by a reaction which a run of so many could have missed.

    No score foresees a rare batch of imports, so splitting is no help here.
    """
    pace = pace_of(problem.system)
    is_seldom = pace.rates * problem.every * intervals < _SIGHTINGS
    return float(pace.rates[is_seldom].sum()) * (problem.every + pace.memory)


def _noise_share(series: Ints) -> float:
    """A second difference has six times the variance of white noise, and next to none of a smooth course."""
    deviations = series - series.mean(axis=0)  # So the seasons themselves count for nothing.
    if series.shape[1] < 3 or not deviations.any():
        return 1.0
    return float(np.clip(np.diff(deviations, 2).var() / (6 * deviations.var()), _NEGLIGIBLE, 1))


def _grouped(problem: Problem, true: Histograms) -> Histograms:
    sums = true.weights.reshape(GROUPS, REPLICAS // GROUPS, -1).sum(axis=1)
    return thinned(Histograms(true.first, sums / sums.sum(axis=1, keepdims=True)), problem.reported)


def _cumulative_stderr(problem: Problem, true: Histograms) -> float:
    return float(mean_and_stderr(np.cumsum(_grouped(problem, true).weights, axis=1))[1].max())
