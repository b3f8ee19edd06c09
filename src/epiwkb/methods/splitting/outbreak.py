"""The final size or the peak of one outbreak, far into its upper tail."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from epiwkb.common.clock import share_of_time
from epiwkb.errors import Inapplicable, OutOfTime
from epiwkb.methods.core.answers import AUTO_TOLERANCE, DEEPEST_TAIL, Outbreak
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.outbreaks import events_a_run, measured_system, trajectory_of
from epiwkb.methods.core.settings import REACH, Settings
from epiwkb.methods.sampled.laws import relative_error_of
from epiwkb.methods.sampled.leap_bias import room_for_bias
from epiwkb.methods.sampled.leap_trials import OutbreakTrial
from epiwkb.methods.sampled.leaping import leaping_if_allowed
from epiwkb.methods.sampled.outbreaks import (
    RUNS_FOR_ANY_BULK,
    plain_runs,
    pooled,
    pooled_plain,
    propagators,
    unfinished,
)
from epiwkb.methods.splitting.scope import budget
from epiwkb.methods.splitting.stopping import shortfall_of, warn_if_short
from epiwkb.sampling import tuning
from epiwkb.sampling.controller import GROUPS, Controller
from epiwkb.sampling.importance.look_ahead import LookAhead
from epiwkb.sampling.outbreak.plain import SMALLEST_COHORT
from epiwkb.sampling.outbreak.split import IN_BULK, SplitOutbreaks
from epiwkb.sampling.resampling import MARGIN

_ROUGH_GROUPS = 4
"""A first round is mostly overheads, which so few make four times less."""
_FEWEST = 4
"""Walkers an e-fold: the least that is of any use."""
_DEEPEST = 1e-280
"""Near the least that a double holds."""
_FIRST_SHARE = 0.1
"""Of the events, for a first round. It may have to be begun again, deeper."""
_INTERVALS = 200
"""In a cohort: about the most, for the advice on how many events to give."""
_OVERRUN = 2
"""A cohort is always finished, unless its group would pass so many times its share of the events."""
_PLAIN_SHARE = 0.6
"""Of the events or the time, the most for plain runs."""
_FEWEST_PLAIN = 4000
"""Runs. Splitting's own first round has about so many in the bulk."""
_FINEST = 1000
"""Times the look-ahead's usual precision. SEIR's final size needs that at N = 2e10."""
_BULK_MARGIN = 0.95
"""Of the aim, since to splice the tail on changes the bulk's error a little."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Outbreak:
    events = budget(problem, settings, clocked=True)
    return leaping_if_allowed(partial(_sample, settings), OutbreakTrial(problem), problem, settings, events)


def _sample(settings: Settings, problem: Problem, events: float) -> Outbreak:
    if problem.leaps and _finer(problem) > _FINEST:
        raise Inapplicable(
            f"{problem.system}: its major outbreaks differ by only {problem.leaps.spread:.0e} of their size, which is "
            "too little for splitting to rank them by."
        )
    controller = _controller(problem, settings, events)
    reach = settings.reach or (DEEPEST_TAIL if problem.is_for_auto or problem.above is not None else REACH)

    def estimate() -> Outbreak:
        runs = len(controller.groups) * IN_BULK * controller.length
        return pooled(problem, controller, runs, {"depth": controller.groups[0].depth}, bulk)

    def shortfall(found: Outbreak) -> float:
        if not problem.is_for_auto or problem.only_above:
            return shortfall_of(problem, settings, found, reach)
        in_the_bulk, in_the_tail = found.error.shortfall()
        if problem.above is None:
            in_the_tail = max(in_the_tail, relative_error_of(found, reach) / settings.error)
        else:
            in_the_tail = shortfall_of(problem, settings, found, reach)
        return in_the_tail if bulk else max(in_the_bulk, in_the_tail)

    wants_a_bulk = problem.is_for_auto and not problem.only_above
    # The look-ahead costs more than a run that leaps, so plain runs then always give the bulk sooner.
    bulk = _plain_bulk(problem, settings, events) if wants_a_bulk and problem.leaps else None
    try:
        _begin(problem, controller, events, depth := MARGIN * reach)
    except OutOfTime:
        if bulk is None:
            raise
        return bulk
    found = estimate()
    with suppress(OutOfTime):
        while (deeper := _depth_for_threshold(found, depth)) < depth:
            # The e-folds, the walkers in each and the intervals all grow with the depth.
            if controller.affordable <= controller.length * (math.log(deeper) / math.log(depth)) ** 3:
                break
            _begin(problem, controller, events, depth := deeper)
            found = estimate()
        if wants_a_bulk and not bulk and found.error.bulk > AUTO_TOLERANCE.bulk:
            bulk = _plain_bulk(problem, settings, events)
        if bulk:
            controller.budget -= bulk.law.health["events"]
            for group in controller.groups:
                group.seeks_small = False  # The plain runs reach as far.
        found = controller.refine(estimate, shortfall, "Splitting", least=_FEWEST).estimate
    warn_if_short(problem, settings, relative_error_of(found, reach), is_loss_reported=problem.above is not None)
    return found


def _controller(problem: Problem, settings: Settings, events: float) -> Controller[SplitOutbreaks]:
    system, ending, until = measured_system(problem), problem.ending, problem.until
    count = _ROUGH_GROUPS if problem.is_rough else GROUPS
    limits = _OVERRUN * settings.limit(events) / count, unfinished(problem)
    can_fall = bool((system.jumps[:, -1] < 0).any())
    finer = _finer(problem)
    grain = tuning.GRAIN * problem.leaps.deviation if problem.leaps and finer > 1 else 0.0
    draw = problem.own_draws.towards_the_tail if problem.own_draws else None
    groups = [
        SplitOutbreaks(
            walk,
            key,
            *limits,
            LookAhead(system, ending, until, finer=finer),
            events_a_run(problem),
            can_fall,
            grain,
            draw,
        )
        for walk, key in propagators(problem, settings.seed, "outbreak", "splitting", groups=count)
    ]
    return Controller(groups, settings.limit(events), settings.threads)


def _finer(problem: Problem) -> float:
    """The look-ahead must be good to a share of the outcome's spread, or its ranks would be mostly noise."""
    return max(1, tuning.RESOLVED_SPREAD / problem.leaps.spread) if problem.leaps and problem.leaps.deviation else 1


def _plain_bulk(problem: Problem, settings: Settings, events: float) -> Outbreak | None:
    """Plain runs, until the bulk meets the aim of `auto`. None if too few can be had to better splitting's own.

    Splitting would pay for thirty walkers in the tails with each four that it added to the bulk.
    """

    def shortfall(found: Outbreak) -> float:
        return found.error.bulk / (_BULK_MARGIN * AUTO_TOLERANCE.bulk)

    if _FEWEST_PLAIN * events_a_run(problem) > _PLAIN_SHARE * events:
        return None
    with share_of_time(_PLAIN_SHARE):
        try:
            plain = plain_runs(problem, settings, _PLAIN_SHARE * events, SMALLEST_COHORT)
        except Inapplicable:
            return None
        is_short = GROUPS * plain.affordable < RUNS_FOR_ANY_BULK * room_for_bias(problem) ** 2
        if is_short and problem.leaps and not problem.leaps.is_for_comparison:
            raise Inapplicable(f"{problem.system}: the bulk alone needs all the work, and leaves none for a tail.")
        with suppress(Inapplicable):
            estimate = partial(pooled_plain, problem, plain)
            return plain.refine(estimate, shortfall, "Simulating", SMALLEST_COHORT).estimate
    return None


def _begin(problem: Problem, controller: Controller[SplitOutbreaks], events: float, depth: float) -> None:
    """Forget what was found so far, and run a first round to this depth."""
    efolds = -math.log(depth)
    least_cost = GROUPS * (max(events_a_run(problem), 1) * (IN_BULK + efolds) + 1)  # Of one walker an e-fold.
    usual = tuning.FIRST_PER_EFOLD * efolds
    if not controller.spent and _FEWEST * least_cost > events:
        each = events_a_run(problem) or trajectory_of(problem).events
        needed = usual * least_cost + GROUPS * _INTERVALS * tuning.RETURN_TO_PYTHON
        raise Inapplicable(
            f"{problem.system}: one outbreak takes about {each:.2g} events, so "
            f"{events:.2g} are too few to split it. Give --events {needed:.1g}."
        )
    controller.forget()
    for group in controller.groups:
        group.depth = depth
    controller.run(int(np.clip(_FIRST_SHARE * events / least_cost, _FEWEST, usual)), "Splitting")


def _depth_for_threshold(found: Outbreak, depth: float) -> float:
    """A depth that covers the count asked about. A tail that was not met is sought half as deep again, in e-folds."""
    if found.above is None or found.above[0] * MARGIN >= depth:
        return depth
    return max(found.above[0] * MARGIN**2 if found.above[0] else depth**1.5, _DEEPEST)
