"""Look methods up by name and by question. Nothing here imports one, or anything heavy."""

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.methods.entry import Method, Question
from epiwkb.methods.table import METHODS, PREFERRED


def methods_for(question: Question) -> list[Method]:
    return [method for method in METHODS if question in method.solvers]


def names_for(question: Question) -> list[str]:
    return [method.name for method in methods_for(question)]


def named(name: str, question: Question | None = "distribution") -> Method:
    """The one way from a name to a method, so an unknown name can never fall through to another.

    It must answer `question`, if there is one.
    """
    known = {method.name: method for method in (methods_for(question) if question else METHODS)}
    if name in known:
        return known[name]
    if question and any(name == method.name for method in METHODS):
        command = question.replace("_", "-")
        raise EpiwkbError(f"the method '{name}' does not answer `{command}`. Use one of: {', '.join(known)}.")
    raise EpiwkbError(f"unknown method '{name}'. {suggest(str(name), known)}")


def preferred(question: Question) -> list[Method]:
    return [named(name, question) for name in PREFERRED[question]]


def reference() -> Method:
    """The method that the others' distributions are measured against."""
    return max(methods_for("distribution"), key=lambda method: method.trust)


def modules_of(question: Question, name: str) -> tuple[str, ...]:
    """The modules under `epiwkb.methods` that answering loads by name."""
    method = named(name, question)
    return method.scope, method.solvers[question].module
