"""Put a question to a method. This is the only place that imports one."""

import importlib
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from epiwkb.common.clock import note_shortage, overtime, require_time, seconds_left, thinned
from epiwkb.common.progress import progress
from epiwkb.common.work import MOST_OF_THE_REST
from epiwkb.errors import Inapplicable, NoAnswer, OutOfTime, noted_warnings, solving, warn
from epiwkb.methods.core.answers import Ladder, Marginal
from epiwkb.methods.core.class_error import with_class_error
from epiwkb.methods.core.entry import Method, Question
from epiwkb.methods.core.interface import Cost, Parts, Problem, ScopeModule, SolverModule
from epiwkb.methods.core.registry import AUTO, PLAIN, methods_for, named
from epiwkb.methods.core.settings import FLOOR, Settings
from epiwkb.model.process.suspicions import why_too_sharp

ADVICE = f" Use the method '{AUTO.name}', which tries the others."
_AVERAGE_OF_SOLUTIONS, _AVERAGE_OF_SAMPLES = 12, 5
"""About how many times as long an average over uncertain parameters takes."""


class Answer(NamedTuple):
    method: Method
    """The one that answered, which is never `auto`."""
    found: Any
    """Of the type that `answers.py` gives for the question."""
    why: str | None = None
    """Why `auto` chose it."""


def answer(question: Question, name: str | None, problem: Problem, settings: Settings, parts: Parts = None) -> Answer:
    """By the method called `name`, or by `auto`. A named method's refusal or warning ends with any advice."""
    method = named(AUTO.name if name is None else name, question)
    try:
        answered = _answer(question, method, problem, settings, parts)
    except OutOfTime:
        if method.name != PLAIN or question == "fade_out":
            raise
        answered = Answer(method, briefly(question, problem, settings))
    return answered._replace(found=with_class_error(problem.system, answered.found))


def briefly(question: Question, problem: Problem, settings: Settings) -> Any:
    """A plain run in overtime, so that a question which was stopped before its first sample still has one."""
    note_shortage()
    try:
        with overtime():
            return solve(question, named(PLAIN, question), problem, replace(settings, has_events=False))
    except NoAnswer:
        raise
    except Inapplicable:
        raise OutOfTime(problem.system) from None


def _answer(question: Question, method: Method, problem: Problem, settings: Settings, parts: Parts) -> Answer:
    if method is AUTO:
        return importlib.import_module(f"epiwkb.methods.{AUTO.solver(question).module}").answer(
            question, problem, settings
        )
    try:
        with noted_warnings() as notes:
            return Answer(method, solve(question, method, problem, settings, parts))
    except (NoAnswer, OutOfTime):
        raise
    except Inapplicable as error:
        raise Inapplicable(f"{error}{advice(question, method, problem)}") from None
    finally:
        for note in notes:
            warn(f"{note}{advice(question, method, problem, has_answered=True)}")


def solve(question: Question, method: Method, problem: Problem, settings: Settings, parts: Parts = None) -> Any:
    """The method's own solver for the question, or else what follows from its distribution."""
    if question == "fade_out" and (question not in method.solvers or problem.uncertainty):
        return climb(problem, partial(solve, "distribution", method, settings=settings))
    with solving(problem.system):
        if problem.uncertainty:
            from epiwkb.methods.core.averaging.solve import averaged  # It loads SciPy's interpolation.

            once = _scope_of(method).cost(question, prepared(question, method, problem), settings)
            seconds = min(once.likely, once.seconds)
            return averaged(question, method, problem, settings, partial(solve, question, method), seconds)
        ready, left = prepared(question, method, problem), seconds_left()
        require_time()
        settings = replace(settings, seconds=left if left < math.inf else None)
        return solver_of(question, method).solve(ready, settings.only(method.solver(question).settings), parts)


def climb(problem: Problem, solve_at: Callable[[Problem], Marginal]) -> Ladder:
    """The distribution at each size that has one. The warnings of all the sizes become one."""
    found: Ladder = {}
    declined: list[str] = []
    with suppress(OutOfTime), progress("Climbing the sizes", len(problem.sizes), MOST_OF_THE_REST) as advance:
        for size in thinned(problem.sizes):
            at_size = problem.at_size(size)
            try:
                with noted_warnings() as notes, solving(at_size.system):
                    found[size] = solve_at(at_size)
                declined += notes
            except OutOfTime:
                raise
            except Inapplicable as error:
                declined.append(f"{error} That size is left out.")
            advance(1)
            if [each.at_zero < FLOOR for each in found.values()][-3:] == [False, True, True]:
                break  # P(0) has fallen out of reach.
    if declined:
        warn(declined[0] + (f" ({len(declined) - 1} more such warnings on this ladder.)" if declined[1:] else ""))
    return found


def prepared(question: Question, method: Method, problem: Problem) -> Problem:
    if not (problem.system.is_steady or method.follows_time):
        raise Inapplicable(f"{problem.system}: '{method.name}' needs rates that do not depend on time.")
    if not method.sampled and (cause := why_too_sharp(problem.system)):
        raise Inapplicable(f"{problem.system}: {cause}")
    return _scope_of(method).prepare(question, problem)


def obstacle(question: Question, method: Method, problem: Problem) -> str | None:
    """Why the method cannot answer, if that is known beforehand."""
    if method is AUTO:
        reasons = [obstacle(question, each, problem) for each in methods_for(question)]
        return reasons[0] if all(reasons) else None
    if question == "fade_out" and question not in method.solvers:
        question, problem = "distribution", replace(problem, system=problem.system.resized(problem.sizes[0]))
    try:
        prepared(question, method, problem)
    except Inapplicable as error:
        return str(error)
    return None


def cost(question: Question, method: Method, problem: Problem, settings: Settings) -> Cost:
    """That of `auto` allows for its trying every method that applies."""
    if method is not AUTO:
        once = _scope_of(method).cost(question, problem, settings)
        if not problem.uncertainty:
            return once
        factor = _AVERAGE_OF_SAMPLES if method.sampled else _AVERAGE_OF_SOLUTIONS
        return Cost(factor * once.seconds, once.megabytes, factor * once.likely)
    each = [cost(question, m, problem, settings) for m in methods_for(question) if not obstacle(question, m, problem)]
    return Cost(sum(one.seconds for one in each), max((one.megabytes for one in each), default=0))


def advice(question: Question, failed: Method, problem: Problem, has_answered: bool = False) -> str:
    """The sentence that sends the user to `auto`, if that has another method to try.

    No single method is named, since one that applies may still fail, and only trying it can tell.
    """
    others = (method for method in methods_for(question) if method.trust and method.name != failed.name)
    # A less trusted method would not better an answer. Nor would it get one if it is a cruder form of the same.
    others = (m for m in others if m.trust > failed.trust or not (has_answered or m.scope == failed.scope))
    has_another = any(not obstacle(question, method, problem) for method in others)
    return ADVICE if has_another else ""


def solver_of(question: Question, method: Method) -> SolverModule:
    return importlib.import_module(f"epiwkb.methods.{method.solver(question).module}")


def _scope_of(method: Method) -> ScopeModule:
    return importlib.import_module(f"epiwkb.methods.{method.scope}")
