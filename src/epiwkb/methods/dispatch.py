"""Put a question to a method. This is the only place that imports one."""

import importlib
from typing import Any

from epiwkb.errors import Inapplicable, NoAnswer, noted_warnings, solving, warn
from epiwkb.methods.entry import Method, Question
from epiwkb.methods.interface import Cost, Parts, Problem, ScopeModule, Settings, SolverModule
from epiwkb.methods.registry import methods_for, named, preferred


def chosen(question: Question, name: str | None, problem: Problem) -> Method:
    """The method called `name`, or else the first of those preferred that applies."""
    if name is not None:
        return named(name, question)
    candidates = preferred(question)
    return next((method for method in candidates if not _cause(question, method, problem)), candidates[-1])


def solve(question: Question, method: Method, problem: Problem, settings: Settings, parts: Parts = None) -> Any:
    """The method's answer. Its refusal, and each of its warnings, ends with the other methods that apply."""
    try:
        with noted_warnings() as notes, solving(problem.system):
            ready = prepared(question, method, problem)
            return solver_of(question, method).solve(ready, settings.only(method.solvers[question].settings), parts)
    except NoAnswer:
        raise
    except Inapplicable as error:
        raise Inapplicable(f"{error}{_advice(question, method, problem)}") from None
    finally:
        for note in notes:
            warn(f"{note}{_advice(question, method, problem)}")


def prepared(question: Question, method: Method, problem: Problem) -> Problem:
    if problem.system.depends_on_time and not method.follows_time:
        raise Inapplicable(f"{problem.system}: '{method.name}' needs rates that do not depend on time.")
    return _scope_of(method).prepare(question, problem)


def obstacle(question: Question, method: Method, problem: Problem) -> str | None:
    """Why the method cannot answer, with advice, if that is known beforehand."""
    cause = _cause(question, method, problem)
    return cause and cause + _advice(question, method, problem)


def cost(question: Question, method: Method, problem: Problem, settings: Settings) -> Cost:
    return _scope_of(method).cost(question, problem, settings)


def solver_of(question: Question, method: Method) -> SolverModule:
    return importlib.import_module(f"epiwkb.methods.{method.solvers[question].module}")


def _scope_of(method: Method) -> ScopeModule:
    return importlib.import_module(f"epiwkb.methods.{method.scope}")


def _cause(question: Question, method: Method, problem: Problem) -> str | None:
    try:
        prepared(question, method, problem)
    except Inapplicable as error:
        return str(error)
    return None


def _advice(question: Question, failed: Method, problem: Problem) -> str:
    """A sentence that names the other methods that apply, the most trusted first, or nothing if none does."""
    others = (method for method in methods_for(question) if method.trust and method.name != failed.name)
    # A cruder form of the method that failed shares its scope, and would fail too.
    others = (method for method in others if method.scope != failed.scope or method.trust > failed.trust)
    ranked = sorted(others, key=lambda method: -method.trust)
    names = [f"'{method.name}'" for method in ranked if not _cause(question, method, problem)]
    return f" Use the method {' or '.join(names[:2])}." if names else ""
