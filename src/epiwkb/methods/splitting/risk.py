"""Risk by splitting: the same walkers also count outbreaks, and go as far as the count that is asked about."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from epiwkb.dynamics.equilibria import endemic_count
from epiwkb.errors import Inapplicable, noted_warnings
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.laws import shortfall_above
from epiwkb.methods.sampled.leap_bias import room_for_bias
from epiwkb.methods.sampled.leap_trials import LongRunTrial
from epiwkb.methods.sampled.leaping import leaping_if_allowed
from epiwkb.methods.splitting import distribution, long_run
from epiwkb.methods.splitting.long_run import Design
from epiwkb.methods.splitting.scope import budget
from epiwkb.methods.splitting.stopping import reach_of, warn_if_short
from epiwkb.model.process.ranges import possible_range
from epiwkb.sampling.controller import Stopped
from epiwkb.sampling.long_run.occupation import Pool

_DEEPEST = 1e-40
"""About a hundred e-folds. The budget would not resolve more."""
_SECOND_RUN = 0.5
"""A deeper run gets at least this share of what the first spent, even past the budget. Else the count goes unseen."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    trial, events = LongRunTrial(problem.system), budget(problem, settings)
    return leaping_if_allowed(partial(_sample, settings), trial, problem, settings, events)


def _sample(settings: Settings, problem: Problem, events: float) -> Marginal:
    design, (pool, shortfall) = _run(problem, settings, events)
    reach = reach_of(problem, settings)
    if (needed := _reach_for_threshold(problem, pool, reach)) < reach:
        spent = pool.each("events").sum()
        left = events if settings.is_limited_by_time else max(events - spent, _SECOND_RUN * spent)
        with suppress(Inapplicable):  # Too few events are left for a deeper burn-in.
            design, (pool, _) = _run(problem, replace(settings, reach=needed), int(left), is_last=True)
            shortfall = distribution.shortfall(problem, settings, pool)
    found = distribution.marginal_of(problem, design, pool, reach)
    if found.has_mixed:
        warn_if_short(problem, settings, shortfall * settings.error, is_loss_reported=True)
    return found.with_frequencies(partial(pool.frequencies, design.longest_rise))


def _run(problem: Problem, settings: Settings, events: float, is_last: bool = False) -> tuple[Design, Stopped[Pool]]:
    design = distribution.design_for(problem, settings)
    typical = design.typical_count
    design = replace(design, reset=endemic_count(problem.system, problem.species, otherwise=typical))
    reach = reach_of(problem, settings)

    def shortfall(pool: Pool) -> float:
        if not problem.only_above:
            return distribution.shortfall(problem, settings, pool)
        if not is_last and _reach_for_threshold(problem, pool, reach) < reach:
            return 0  # It must be begun again, deeper.
        with noted_warnings():
            found = distribution.marginal_of(problem, design, pool, reach)
        # More events would not lessen what a trap may hold.
        return room_for_bias(problem) * shortfall_above(problem, settings, replace(found, overstated=0))

    return design, long_run.run(problem, design, settings, events, shortfall)


def _reach_for_threshold(problem: Problem, pool: Pool, reach: float) -> float:
    """A guess at the tail past `above`, which carries on the fall over the last three decades before `reach`.

    A tail that bends down would be deeper, so the fall is taken twice over.
    """
    tail = pool.tail(1)[0]
    near, far = (pool.counts[np.count_nonzero(tail > level) - 1] for level in (1e3 * reach, reach))
    if problem.above is None or not near < far < problem.above < possible_range(problem.system, problem.species)[1]:
        return reach
    return max(reach * 1e-3 ** (2 * (problem.above - far) / (far - near)), _DEEPEST)
