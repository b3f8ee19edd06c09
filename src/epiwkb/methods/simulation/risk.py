"""Risk by simulation: the stationary histogram, and outbreaks counted in runs with a clock."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import overtime, seconds_left, share_of_time
from epiwkb.errors import OutOfTime
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.simulation import distribution, passes
from epiwkb.methods.simulation.scope import events_in
from epiwkb.numerics.stepping.streams import key_for

_SHARE_FOR_THE_HISTOGRAM = 0.6
"""Of a limited time. The rest is for counting outbreaks."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    with share_of_time(_SHARE_FOR_THE_HISTOGRAM):
        seconds = settings.seconds and seconds_left()
        settings = replace(settings, seconds=seconds)
        return distribution.with_any_leaps(partial(_sample, settings), problem, settings)


def _sample(settings: Settings, problem: Problem, events: float) -> Marginal:
    found, system = distribution.simulated(settings, problem, events), problem.system
    spent = found.health["events"]

    def frequencies(reset: int, thresholds: Ints) -> tuple[Floats, Floats]:
        with overtime():
            # These runs count only if all of them finish, so they are sized for a slow machine.
            in_time = events_in(seconds_left(), system, settings.threads, clocked=True, is_slow=True)
            events = min(spent, in_time, settings.events if problem.is_for_auto else math.inf)
            try:
                if problem.leaps:
                    return passes.leaping_frequencies(problem, settings, reset, thresholds, events)
                key = key_for(system, settings.seed, "outbreaks")
                return passes.frequencies(system, problem.species, reset, thresholds, events, key, settings.threads)
            except OutOfTime:
                return np.full(len(thresholds), np.nan), np.full(len(thresholds), np.nan)

    return found.with_frequencies(frequencies)
