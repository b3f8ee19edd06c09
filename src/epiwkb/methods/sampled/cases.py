"""The law of the reported cases from plain runs, and its errors. Splitting takes its bulk from here too."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.dynamics.traps import traps
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import AUTO_TOLERANCE, UNKNOWN, Error, Law
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.trap_error import most_unseen, with_hidden
from epiwkb.methods.sampled.laws import law_of_groups, warn_of_poor_mixing
from epiwkb.methods.sampled.leap_bias import with_room_for_bias
from epiwkb.methods.sampled.replicas import REPLICAS, burn_in, mixing_for, replicas_of
from epiwkb.model.process.incidence import driver_of, intervals_a_turn
from epiwkb.numerics.leaping.leaper import mean_step
from epiwkb.sampling.cases.mixing import mixing_of
from epiwkb.sampling.cases.reporting import thinned
from epiwkb.sampling.controller import GROUPS
from epiwkb.sampling.estimators import LOST, SIGMAS, mean_and_stderr, tails_of
from epiwkb.sampling.histograms import Histograms, stacked
from epiwkb.sampling.long_run.tally import Tally, tally_of

_FEWEST_INTERVALS = 2000
_FEWEST_RELAXATIONS = 20
"""In the first two rounds, if the events allow. A shorter run could look mixed by chance."""
_IN_HASTE = 16
"""If the time is limited, each of those rounds has at most one part in so many, so that a slow machine ends both."""
_OVERSPENDING = 10
"""Times the events, to get one turn of the seasons into each half of the run."""
_SIGHTINGS = 30
"""A run goes on until it has seen each reaction so often."""
_NEGLIGIBLE = 1e-8
"""Unless that reaction touches so small a share of the intervals."""
_KEPT = 0.01
"""Rows go on until a tail is this share of the last that is resolved."""


@dataclass(frozen=True)
class Sample:
    """Of the reported cases. `laws` has a row for each of GROUPS independent groups, which sums to 1."""

    laws: Histograms
    intervals: int
    events: float
    tally: Tally
    """Of the true cases, for the tests of mixing."""
    noise_share: float
    """Of the variance of the true cases: what is new in each interval."""
    step: float | None
    """The mean length of a leap."""

    @property
    def has_mixed(self) -> bool:
        return not self.tally.sign_of_poor_mixing()


def plain_sample(
    problem: Problem, settings: Settings, events: float, shortfall: Callable[[Sample], float], gives_up: bool = False
) -> Sample:
    """It takes so many `events`, unless its `shortfall` is at most 1 before that."""
    system, mixing, turn = problem.system, mixing_for(problem), intervals_a_turn(problem.system, problem.every)
    cost_of_a_turn = REPLICAS * turn * mixing.cost_of_an_interval(problem.every)
    if (least := 2 * cost_of_a_turn) > _OVERSPENDING * events:
        raise Inapplicable(f"{system}: the shortest run that counts cases takes {least:.1g} events. Raise the events.")
    controller, turns = replicas_of(problem, settings, mixing, turn, "cases"), max(2, int(events / cost_of_a_turn))
    burnt_in, attractors = burn_in(controller, events), mixing.attractor[np.arange(REPLICAS) % len(mixing.attractor)]
    for block in controller.groups:
        block.kept = _FEWEST_INTERVALS

    def true_cases() -> Histograms:
        return stacked([block.cases for block in controller.groups])

    least_intervals = max(_FEWEST_INTERVALS, _FEWEST_RELAXATIONS * mixing.relaxation_time / problem.every)
    half = min(math.ceil(least_intervals / (2 * turn)), max(turns // (_IN_HASTE if settings.seconds else 2), 1))
    controller.run(half, "Simulating")  # In halves, so that a drift can show.
    earlier_means = true_cases().means
    controller.run(half, "Simulating")

    def estimate() -> Sample:
        nonlocal earlier_means
        true, series = true_cases(), np.vstack([block.series for block in controller.groups])
        tally, earlier_means = tally_of(true, earlier_means, attractors * 1.0, burnt_in, stride=0), true.means
        intervals = REPLICAS * turn * controller.length
        step = mean_step(block.propagator for block in controller.groups)
        return Sample(_grouped(problem, true), intervals, controller.spent, tally, _noise_share(series), step)

    return controller.refine(estimate, shortfall, "Simulating", greatest=turns, gives_up=gives_up).estimate


def bulk_shortfall(problem: Problem, sample: Sample) -> float:
    """The bulk's error over half of what `auto` allows."""
    if _seldom_seen(problem, sample.intervals) >= _NEGLIGIBLE:
        return math.inf
    stderr = mean_and_stderr(np.cumsum(sample.laws.weights, axis=1))[1]
    return SIGMAS * float(stderr.max()) / (AUTO_TOLERANCE.bulk / 2)


def law_of(problem: Problem, sample: Sample, health: dict[str, Any]) -> Law:
    counts, laws = sample.laws.counts, sample.laws.weights
    is_kept = laws.any(axis=0)
    for sign in (1, -1):
        tail, stderr = mean_and_stderr(tails_of(laws, sign))
        is_kept &= tail >= _KEPT * tail[stderr < LOST * tail].min()
    health = health | {
        "step": sample.step,
        "intervals": sample.intervals,
        "events": sample.events,
        "mixed": sample.has_mixed,
    }
    beyond = laws[:, counts > counts[is_kept][-1]].sum(axis=1)
    found = law_of_groups(counts[is_kept], laws[:, is_kept], sample.intervals, problem.above, health, beyond)
    unseen = _seldom_seen(problem, sample.intervals)
    law = with_room_for_bias(problem, found.law)
    law = replace(law, error=law.error + Error.of_mass(unseen, 0, 1), unseen=unseen)
    if not sample.has_mixed:
        warn_of_poor_mixing(sample.tally, problem.system)
        law = law.with_error(UNKNOWN)
    elif driver := driver_of(problem.system):
        duration = sample.intervals * problem.every
        law = with_hidden(driver, law, {trap: most_unseen(trap, duration, stride=0) for trap in traps(driver)})
    return replace(found, law=law)


def _seldom_seen(problem: Problem, intervals: int) -> float:
    """The share of the intervals that may be touched by a reaction which a run of so many could have missed.

    No score foresees a rare batch of imports, so splitting is no help here.
    """
    mixing = mixing_of(problem.system)
    is_seldom = mixing.rates * problem.every * intervals < _SIGHTINGS
    return float(mixing.rates[is_seldom].sum()) * (problem.every + mixing.relaxation_time)


def _noise_share(series: Ints) -> float:
    """A second difference has six times the variance of white noise, and next to none of a smooth curve."""
    deviations = series - series.mean(axis=0)  # So the seasons themselves count for nothing.
    if series.shape[1] < 3 or not deviations.any():
        return 1.0
    return float(np.clip(np.diff(deviations, 2).var() / (6 * deviations.var()), _NEGLIGIBLE, 1))


def _grouped(problem: Problem, true: Histograms) -> Histograms:
    sums = true.weights.reshape(GROUPS, REPLICAS // GROUPS, -1).sum(axis=1)
    return thinned(replace(true, weights=sums).normalised(), problem.reported)
