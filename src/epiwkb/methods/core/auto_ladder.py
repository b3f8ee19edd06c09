"""`auto` for fade-out: the cheapest method for the whole ladder, and then `auto` where that cannot vouch for P(0)."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from epiwkb.common.clock import seconds_left, share_of_time, thinned
from epiwkb.errors import Inapplicable, OutOfTime, noted_warnings, warn
from epiwkb.methods.core import auto, dispatch
from epiwkb.methods.core.answers import AUTO_TOLERANCE, Ladder, Marginal
from epiwkb.methods.core.dispatch import Answer
from epiwkb.methods.core.entry import Method, Question
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.registry import methods_for
from epiwkb.methods.core.settings import FLOOR, REACH, Settings

_QUICK = 1.0
"""Seconds. On a ladder, every doubtful size that is likely to take less is solved again."""
_MOST_SLOW_SIZES = 10
"""And so many of the others."""
_SHARE_OF_A_SIZE = 1 / 3
"""Of what is left of a limited time."""


def answer(question: Question, problem: Problem, settings: Settings) -> Answer:
    problems = {size: problem.at_size(size) for size in problem.sizes}
    own = [
        m for m in methods_for("fade_out") if "fade_out" in m.solvers and not dispatch.obstacle("fade_out", m, problem)
    ]
    own = [] if problem.uncertainty else own  # Each size has an average of its own.
    quick = set(takewhile(lambda size: _is_quick(problems[size], settings), problems))  # No larger size is quicker.
    found: Ladder = {}
    used: list[Method] = []
    if own and (rest := tuple(size for size in problems if size not in quick)):
        with noted_warnings():  # Each size is judged by its own error.
            found = dispatch.solve("fade_out", own[0], replace(problem, sizes=rest), settings)
        used += own[:1] * len(found)

    doubtful = [
        size for size in problems if size not in quick and not (size in found and _vouches_for_zero(found[size]))
    ]
    slow = doubtful[:: math.ceil(len(doubtful) / _MOST_SLOW_SIZES) or 1]
    misses = 0  # In a row, by a sampler. Larger sizes are rarer still.
    for size in thinned(sorted({*quick, *slow})):
        if any(smaller < size and _is_past_the_end(each) for smaller, each in found.items()) or misses == 2:
            break
        with noted_warnings(), suppress(Inapplicable), share_of_time(_SHARE_OF_A_SIZE):
            again = auto.answer("distribution", problems[size], settings)
            found[size] = again.found
            used.append(again.method)
            misses = misses + 1 if again.method.sampled and not _is_of_use(again.found) else 0

    kept = {size: found[size] for size in sorted(found) if _is_of_use(found[size])}
    if not (used or seconds_left()):
        raise OutOfTime(problem.system.model.name)
    if not used:
        raise Inapplicable(f"{problem.system.model.name}: no method gives P(0) at any size of the ladder.")
    if rough := [size for size, each in kept.items() if not _vouches_for_zero(each)]:
        worst = max(kept[size].error.zero for size in rough)
        warn(
            f"{problem.system.model.name}: from N = {rough[0]:.3g} on, P(0) misses the aim, and is good to {worst:.0%}."
        )
    counts = Counter(method.name for method in used)
    why = f"each size has the cheapest method that can vouch for P(0): {', '.join(counts)}."
    if left_out := len(problems) - len(kept) - sum(size > max(found) for size in problems):
        why += f" {left_out} sizes are left out, where that would be slow or none can."
    return Answer(max(used, key=lambda method: counts[method.name]), kept, why)


def _is_quick(problem: Problem, settings: Settings) -> bool:
    """Whether the cheapest method for the distribution is quick, and is not the one that has a ladder of its own."""
    first = auto.candidates_for("distribution", problem, settings)[0][:1]
    return any(
        "fade_out" not in m.solvers and dispatch.cost("distribution", m, problem, settings).likely < _QUICK
        for m in first
    )


def _is_past_the_end(found: Marginal) -> bool:
    """Whether P(0) is below the floor, or too rare to sample. Larger sizes then have no row."""
    if _vouches_for_zero(found):
        return found.at_zero < FLOOR
    return found.tail_stderr is not None and found.at_zero < REACH


def _is_of_use(found: Marginal) -> bool:
    """P(0) falls so fast with N that a rough sample of it still fixes the critical size well."""
    return _vouches_for_zero(found) or (found.tail_stderr is not None and found.error.zero < 1)


def _vouches_for_zero(found: Marginal) -> bool:
    return found.error.zero <= AUTO_TOLERANCE.zero
