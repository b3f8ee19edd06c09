"""What a summary says of the probability of passing one count."""

from typing import Any

from epiwkb.common.rounding import rounded_up
from epiwkb.errors import warn
from epiwkb.methods.core.class_error import relative_class_error
from epiwkb.methods.core.dispatch import Answer
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.threshold import Tail, tail_above


def certain_tail(problem: Problem, least: float, greatest: float) -> dict[str, Any] | None:
    """If the least and the greatest possible counts settle it. No method need then work for it."""
    above = None if problem.uncertainty else problem.above  # Those counts may differ with the parameters.
    return None if above is None or least <= above < greatest else keys_of_tail(above, Tail(float(above < least), 0))


def tail_of(problem: Problem, answered: Answer) -> dict[str, Any]:
    """A tail that is not resolved is None, with an upper bound if there is one."""
    assert problem.above is not None
    tail = tail_above(problem, answered.found)
    if tail.probability is None:
        bound = f" Its probability is under {rounded_up(tail.at_most):g}." if tail.at_most else ""
        remedy = " Raise the events or the seconds, or lower it." if answered.method.sampled else ""
        warn(f"{problem.system}: more than {problem.above} is too rare for this method to resolve.{bound}{remedy}")
    elif tail.error:
        tail = tail._replace(
            error=tail.error + tail.probability * relative_class_error(problem.system, tail.probability)
        )
    return keys_of_tail(problem.above, tail)


def keys_of_tail(above: int, tail: Tail) -> dict[str, Any]:
    summary: dict[str, Any] = {"above": above, "probability_above": tail.probability}
    if tail.probability is None:
        return summary | {"probability_above_at_most": tail.at_most}
    sampled = {} if tail.stderr is None else {"probability_above_stderr": tail.stderr}
    return summary | {"probability_above_error": tail.error} | sampled
