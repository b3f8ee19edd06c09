"""Whether an outbreak's sampler leaps, and with what steps.

The whole sampler is run for the answer, and again with steps twice as long, to show the answer's bias.
While that is large beside the sampling error, the steps are halved.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from epiwkb.common.clock import seconds_left, share_of_time
from epiwkb.errors import Inapplicable, noted_warnings, warn
from epiwkb.methods.core.answers import Outbreak
from epiwkb.methods.core.interface import Leaps, Problem
from epiwkb.methods.core.outbreaks import events_a_run, measured_system
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.leap_bias import is_too_biased, with_bias
from epiwkb.methods.sampled.leap_pilot import first_leaps, shortened
from epiwkb.numerics.leaping.obstacle import why_not_leap

Sampler = Callable[[Problem, float], Outbreak]
"""Of a problem, with so many events to spend."""

_MOST_HALVINGS = 3
"""Of the steps that the pilot chose."""
_SHARE_FOR_LONG_STEPS = 0.25
"""Of the events or the time. Their runs cost half as much, so they have 1.4 times the noise of the answer's."""
_LEAST_RUNS = 4000
"""With long steps: enough for either sampler's first round."""
_FEWEST_EVENTS = 1e5
"""In an outbreak, for `auto` to think of leaping. With fewer, it would not earn the time that it takes to compile."""
_DEARER = 2.0
"""An event's worth of the leaper's work takes so many times as long as an event of the exact stepper."""
_LEAST_GAIN = 3.0
"""For `auto`. Measuring the bias takes about half of it back."""


def leaping_if_allowed(sample: Sampler, problem: Problem, settings: Settings, events: float) -> Outbreak:
    """It leaps if the user allowed that, or if `auto` asks and it is cheaper."""
    leaps = _leaps_for(problem, settings)
    if leaps is None:
        return sample(problem, events)

    def attempt(leaps: Leaps, events: float) -> tuple[Outbreak, list[str]]:
        with noted_warnings() as notes:
            return sample(replace(problem, leaps=leaps), events), notes

    allowed = (1 - _SHARE_FOR_LONG_STEPS) * events / _DEARER
    with share_of_time(1 - _SHARE_FOR_LONG_STEPS):
        found, notes = attempt(leaps, allowed)
    spent = found.law.health["events"]
    try:
        longer = leaps._replace(tolerance=2 * leaps.tolerance, work=leaps.work / 2, is_for_comparison=True)
        coarse, _ = attempt(longer, max(_SHARE_FOR_LONG_STEPS * spent, min(_LEAST_RUNS * leaps.work, allowed)))
    except Inapplicable:
        notes.append(f"{problem.system}: the bias of its leaps was not measured. Give it more events, or seconds.")
    else:
        with suppress(Inapplicable):  # If the events do not allow shorter steps, the bias is stated.
            for _ in range(_MOST_HALVINGS):
                if not (is_too_biased(coarse, found, problem.only_above) and seconds_left() == np.inf):
                    break
                leaps = leaps.halved()
                (found, notes), coarse = attempt(leaps, allowed), found
        found = with_bias(coarse, found)
    for note in notes:
        warn(note)
    return found


def _leaps_for(problem: Problem, settings: Settings) -> Leaps | None:
    system, exact_events = measured_system(problem), events_a_run(problem)
    if not (settings.leap or (problem.is_for_auto and exact_events >= _FEWEST_EVENTS)):
        return None
    if cause := why_not_leap(system):
        if problem.is_for_auto:
            return None
        raise Inapplicable(f"{system}: it cannot leap, since {cause}")
    leaps = first_leaps(problem, settings.seed)
    if problem.is_for_auto and _LEAST_GAIN * _DEARER * leaps.work > exact_events:
        return None
    return shortened(problem, settings.seed, leaps)
