"""A forecast by the master equation, for known parameters or a few draws of them.

The law at the record's end is carried on twice. As it is, it gives each interval's true counts. With each interval's
chance of a report over M taken out of it in turn, it gives the chance that some interval passes M.
"""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.progress import progress
from epiwkb.errors import OutOfTime
from epiwkb.inference import likelihood
from epiwkb.inference.filtering.forward import Forward, Solved
from epiwkb.inference.filtering.particles import Particles, Plan
from epiwkb.inference.filtering.unexplained import Unexplained
from epiwkb.inference.forecasting.outlook import LEVELS, Asked, Forecast
from epiwkb.inference.forecasting.spread import spread_of
from epiwkb.inference.noise import Noise, noises_of
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.threshold import Tail
from epiwkb.numerics.master.outcome import TooBig, TooLong
from epiwkb.numerics.master.transient import Law
from epiwkb.sampling.estimators import LOST

MOST_DRAWS = 24
_BELOW_THE_FLOOR = 1e-3
"""All that is lost, over the smallest probability that must be reached."""
_SHARE_FOR_AUTO = 0.4
"""Of the time that a likelihood may take to solve, since runs give most forecasts well in a second or two."""


class _Reports(NamedTuple):
    """One interval's, in one series: the law of the true count, and its noise."""

    counts: Floats
    probability: Floats
    noise: Noise


class _OfADraw(NamedTuple):
    reports: list[list[_Reports]]
    """By interval and series."""
    over: float
    passes: float
    error: float


def by_solving(
    asked: Asked, particles: Particles, plan: Plan, method: likelihood.Method, settings: Settings
) -> Forecast | None:
    """None if `auto` should not wait for it."""
    prior, tolerance = asked.prior, _BELOW_THE_FLOOR * (settings.floor if asked.above is not None else 1e-6)
    values: Floats = np.zeros((1, 0))
    weights: Floats = np.ones(1)
    try:
        if prior:
            if prior.ranges or not prior.draws or len(prior.draws.weights) > MOST_DRAWS:
                raise TooLong(f"it takes known parameters, or up to {MOST_DRAWS} draws of them")
            values, weights = prior.draws.values, prior.draws.weights
        each, share = [], (1 if method == "exact" else _SHARE_FOR_AUTO) / len(weights)
        with progress("Solving", len(weights)) as advance:
            for row in values:
                watched = asked.family.at(prior.named(row) if prior else {})
                found = likelihood.solved(
                    watched, asked.data, plan, particles, method, settings, tolerance, asked.ahead, share
                )
                if found is None:
                    return None
                each.append(_carried_on(asked, *found, tolerance))
                advance(1)
    except (TooLong, TooBig, OutOfTime) as error:
        likelihood.give_up_solving(asked.family.central, method, error)
        return None
    return _mixed(asked, each, values, weights)


def _carried_on(asked: Asked, forward: Forward, solved: Solved, tolerance: float) -> _OfADraw:
    if not np.isfinite(solved.log_chances).all():
        raise Unexplained(len(solved.log_chances) - 1, is_impossible=True)
    watched, edges, cutoff = forward.watched, asked.edges, tolerance / (40 * asked.ahead)
    law = not_passed = solved.law
    reports, passes, lost = [], 0.0, solved.error + cutoff

    def after(law: Law, interval: int, series: int) -> Law:
        """With only that series counted, since each counter multiplies the states."""
        nonlocal lost
        law, dropped = forward.advance(
            law, edges[interval], edges[interval + 1], cutoff, np.arange(len(watched.series)) == series
        )
        lost += dropped
        return law

    for index, noises in enumerate(noises_of(watched, edges)):
        before = forward.seconds_left
        laws = {series: after(law, index, series) for series in np.flatnonzero(watched.is_new).tolist() or [0]}
        law = next(iter(laws.values()))
        reports.append([_reports(forward, laws.get(series, law), series, each) for series, each in enumerate(noises)])
        if asked.above is not None:
            not_passed = after(not_passed, index, asked.chief) if index else laws.get(asked.chief, law)
            chances = noises[asked.chief].above_for_each(asked.above, watched.totals(not_passed.states)[asked.chief])
            passes += float(not_passed.probability @ chances)
            not_passed = Law(not_passed.states, not_passed.probability * (1 - chances))
        forward.require_time_for(asked.ahead - 1 - index, before)
    return _OfADraw(reports, float(solved.law.probability @ watched.is_over(solved.law.states)), passes, lost)


def _reports(forward: Forward, law: Law, series: int, noise: Noise) -> _Reports:
    counts, which = np.unique(forward.watched.totals(law.states)[series], return_inverse=True)
    return _Reports(counts, np.bincount(which, law.probability).astype(float), noise)


def _mixed(asked: Asked, each: list[_OfADraw], values: Floats, weights: Floats) -> Forecast:
    over, passes, error = (weights @ [one[1:] for one in each]).tolist()
    by_interval = list(zip(*(one.reports for one in each), strict=True))
    quantiles = [[_quantiles(list(laws), weights) for laws in zip(*draws, strict=True)] for draws in by_interval]
    chiefs = [[reports[asked.chief] for reports in one.reports] for one in each]
    means = np.array([[law.noise.reported * law.probability @ law.counts for law in laws] for laws in chiefs])
    greatest = np.max([[law.counts.max() for law in laws] for laws in chiefs], axis=0)
    tail = None
    if asked.above is not None:
        tail = Tail(min(passes, 1), error) if error < LOST * passes else Tail(None, at_most=passes + error)
    headlines = means[:, -1] if asked.above is None else np.array([one.passes for one in each])
    spread = spread_of(asked, values, weights, headlines)
    numbers = weights @ means, error * greatest, min(over, 1), error
    return Forecast("exact", np.swapaxes(quantiles, 0, 1), error, *numbers, tail, spread=spread)


def _quantiles(laws: list[_Reports], weights: Floats) -> Ints:
    """Of their mixture, by bisection. Each is the least report that, with all below it, has its level of the chance."""

    def is_reached(reports: Floats) -> Floats:
        above = weights @ [law.noise.above(reports[:, None], law.counts) @ law.probability for law in laws]
        return above <= 1 - LEVELS + 1e-12

    low, high = np.full(len(LEVELS), -1.0), np.ones(len(LEVELS))
    while not is_reached(high).all():
        high *= 2
    while (is_open := high - low > 1).any():
        middle = np.where(is_open, np.floor((low + high) / 2), high)
        low, high = np.where(is_reached(middle), [low, middle], [middle, high])
    return high.astype(np.int64)
