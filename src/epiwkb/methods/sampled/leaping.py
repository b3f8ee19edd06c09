"""Whether a sampler leaps, and with what steps.

The whole sampler is run for the answer, and again with steps twice as long, to show the answer's bias.
While that is large beside the sampling error, the steps are halved.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from epiwkb.common.clock import seconds_left, share_of_time, stopwatch
from epiwkb.errors import Inapplicable, noted_warnings, warn
from epiwkb.methods.core.answers import Law, Marginal
from epiwkb.methods.core.interface import Leaps, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.leap_bias import is_too_biased, with_bias
from epiwkb.methods.sampled.leap_pilot import Trial, first_leaps, with_steps_short_enough

Found = TypeVar("Found", bound=Law | Marginal)
Sampler = Callable[[Problem, float], Found]
"""Of a problem, with so many events to spend. If it leaps, its `health` has the `events` that it spent."""

_MOST_HALVINGS = 3
"""Of the steps that the pilot chose."""
_SHARE_FOR_LONG_STEPS = 0.25
"""Of the events or the time. Their runs cost half as much, so they have 1.4 times the noise of the answer's."""
_LEAST_TRIALS = 4000
"""The runs with long steps are given the work of so many, which is enough for most samplers' first round."""
_LEAST_GAIN = 3.0
"""For `auto`. Measuring the bias takes about half of it back."""


class _Attempt(NamedTuple, Generic[Found]):
    found: Found
    notes: list[str]
    seconds: float


def leaps_for(trial: Trial, problem: Problem, settings: Settings, events: float) -> Leaps | None:
    """It leaps if the user allowed that, or if `auto` asks and it is cheaper. P(0) alone needs every event."""
    chooses = problem.is_for_auto or problem.may_leap
    if problem.only_zero or not (settings.leap or chooses):
        return None
    if cause := trial.obstacle():
        if chooses:
            return None
        raise Inapplicable(f"{problem.system}: it cannot leap, since {cause}")
    if not (settings.leap or trial.is_long):
        return None
    leaps = first_leaps(trial, settings.seed)
    if chooses and _LEAST_GAIN * leaps.work > trial.exact_work:
        return None
    if problem.is_rough:
        return leaps
    likely_events = 0 if problem.only_above else events  # One tail seldom needs many of them.
    return with_steps_short_enough(trial, settings.seed, leaps, likely_events, settings.threads)


def leaping_if_allowed(
    sample: Sampler[Found], trial: Trial, problem: Problem, settings: Settings, events: float
) -> Found:
    leaps = leaps_for(trial, problem, settings, events)
    if leaps is None or problem.is_rough:
        return sample(replace(problem, leaps=leaps), events)

    allowed = (1 - _SHARE_FOR_LONG_STEPS) * events
    problem = replace(problem, leaps=leaps)
    with share_of_time(1 - _SHARE_FOR_LONG_STEPS):
        best = _attempt(sample, problem, allowed)
    if not _has_mixed(best.found):
        pass  # Its error is unknown already.
    elif coarse := _with_long_steps(sample, trial, problem, _law(best.found), allowed):
        best = _halved_while_too_biased(sample, problem, coarse, best, allowed)
    else:
        best.notes.append(f"{problem.system}: the bias of its leaps was not measured. Give it more events, or seconds.")
    for note in best.notes:
        warn(note)
    return best.found


def _attempt(sample: Sampler[Found], problem: Problem, events: float) -> _Attempt[Found]:
    began = stopwatch.now()
    with noted_warnings() as notes:
        return _Attempt(sample(problem, events), notes, stopwatch.now() - began)


def _halved_while_too_biased(
    sample: Sampler[Found], problem: Problem, coarse: Marginal, fine: _Attempt[Found], events: float
) -> _Attempt[Found]:
    """The answer with the shortest steps, with its bias stated. Each attempt shows the bias of the next."""
    with suppress(Inapplicable):  # The events or the time do not allow shorter steps.
        for _ in range(_MOST_HALVINGS):
            if not is_too_biased(problem, coarse, _law(fine.found)) or seconds_left() < 2 * fine.seconds:
                break
            assert problem.leaps
            problem = replace(problem, leaps=problem.leaps.halved())
            if not _has_mixed((finer := _attempt(sample, problem, events)).found):
                break
            coarse, fine = _law(fine.found), finer
    law = with_bias(problem, coarse, _law(fine.found))
    return fine._replace(found=replace(fine.found, law=law) if isinstance(fine.found, Law) else law)  # type: ignore[arg-type]


def _with_long_steps(
    sample: Sampler[Found], trial: Trial, problem: Problem, fine: Marginal, allowed: float
) -> Marginal | None:
    """With a share of the work that was spent on the answer. If that is too little to burn in, with all it may have."""
    assert problem.leaps
    least = min(_LEAST_TRIALS * problem.leaps.work * trial.length, allowed)
    for events in (max(_SHARE_FOR_LONG_STEPS * fine.health["events"], least), allowed):
        with suppress(Inapplicable), noted_warnings():
            if _has_mixed(coarse := sample(replace(problem, leaps=problem.leaps.for_comparison()), events)):
                return _law(coarse)
    return None


def _law(found: Law | Marginal) -> Marginal:
    return found.law if isinstance(found, Law) else found


def _has_mixed(found: Law | Marginal) -> bool:
    return _law(found).tail_stderr is not None and _law(found).health.get("mixed", True)
