"""From what a user gave, as a number or as text, to a checked value. Each raises ValueError with the remedy."""

from collections.abc import Callable
from typing import Any, get_args

from epiwkb.errors import suggest
from epiwkb.methods.core.entry import Measure

Reader = Callable[[Any], Any]


def number(value: object) -> float:
    from epiwkb.model.spec import expression  # It loads SymPy, which the help does not need.

    return expression.number(value)


def whole(value: object) -> int:
    from epiwkb.model.spec import expression

    return expression.whole(value)


def system_size(value: object) -> int:
    from epiwkb.model.spec import expression

    return expression.system_size(value)


def positive(value: object) -> float:
    if (real := number(value)) <= 0:
        raise ValueError(f"{real:g} is not positive. Use a number above 0.")
    return real


def at_least(least: int, most: float = float("inf")) -> Callable[[object], int]:
    def read(value: object) -> int:
        if (count := whole(value)) < least:
            raise ValueError(f"{count} is too few. Use {least} or more.")
        if count > most:
            raise ValueError(f"{count} is too many. Use {most} or fewer.")
        return count

    return read


def between(low: float, high: float) -> Callable[[object], float]:
    def read(value: object) -> float:
        if not low <= (real := number(value)) <= high:
            raise ValueError(f"{real:g} is out of range. Use a value from {low:g} to {high:g}.")
        return real

    return read


def one_of(*known: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if value not in known:
            raise ValueError(f"'{value}' is not known. {suggest(str(value), known)}")
        return str(value)

    return read


def measure(value: object) -> Measure:
    for known in get_args(Measure):
        if str(value).replace("_", "-") == known:
            return known
    raise ValueError(f"'{value}' is not a measure. {suggest(str(value), get_args(Measure))}")


events = at_least(1000)
runs = at_least(20)
floor = between(1e-250, 1e-4)
tolerance = between(1e-12, 1e-2)
error = between(1e-4, 1)
