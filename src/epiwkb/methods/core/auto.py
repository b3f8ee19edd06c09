"""The default: the cheapest method that can vouch for its answer. See docs/reference/choosing.md.

The methods that apply are tried in order of their likely cost. The first whose own estimate of its error meets the aim
answers. If none does, the best answer is given, with a warning that says what the aim would cost.

If the question names a count, the aim is for the probability of passing it, and for nothing else. A short plain run
then comes early. It gives up as soon as it finds that the event is too rare for it.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from epiwkb.common.clock import OVERTIME, running_clock, seconds_left, share_of_time, stopwatch
from epiwkb.common.rounding import rounded_up, significant
from epiwkb.common.units import rough_duration
from epiwkb.dynamics.equilibria import require_none_only_rises
from epiwkb.errors import EpiwkbError, Inapplicable, NoAnswer, OutOfTime, noted_warnings, warn
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import (
    AUTO_TIME_TOLERANCE,
    AUTO_TOLERANCE,
    Extinction,
    Law,
    Marginal,
    Switching,
    over,
    spread_of,
)
from epiwkb.methods.core.dispatch import Answer
from epiwkb.methods.core.entry import Method, Question
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.registry import PLAIN, methods_for, named
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.threshold import Tail, aim_for, tail_above
from epiwkb.numerics.stepping.effort import effort

Found = Marginal | Extinction | Law | Switching

_WITHOUT_FREQUENCY, _WITHOUT_ANSWER = 20, 1000
"""Shortfalls. Not to say how often a count is passed is as bad as a total variation of 0.1, and not to resolve that
count at all is worse than any sampling error."""
_SHARE_BEFORE_SAMPLERS = 0.7
"""Of a limited time, for a method that has nothing to show unless it finishes."""
_TO_BE_SURE = 1.5
"""Times the work that a missed aim seems to need, for the noise in that estimate."""
_UNKNOWABLE, _UNKNOWABLE_TAIL = 1 / AUTO_TOLERANCE.bulk, 1 / AUTO_TOLERANCE.tail
"""Shortfalls at which an error is 100%. That says only that the sample is far too small."""


@dataclass(frozen=True)
class _Attempt:
    method: Method
    found: Any
    notes: list[str]
    seconds: float
    shortfall: tuple[float, float]
    """The stated errors over their aims, in the bulk and in the tail. Each is at least 1."""
    tail: Tail | None
    """Past the count that was asked about."""
    lacks_frequency: bool

    @property
    def is_unresolved(self) -> bool:
        return self.tail is not None and self.tail.probability is None and self.tail.shortfall > 1

    @property
    def lacks_nodes(self) -> bool:
        return bool((spread := spread_of(self.found)) and spread.lacks_nodes)

    @property
    def meets_the_aim(self) -> bool:
        return self.shortfall == (1, 1) and not self.lacks_frequency

    @property
    def badness(self) -> tuple[float, float]:
        """Of two that resolve nothing, the better has the lower bound."""
        factor = _WITHOUT_FREQUENCY**self.lacks_frequency * _WITHOUT_ANSWER**self.is_unresolved
        return factor * math.prod(self.shortfall), (self.tail and self.tail.at_most) or 1


def answer(question: Question, problem: Problem, settings: Settings) -> Answer:
    if question not in ("extinction", "outbreak", "switching", "cases"):
        require_none_only_rises(problem.system)
    problem = replace(problem, is_for_auto=True, only_above=problem.above is not None and settings.reach is None)
    candidates, causes = candidates_for(question, problem, settings)
    attempts = _attempts(question, candidates, problem, settings, causes)
    if not attempts:
        listed = " ".join(f"'{name}': {cause}" for name, cause in causes.items())
        raise Inapplicable(f"{problem.system}: no method can answer. {listed}")

    best = min(attempts, key=lambda attempt: attempt.badness)
    for note in best.notes:
        warn(note)
    # A count that is too rare for every method, or that has no frequency, gets a warning from the question itself.
    if best.shortfall != (1, 1) and not (best.is_unresolved and best.shortfall[0] == 1):
        warn(
            f"{problem.system}: no method met the aim. The best is '{best.method.name}', "
            f"whose error is {_describe(problem, best)}.{_cost_of_the_aim(attempts, candidates, causes)}"
        )
    passed_over = [method.name for method in candidates if method.name in causes and method is not best.method]
    why = "it is the cheapest method that meets the aim" if best.meets_the_aim else "it came nearest to the aim"
    return Answer(
        best.method, best.found, " ".join([f"{why}.", *(f"'{name}': {causes[name]}" for name in passed_over)])
    )


def candidates_for(question: Question, problem: Problem, settings: Settings) -> tuple[list[Method], dict[str, str]]:
    """The methods to try, in order, and why each of the others does not apply.

    Of methods that share a scope only the most trusted is tried. A baseline comes after all the rest.
    """
    best_of_scope = {method.scope: method for method in sorted(methods_for(question), key=lambda method: method.trust)}
    reasons = {method.name: dispatch.obstacle(question, method, problem) for method in best_of_scope.values()}
    applicable = [m for m in best_of_scope.values() if not reasons[m.name] and not (problem.only_zero and m.omits_zero)]
    applicable.sort(key=lambda method: (not method.trust, dispatch.cost(question, method, problem, settings).likely))
    return applicable, {name: _without_subject(reason, problem) for name, reason in reasons.items() if reason}


def _attempts(
    question: Question, candidates: list[Method], problem: Problem, settings: Settings, causes: dict[str, str]
) -> list[_Attempt]:
    """Until one meets the aim. Why each other did not is added to `causes`."""
    attempts: list[_Attempt] = []
    for method in candidates:
        if method.name == PLAIN and any(attempt.method.sampled for attempt in attempts) and question != "extinction":
            continue  # Where splitting falls short, plain sampling would fall shorter.
        if any(attempt.lacks_nodes for attempt in attempts) and not _needs_no_nodes(question, method, problem):
            continue
        try:
            attempts.append(_attempt(question, method, problem, settings))
        except NoAnswer:
            raise
        except EpiwkbError as error:
            # A rate that is invalid far out, where only this method went, does not spoil an earlier answer.
            if not (isinstance(error, Inapplicable) or attempts):
                raise
            causes[method.name] = _without_subject(str(error), problem)
        else:
            if attempts[-1].meets_the_aim:
                break
            causes[method.name] = _why_not(problem, attempts[-1])
        if not seconds_left():
            break
    if _gave_way_in_vain(question, problem, settings, attempts):
        with suppress(Inapplicable):
            in_full = replace(settings, events=_events_in_full(problem, settings))
            attempts.append(_attempt(question, named(PLAIN, question), problem, in_full, length="full"))
    if _wants_a_brief_run(problem, attempts):
        try:
            attempts.append(_attempt(question, named(PLAIN, question), problem, settings, length="brief"))
        except OutOfTime:
            if not attempts:
                raise
    return attempts


def _needs_no_nodes(question: Question, method: Method, problem: Problem) -> bool:
    """Whether its runs are likely to have their own parameters. `averaged` decides that, from more values."""
    from epiwkb.methods.core.averaging.own_draws import with_own_draws  # Only uncertain parameters need it.

    assert problem.uncertainty
    central = problem.uncertainty.prior.central
    return method.sampled and question == "outbreak" and with_own_draws(problem, [central]) is not None


def _gave_way_in_vain(question: Question, problem: Problem, settings: Settings, attempts: list[_Attempt]) -> bool:
    """Whether plain runs for one count stopped early, to leave the work to a sampler that then gave nothing."""
    sampled = [attempt for attempt in attempts if attempt.method.sampled]
    if question != "outbreak" or not problem.only_above or [attempt.method.name for attempt in sampled] != [PLAIN]:
        return False
    spent = sampled[0].found.law.health["events"]
    has_more = settings.is_limited_by_time or 2 * spent < _events_in_full(problem, settings)
    return has_more and seconds_left() > OVERTIME and not any(attempt.meets_the_aim for attempt in attempts)


def _events_in_full(problem: Problem, settings: Settings) -> int:
    """Those that were asked for, or else as many as take the usual time."""
    return settings.events if settings.has_events else int(settings.events / effort(problem.system))


def _wants_a_brief_run(problem: Problem, attempts: list[_Attempt]) -> bool:
    """Whether the time is up, or as good as up, with nothing sampled and the aim not met."""
    is_answered = any(attempt.meets_the_aim or attempt.method.sampled for attempt in attempts)
    return seconds_left() < OVERTIME and not is_answered and not problem.only_zero


def _attempt(
    question: Question,
    method: Method,
    problem: Problem,
    settings: Settings,
    length: Literal["brief", "usual", "full"] = "usual",
) -> _Attempt:
    began = stopwatch.now()
    with noted_warnings() as notes:
        if length == "brief":
            found = dispatch.briefly(question, problem, settings)
        else:
            with share_of_time(1 if method.sampled else _SHARE_BEFORE_SAMPLERS):
                posed = replace(problem, only_above=False) if length == "full" else problem
                found = dispatch.solve(question, method, posed, settings)
    tail = None if problem.above is None else tail_above(problem, found)
    lacks_frequency = question == "risk" and tail is not None and _needs_frequencies(problem) and not found.frequencies
    shortfall = _shortfall(problem, found, tail)
    return _Attempt(method, found, notes, stopwatch.now() - began, shortfall, tail, lacks_frequency)


def _needs_frequencies(problem: Problem) -> bool:
    """On a steady line they follow from the marginal, and a moment of the seasons has none."""
    return problem.phase is None if problem.system.seasons else problem.system.dimension > 1


def _shortfall(problem: Problem, found: Found, tail: Tail | None) -> tuple[float, float]:
    if isinstance(found, Extinction | Switching):
        return over(found.relative_error, AUTO_TIME_TOLERANCE), 1
    if problem.only_zero:
        return over(found.error.zero, AUTO_TOLERANCE.zero), 1
    if tail is None or (tail.probability and tail.error is None):
        return found.error.shortfall()  # A tail past the stated error's reach is judged by those within it.
    return 1 if problem.only_above else found.error.shortfall()[0], tail.shortfall


def _why_not(problem: Problem, attempt: _Attempt) -> str:
    if attempt.is_unresolved:
        return f"more than {problem.above} is too rare for it."
    if attempt.shortfall == (1, 1):
        return f"it cannot say how often {problem.above} is passed."
    return f"its error was {_describe(problem, attempt)}."


def _describe(problem: Problem, attempt: _Attempt) -> str:
    found, tail = attempt.found, attempt.tail
    if isinstance(found, Extinction | Switching):
        return _percent(found.relative_error)
    if found.error.bulk >= 1:
        return "unknown"
    relative = found.error.tail
    if tail and tail.probability and tail.error is not None:
        relative = tail.error / tail.probability
        if problem.only_above:
            is_relative = aim_for(tail.probability) < AUTO_TOLERANCE.bulk
            return _percent(relative) if is_relative else f"{tail.error:.2g}"
    return f"{found.error.bulk:.2g} in the bulk and {_percent(relative)} in the tail"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share < 1 else "100% or more"


def _cost_of_the_aim(attempts: list[_Attempt], candidates: list[Method], causes: dict[str, str]) -> str:
    """By the sampler that came nearest, whose error falls as the root of its work. Or else why none could begin."""
    sampled = [attempt for attempt in attempts if attempt.method.sampled]
    if not sampled and any(attempt.lacks_nodes for attempt in attempts):
        return " Most of that is from averaging over the parameters. Give more --seconds, or fewer or narrower ranges."
    if not sampled:
        refused = [method.name for method in candidates if method.sampled and method.name in causes]
        return f" As for '{refused[0]}', {causes[refused[0]]}" if refused else " A sampler needs more --seconds."
    nearest = min(sampled, key=lambda attempt: attempt.badness)
    bulk, tail = nearest.shortfall
    is_tail_known = tail < _UNKNOWABLE_TAIL or nearest.tail is not None
    if nearest.tail is None and isinstance(nearest.found, Marginal | Law):
        # A sampled tail's stated error is m / (1 − m), of which only m falls as the root of the work.
        tail *= (1 + AUTO_TOLERANCE.tail) / (1 + tail * AUTO_TOLERANCE.tail)
    shortfall = max(bulk, tail) if is_tail_known else bulk
    if not 1 < shortfall < _UNKNOWABLE or nearest.is_unresolved:
        return " The sample is too small to tell what the aim would cost. Give it longer, with --seconds."
    factor, part = _TO_BE_SURE * shortfall**2, "" if is_tail_known else " in the bulk alone"
    if running_clock() is None:
        return f" To meet it{part} would take about {significant(factor, 2):g} times the events."
    seconds = sum(attempt.seconds for attempt in attempts) + factor * nearest.seconds
    flag = f"--seconds {math.ceil(rounded_up(seconds, 2))}"
    return f" To meet it{part} would take about {rough_duration(seconds)}: give {flag}."


def _without_subject(message: str, problem: Problem) -> str:
    return message.removeprefix(f"{problem.system}: ")
