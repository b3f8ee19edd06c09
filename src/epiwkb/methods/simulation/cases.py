"""The reported cases in an interval, by plain runs."""

from functools import partial

from epiwkb.errors import noted_warnings
from epiwkb.methods.core.answers import Law
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.cases import Sample, law_of, plain_sample
from epiwkb.methods.sampled.laws import shortfall_above
from epiwkb.methods.sampled.leap_trials import CasesTrial
from epiwkb.methods.sampled.leaping import leaping_if_allowed
from epiwkb.methods.simulation.scope import EVENTS_ON_TRIAL, events_of
from epiwkb.sampling.controller import never_enough

_BEFORE_SPLITTING = 5 * EVENTS_ON_TRIAL
"""Splitting begins with plain runs too, and then has several burn-ins. So it gains nothing sooner than this."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Law:
    events: float = events_of(problem, settings, clocked=True)
    if problem.only_above:
        events = min(events, _BEFORE_SPLITTING) if settings.has_events or settings.seconds else _BEFORE_SPLITTING
    trial = CasesTrial(problem.system, problem.every)
    return leaping_if_allowed(partial(_sample, settings), trial, problem, settings, events)


def _sample(settings: Settings, problem: Problem, events: float) -> Law:
    def shortfall(sample: Sample) -> float:
        with noted_warnings():
            return shortfall_above(problem, settings, law_of(problem, sample, {}))

    if not problem.only_above or (problem.leaps and problem.leaps.is_for_comparison):
        return law_of(problem, plain_sample(problem, settings, events, never_enough), {})
    return law_of(problem, plain_sample(problem, settings, events, shortfall, gives_up=True), {})
