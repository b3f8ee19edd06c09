"""Definitions that use one another."""

import re
from collections.abc import Callable, Iterator, Mapping

from epiwkb.errors import EpiwkbError
from epiwkb.model.spec.expression import NAME, normalise

_NAME_IN_USE = re.compile(rf"(?<![\w.]){NAME}\b(?!\s*\()")


def names_in(text: str) -> list[str]:
    """The names in an expression, but not the functions that it calls."""
    return _NAME_IN_USE.findall(normalise(text))


def in_order_of_use(section: str, entries: Mapping[str, str], place: Callable[..., str]) -> Iterator[tuple[str, str]]:
    """The entries, each after those that it names. So a definition may use one that stands later."""
    waiting = {name: names_in(text) for name, text in entries.items()}
    while waiting:
        later = set(map(normalise, waiting))
        if section != "derived":
            later.discard("N")  # There it is the system size, which is always known.
        ready = [name for name, used in waiting.items() if later.isdisjoint(used)]
        if not ready:
            where = place(section, next(iter(waiting)))
            raise EpiwkbError(f"{where}: the definition is circular. Give one of its names a number.")
        for name in ready:
            del waiting[name]
            yield name, entries[name]
