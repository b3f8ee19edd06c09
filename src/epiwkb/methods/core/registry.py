"""Look methods up by name and by question. Nothing here imports one, or anything heavy."""

from typing import get_args

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.methods.core.entry import Method, Question, Solver
from epiwkb.methods.table import METHODS

_EVERY_SETTING = tuple(
    dict.fromkeys(name for m in METHODS for solver in m.solvers.values() for name in solver.settings)
)

PLAIN = "simulation"
"""The method that takes any system, and soon has some answer."""

AUTO = Method(
    name="auto",
    label="Automatic choice",
    scope="core.auto",
    solvers={
        question: Solver("core.auto_ladder" if question == "fade_out" else "core.auto", _EVERY_SETTING, heavy=True)
        for question in get_args(Question)
    },
    line={"color": "#0072B2", "linestyle": (0, (5, 1)), "linewidth": 1.3},
    marker="*",
    trust=3,
)
"""It can be named like a method, and chooses among them: see `auto.py`."""


def methods_for(question: Question) -> list[Method]:
    return [method for method in METHODS if method.answers(question)]


def names_for(question: Question) -> list[str]:
    return [method.name for method in methods_for(question)]


def named(name: str, question: Question | None = "distribution") -> Method:
    """The one way from a name to a method, so an unknown name can never fall through to another.

    It must answer `question`, if there is one.
    """
    known = {method.name: method for method in (AUTO, *(methods_for(question) if question else METHODS))}
    if name in known:
        return known[name]
    if question and any(name == method.name for method in METHODS):
        command = question.replace("_", "-")
        raise EpiwkbError(f"the method '{name}' does not answer `{command}`. Use one of: {', '.join(known)}.")
    raise EpiwkbError(f"unknown method '{name}'. {suggest(str(name), known)}")


def choices(question: Question) -> list[Method]:
    """All that can be named."""
    return [AUTO, *methods_for(question)]


def reference() -> Method:
    """The method that the others' distributions are measured against."""
    return max(methods_for("distribution"), key=lambda method: method.trust)


def modules_of(question: Question, name: str) -> tuple[str, ...]:
    """The modules under `epiwkb` that answering loads by name."""
    method = named(name, question)
    modules = [method.scope, method.solver(question).module]
    if method is AUTO:
        modules += ["table", *(each.scope for each in METHODS)]
        modules += [solver.module for each in METHODS for solver in each.solvers.values()]
    return tuple(f"methods.{module}" for module in modules)
