"""The two sides of a reaction, such as `S + I -> 2 I`."""

import re
from collections.abc import Collection, Mapping

from epiwkb.errors import suggest
from epiwkb.model.spec.expression import NAME, normalise
from epiwkb.model.spec.syntax_hints import ARROW

MAX_COEFFICIENT = 1000

Side = dict[str, int]
"""How many of each species it has."""

_TERM = re.compile(rf"(?:(\d{{1,9}})\s*\*?\s*)?({NAME})")
_NOTHING = ("", "0", "∅", "ø", "φ", "*", "none", "null", "nil", "nothing", "empty", "emptyset")
"""How people write an empty side of a reaction, in lower case."""


def sides_of(equation: str, species: Collection[str]) -> tuple[Side, Side]:
    """Raises ValueError, with a remedy."""
    text = normalise(equation)
    sides = ARROW.split(text)
    if len(sides) != 2 or "<" in text:
        raise ValueError(f"'{text}' needs one arrow, as in 'S + I -> 2 I'. Write a reversible reaction as two.")
    return _side(sides[0].strip(), species), _side(sides[1].strip(), species)


def equation_of(before: Mapping[str, int], after: Mapping[str, int]) -> str:
    sides = (" + ".join(name if n == 1 else f"{n} {name}" for name, n in side.items()) for side in (before, after))
    return " -> ".join(sides).strip()


def _side(text: str, species: Collection[str]) -> Side:
    side: Side = {}
    is_empty = text not in species and text.casefold() in _NOTHING
    for term in [] if is_empty else text.split("+"):
        found = _TERM.fullmatch(term.strip())
        if not found:
            raise ValueError(f"'{term.strip()}' is not a whole number and a species, such as '2 I'.")
        if found[2] not in species:
            raise ValueError(f"unknown species '{found[2]}'. {suggest(found[2], species)}")
        side[found[2]] = side.get(found[2], 0) + int(found[1] or 1)
    if max(side.values(), default=0) > MAX_COEFFICIENT:
        raise ValueError(f"a coefficient is past the limit of {MAX_COEFFICIENT}. Lower it.")
    return {name: number for name, number in side.items() if number}
