"""Whether a filter leaps, and how many particles it has in each interval. Both come from trial runs.

With N particles, an interval adds about v / N to the variance of the log-likelihood, where v = N / (effective N) − 1.
For a given total, the sum of those is least if N is in proportion to √v.
"""

import math
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.inference.data import Data
from epiwkb.inference.filtering.particles import LEAP_TOLERANCE, Filtered, Particles, Plan
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.leaping.obstacle import why_not_leap
from epiwkb.numerics.stepping.walk import TooManyEvents

FEWEST = 64
"""Particles. With fewer, the time would go on returning to Python."""
_MOST_CELLS = 2e7
"""Particles times their coordinates: 160 MB."""
_EVENTS_WORTH_LEAPING = 500
"""For a particle in an interval. Leaps would take four steps at least, each as dear as 50 events."""
_LEAST_GAIN = 2
"""The factor by which leaps must be cheaper, since they have a bias."""
_ROOM = 30
"""Other parameters may take so many times the events of those that a plan was made for."""
_ROOM_WITHOUT_LEAPS = 1e7
"""Events, for a particle of a model that cannot leap. Parameters that need more are refused."""
_REPLICATES = 12
"""Their variance is then known to 40%."""
_CLOSE_ENOUGH = 1.5
"""Times the variance that was wanted, which is about that error."""
_MOST_GROWTH = 8
"""In one step. Far too few particles understate v."""
_COST_WITHOUT_A_MATCH = 3e7
"""Events, for a run that fails. The record may be impossible, and no number of particles would show that."""
_MEMORY = 0.5
"""A surprising report needs the tail of the state before it. So this share of its v goes to the interval before."""


class Tried(NamedTuple):
    """A plan, and what replicates of it gave."""

    plan: Plan
    replicates: list[Filtered]
    cost: float
    """Of each, in events."""

    @property
    def log_likelihoods(self) -> Floats:
        return np.array([each.log_likelihood for each in self.replicates])

    @property
    def variance(self) -> float:
        return float(self.log_likelihoods.var(ddof=1)) if np.isfinite(self.log_likelihoods).all() else math.inf

    @property
    def surprises(self) -> Floats:
        """The v of each interval. A replicate that fails in one counts as a quarter of an effective particle."""
        sums, tries = np.zeros((2, len(self.plan.particles)))
        for each in self.replicates:
            reached = slice(len(each.effective))
            sums[reached] += self.plan.particles[reached] / np.maximum(each.effective, 0.25) - 1
            tries[reached] += 1
        return np.where(tries, sums / np.maximum(tries, 1), sums.sum() / tries.sum()).clip(min=0)

    @property
    def has_no_match(self) -> bool:
        """Whether no replicate reached the record's end."""
        return not np.isfinite(self.log_likelihoods).any()

    @property
    def least_variance(self) -> float:
        """Σ v / N. It is far less noisy than the `variance`, but lacks what one interval's errors do to the next."""
        return float((self.surprises / self.plan.particles).sum())

    @property
    def hardest(self) -> int:
        """The interval that its particles least explain."""
        return int(self.surprises.argmax())


def first_plan(particles: Particles, watched: Watched, data: Data) -> Plan:
    """With the fewest particles, and blurred noise. It leaps if that pays at these parameters."""
    plan = Plan(np.full(data.length, FEWEST), None, is_blurred=True)
    can_leap = not why_not_leap(watched.system)

    def events_by(plan: Plan) -> float | None:
        """For each particle. None if it had to leap."""
        before = particles.events
        particles.filter(watched, data, plan)
        has_leapt = particles.propagator in particles.leapers and plan.tolerance is None
        return None if has_leapt else (particles.events - before) / FEWEST

    few = _EVENTS_WORTH_LEAPING * (data.length + data.begins / data.every)
    events = events_by(plan._replace(most_events=few if can_leap else math.inf))
    if events is None and (by_leaps := events_by(plan._replace(tolerance=LEAP_TOLERANCE))):
        events = events_by(plan._replace(most_events=_LEAST_GAIN * by_leaps))
    return (
        plan._replace(tolerance=LEAP_TOLERANCE)
        if events is None
        else plan._replace(most_events=max(_ROOM * events, 0 if can_leap else _ROOM_WITHOUT_LEAPS))
    )


def tried(particles: Particles, watched: Watched, data: Data, plan: Plan, replicates: int = _REPLICATES) -> Tried:
    before = particles.events
    try:
        runs = [particles.filter(watched, data, plan) for _ in range(replicates)]
    except TooManyEvents:
        return tried(particles, watched, data, plan._replace(most_events=_ROOM * plan.most_events), replicates)
    return Tried(plan, runs, (particles.events - before) / replicates)


def with_enough_particles(
    particles: Particles, watched: Watched, data: Data, plan: Plan, variance: float, most_cost: float
) -> Tried:
    """So that the log-likelihood has about that `variance`, unless one run would then take over `most_cost` events."""
    last = tried(particles, watched, data, plan)
    while last.variance > _CLOSE_ENOUGH * variance:
        if not (more := with_more_particles(last, variance, most_cost, len(particles.walkers))):
            return last
        last = tried(particles, watched, data, more)
    # The last step may have gone much too far.
    if (share := max(last.variance, last.least_variance) / variance) < 1 / _CLOSE_ENOUGH:
        fewer = _shared_out(last, share * last.plan.particles.sum(), len(particles.walkers))
        return last._replace(plan=fewer, cost=last.cost * fewer.particles.sum() / last.plan.particles.sum())
    return last


def with_more_particles(last: Tried, variance: float, most_cost: float, rows: int) -> Plan | None:
    """One step towards that variance, or None if no step is allowed. A particle has so many `rows`."""
    before, needs = last.plan.particles, _needs(last)
    # The measured variance sets the scale, and the needs only the shares.
    wanted = last.variance / (needs / before).sum() * np.sqrt(needs).sum() ** 2 / variance
    reached = np.mean([len(each.effective) for each in last.replicates]) / len(before)
    most_cost = min(most_cost, _COST_WITHOUT_A_MATCH) if last.has_no_match else most_cost
    total = min(wanted, before.sum() * min(_MOST_GROWTH, most_cost * reached / last.cost))
    after = np.maximum(_shared_out(last, total, rows).particles, before)
    is_worth_it = total > _CLOSE_ENOUGH * before.sum() or wanted <= total
    return last.plan._replace(particles=after) if is_worth_it and after.sum() > 1.1 * before.sum() else None


def _needs(last: Tried) -> Floats:
    """1 + v, with a part of each later interval's v."""
    surprises = last.surprises
    for index in reversed(range(len(surprises) - 1)):
        surprises[index] += _MEMORY * surprises[index + 1]
    return 1 + surprises


def _shared_out(last: Tried, total: float, rows: int) -> Plan:
    roots = np.sqrt(_needs(last))
    return last.plan._replace(particles=(total * roots / roots.sum()).clip(FEWEST, _MOST_CELLS / rows).astype(np.int64))
