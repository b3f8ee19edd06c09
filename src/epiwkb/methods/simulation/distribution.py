"""The stationary distribution by simulation: the sum of the tallies of independent replicates."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from epiwkb.dynamics.traps import traps
from epiwkb.errors import OutOfTime, noted_warnings, warn
from epiwkb.methods.core.answers import AUTO_TOLERANCE, Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.trap_error import most_unseen, with_hidden
from epiwkb.methods.sampled.laws import marginal_of_tally, shortfall_above
from epiwkb.methods.sampled.leap_bias import with_room_for_bias
from epiwkb.methods.simulation.scope import events_of
from epiwkb.sampling.long_run.tally import Tally

_SHARE_ON_TRIAL = 0.1
"""Of the usual events, for the short run that shows whether a count is rarely passed."""
_MOST_MORE_EVENTS = 30
"""For `auto`, a run that falls short is made again with up to this many times the events, if that should be enough."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    if parts is not None:
        return _marginal(problem, (Tally.from_table(*part) for part in parts))
    return with_any_leaps(partial(simulated, settings), problem, settings)


def with_any_leaps(sample: Callable[[Problem, float], Marginal], problem: Problem, settings: Settings) -> Marginal:
    from epiwkb.methods.sampled.leap_trials import LongRunTrial  # It loads a compiler, which a merge can spare.
    from epiwkb.methods.sampled.leaping import leaping_if_allowed

    events = events_of(problem, settings, clocked=bool(problem.system.seasons))
    events = int(_SHARE_ON_TRIAL * min(events, settings.events)) if problem.only_above else events
    return leaping_if_allowed(sample, LongRunTrial(problem.system), problem, settings, events)


def simulated(settings: Settings, problem: Problem, events: float) -> Marginal:
    """Its `health` has the events that it was given, which for `auto` may be more than these."""
    from epiwkb.methods.simulation.replicates import replicates, sampler_for

    def sample(events: float) -> Marginal:
        sampler = sampler_for(problem)
        found = _marginal(problem, replicates(sampler, settings, events))
        return replace(found, health=found.health | {"step": sampler.step, "events": events})

    with noted_warnings() as notes:
        found = sample(events)
    has_an_aim = problem.is_for_auto and not (problem.leaps and problem.leaps.is_for_comparison)
    if has_an_aim and found.has_mixed and (factor := _more_events(problem, settings, found)):
        with suppress(OutOfTime):
            return sample(int(factor * events))
    for note in notes:
        warn(note)
    return found


def _more_events(problem: Problem, settings: Settings, found: Marginal) -> float | None:
    """The error falls as the root of the events. Twice what that asks for allows for the estimate's own noise."""
    ratios = (shortfall_above(problem, settings, found),) if problem.only_above else found.error.shortfall()
    if problem.only_zero:
        ratios = (found.error.zero / AUTO_TOLERANCE.zero,)
    factors = [2 * ratio * ratio for ratio in ratios if ratio > 1]
    return max((factor for factor in factors if factor <= _MOST_MORE_EVENTS), default=None)


def _marginal(problem: Problem, tallies: Iterable[Tally]) -> Marginal:
    """Of the replicates that were finished in time."""
    total, system = None, problem.system
    with suppress(OutOfTime):
        for tally in tallies:
            total = tally if total is None else total + tally
    if total is None:
        raise OutOfTime
    found = with_room_for_bias(problem, marginal_of_tally(total, system))
    return with_hidden(system, found, {trap: most_unseen(trap, total.duration, total.stride) for trap in traps(system)})
