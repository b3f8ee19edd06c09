"""The default: the cheapest method that can vouch for its answer. See docs/choosing.md.

The methods that apply are tried in order of their likely cost. The first whose own estimate of its
error meets AIM answers. If none does, the best answer is given with a warning.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiwkb.errors import EpiwkbError, Inapplicable, NoAnswer, noted_warnings, warn
from epiwkb.methods import dispatch
from epiwkb.methods.answers import AIM, TIME_AIM, Extinction, Ladder, Marginal, over
from epiwkb.methods.dispatch import Answer
from epiwkb.methods.entry import Method, Question
from epiwkb.methods.interface import FLOOR, REACH, Problem, Settings
from epiwkb.methods.registry import methods_for
from epiwkb.model.equilibria import require_none_only_rises

_MOST_MORE_EVENTS = 30
"""A simulation that falls short is run again with up to this many times the events, if that should be enough."""
_WITHOUT_FREQUENCY, _WITHOUT_ANSWER = 20, 1000
"""Shortfalls in `risk`. Not to say how often the count is passed is as bad as a total variation of 0.1, and not to
reach that count at all is worse than any sampling error."""
_QUICK = 1.0
"""Seconds. On a ladder, every doubtful size that is likely to take less is solved again."""
_MOST_SLOW_SIZES = 10
"""And so many of the others."""


@dataclass(frozen=True)
class _Attempt:
    method: Method
    found: Any
    notes: list[str]
    shortfall: tuple[float, float]
    """The stated errors over their aims, in the bulk and in the tail. Each is at least 1."""

    @property
    def meets_aim(self) -> bool:
        return self.shortfall == (1, 1)


def answer(question: Question, problem: Problem, settings: Settings) -> Answer:
    if question == "fade_out":
        return _ladder(problem, settings)
    if question != "extinction":
        require_none_only_rises(problem.system)
    problem = replace(problem, aim_only=True)
    candidates, causes = _candidates(question, problem, settings)
    attempts: list[_Attempt] = []
    for method in candidates:
        if method.sampled and any(attempt.method.sampled for attempt in attempts) and question != "extinction":
            continue  # Where splitting falls short, plain sampling would fall shorter.
        try:
            attempts.append(_attempt(question, method, problem, settings))
        except NoAnswer:
            raise
        except EpiwkbError as error:
            # A rate that is invalid far out, where only this method went, does not spoil an earlier answer.
            if not (isinstance(error, Inapplicable) or attempts):
                raise
            causes[method.name] = _without_subject(str(error), problem)
            continue
        if attempts[-1].meets_aim:
            break
        causes[method.name] = f"its error was {_describe(attempts[-1].found)}."
        if problem.above is not None and attempts[-1].found.error.shortfall() == (1, 1):
            causes[method.name] = f"it cannot say how often {problem.above} is passed."
    if not attempts:
        listed = " ".join(f"'{name}': {cause}" for name, cause in causes.items())
        raise Inapplicable(f"{problem.system}: no method can answer. {listed}")

    best = min(attempts, key=lambda attempt: math.prod(attempt.shortfall))
    for note in best.notes:
        warn(note)
    # A count that is too rare for every method, or that has no frequency, gets a warning of its own, from `risk`.
    if not (best.meets_aim or (problem.above is not None and best.found.error.shortfall() == (1, 1))):
        warn(
            f"{problem.system}: no method met the aim. The best is '{best.method.name}', "
            f"whose error is {_describe(best.found)}."
        )
    passed_over = [method.name for method in candidates if method.name in causes and method is not best.method]
    why = "it is the cheapest method that meets the aim" if best.meets_aim else "it came nearest to the aim"
    return Answer(
        best.method, best.found, " ".join([f"{why}.", *(f"'{name}': {causes[name]}" for name in passed_over)])
    )


def _candidates(question: Question, problem: Problem, settings: Settings) -> tuple[list[Method], dict[str, str]]:
    """The methods to try, in order, and why each of the others does not apply.

    Of methods that share a scope only the most trusted is tried. A baseline comes after all the rest.
    """
    best_of_scope = {method.scope: method for method in sorted(methods_for(question), key=lambda method: method.trust)}
    reasons = {method.name: dispatch.obstacle(question, method, problem) for method in best_of_scope.values()}
    applicable = [m for m in best_of_scope.values() if not reasons[m.name] and not (problem.only_zero and m.omits_zero)]
    applicable.sort(key=lambda method: (not method.trust, dispatch.cost(question, method, problem, settings).likely))
    return applicable, {name: _without_subject(reason, problem) for name, reason in reasons.items() if reason}


def _attempt(
    question: Question, method: Method, problem: Problem, settings: Settings, may_repeat: bool = True
) -> _Attempt:
    with noted_warnings() as notes:
        found = dispatch.solve(question, method, problem, settings)
    attempt = _Attempt(method, found, notes, _shortfall(problem, found))
    spends_all = "events" in method.solver(question).settings
    if may_repeat and spends_all and isinstance(found, Marginal) and found.health.get("mixed"):
        # The error falls as the root of the events. Twice what that asks for allows for the estimate's own noise.
        factors = [2 * ratio**2 for ratio in attempt.shortfall if ratio > 1]
        if affordable := [factor for factor in factors if factor <= _MOST_MORE_EVENTS]:
            return _attempt(
                question, method, problem, replace(settings, events=int(max(affordable) * settings.events)), False
            )
    return attempt


def _shortfall(problem: Problem, found: Marginal | Extinction) -> tuple[float, float]:
    if isinstance(found, Extinction):
        return over(found.relative_error, TIME_AIM), 1
    if problem.only_zero:
        return over(found.error.zero, AIM.zero), 1
    bulk, tail = found.error.shortfall()
    if problem.above is None:
        return bulk, tail
    if problem.system.dimension > 1 and not found.frequencies:
        return _WITHOUT_FREQUENCY * bulk, tail
    return (
        (1, _WITHOUT_ANSWER)
        if (bulk, tail) == (1, 1) and np.isnan(found.tail(np.array([problem.above]))).any()
        else (bulk, tail)
    )


def _ladder(problem: Problem, settings: Settings) -> Answer:
    """The cheapest method for the whole ladder, and then `auto` at each size where it cannot vouch for P(0)."""
    rungs = {
        size: replace(problem, system=problem.system.resized(size), sizes=(), only_zero=True) for size in problem.sizes
    }
    own = [
        m for m in methods_for("fade_out") if "fade_out" in m.solvers and not dispatch.obstacle("fade_out", m, problem)
    ]
    quick = {size for size, rung in rungs.items() if _is_quick(rung, settings)}
    found: Ladder = {}
    used: list[Method] = []
    if own and (rest := tuple(size for size in rungs if size not in quick)):
        with noted_warnings():  # Each size is judged by its own error.
            found = dispatch.solve("fade_out", own[0], replace(problem, sizes=rest), settings)
        used += own[:1] * len(found)

    doubtful = [size for size in rungs if size not in quick and not (size in found and _vouches_for_zero(found[size]))]
    slow = doubtful[:: math.ceil(len(doubtful) / _MOST_SLOW_SIZES) or 1]
    misses = 0  # In a row, by a sampler. Larger sizes are rarer still.
    for size in sorted({*quick, *slow}):
        if any(smaller < size and _is_past_the_end(each) for smaller, each in found.items()) or misses == 2:
            break
        with noted_warnings(), suppress(Inapplicable):
            again = answer("distribution", rungs[size], settings)
            found[size] = again.found
            used.append(again.method)
            misses = misses + 1 if again.method.sampled and not _is_of_use(again.found) else 0

    kept = {size: found[size] for size in sorted(found) if _is_of_use(found[size])}
    if not used:
        raise Inapplicable(f"{problem.system.model.name}: no method gives P(0) at any size of the ladder.")
    if rough := [size for size, each in kept.items() if not _vouches_for_zero(each)]:
        worst = max(kept[size].error.zero for size in rough)
        warn(
            f"{problem.system.model.name}: from N = {rough[0]:.3g} on, P(0) misses the aim, and is good to {worst:.0%}."
        )
    counts = Counter(method.name for method in used)
    why = f"each size has the cheapest method that can vouch for P(0): {', '.join(counts)}."
    if left_out := len(rungs) - len(kept) - sum(size > max(found) for size in rungs):
        why += f" {left_out} sizes are left out, where that would be slow or none can."
    return Answer(max(used, key=lambda method: counts[method.name]), kept, why)


def _is_quick(problem: Problem, settings: Settings) -> bool:
    """Whether the cheapest method for the distribution is quick, and is not the one that has a ladder of its own."""
    first = _candidates("distribution", problem, settings)[0][:1]
    return any(
        "fade_out" not in m.solvers and dispatch.cost("distribution", m, problem, settings).likely < _QUICK
        for m in first
    )


def _is_past_the_end(found: Marginal) -> bool:
    """Whether P(0) is below the floor, or too rare to sample. Larger sizes then have no row."""
    return (
        found.at_zero < FLOOR if _vouches_for_zero(found) else found.tail_stderr is not None and found.at_zero < REACH
    )


def _is_of_use(found: Marginal) -> bool:
    """P(0) falls so fast with N that a rough sample of it still fixes the critical size well."""
    return _vouches_for_zero(found) or (found.tail_stderr is not None and found.error.zero < 1)


def _vouches_for_zero(found: Marginal) -> bool:
    return found.error.zero <= AIM.zero


def _describe(found: Marginal | Extinction) -> str:
    if isinstance(found, Extinction):
        return f"{found.relative_error:.0%}"
    if found.error.bulk >= 1:
        return "unknown"
    tail = f"{found.error.tail:.0%}" if found.error.tail < 1 else "100% or more"
    return f"{found.error.bulk:.2g} in the bulk and {tail} in the tail"


def _without_subject(message: str, problem: Problem) -> str:
    return message.removeprefix(f"{problem.system}: ")
