"""The labels that people give to groups, and how two lists of them are matched."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from epiwkb.errors import suggest
from epiwkb.model.spec.expression import normalise

_YEARS = re.compile(r"\b(?:ages?|aged|years?|yrs?|old|y)\b|(?<=\d)(?:years?|yrs?|y)\b|^(?:age|x|y|a)_?(?=\d)")
_YOUNGEST = re.compile(r"(?:<=?|under|below|less than)[ _]?\d+")
_AGES = re.compile(
    r"(?:>=?|over ?)?[\[(]?(?P<least>\d{1,3})"
    r"(?: ?(?:[-,;_.]|to) ?(?:\d{1,3}|inf)| ?,? ?(?:\+|plus|\.|and over|or over|and above|or more))? ?[\])]?"
)
_NUMBERED = re.compile(r"[^\d]{0,8}(\d+)")


class Labelled(NamedTuple):
    """A matrix as it was found. Either list of labels may be empty."""

    cells: list[list[str]]
    rows: list[str]
    columns: list[str]
    remarks: tuple[str, ...] = ()
    """On what was chosen in reading it."""


class Match(NamedTuple):
    order: list[int]
    """For each group, the place of its label."""
    by: Literal["name", "age", "order"]
    is_guess: bool = False
    """Whether the labels say something, and yet were taken in order."""


def suffix_of(label: str) -> str:
    """What follows `I_` in a name: 18_40 for [18,40), and 65plus for 65+."""
    spelt = normalise(label).replace("+", "plus").replace("<", "under").replace(">", "over")
    return re.sub(r"\W+", "_", spelt).strip("_")


def least_age(label: str) -> int | None:
    """Only that is compared, since 0-4, 0-5 and [0,5) are all written for the same children."""
    text = _YEARS.sub("", normalise(label).casefold()).strip()
    if _YOUNGEST.fullmatch(text):
        return 0
    return int(found["least"]) if (found := _AGES.fullmatch(text)) else None


def group_called(label: str, groups: Sequence[str]) -> int:
    """Its place among the labels of the `groups`. Raises ValueError, with a remedy."""
    names = [_plain(group) for group in groups]
    if _plain(label) in names:
        return names.index(_plain(label))
    if (ages := _ages(groups)) and (age := least_age(label)) in ages:
        return ages.index(age)
    raise ValueError(f"'{label}' is not a group. {suggest(label, groups)}")


def matched(labels: Sequence[str], groups: Sequence[str]) -> Match:
    """There are as many `labels` as `groups`. Raises ValueError if they are plainly of other groups."""
    names, wanted = list(map(_plain, labels)), list(map(_plain, groups))
    if sorted(names) == sorted(wanted):
        return Match([names.index(name) for name in wanted], "name")
    in_order = list(range(len(groups)))
    if are_only_numbered(labels):
        return Match(in_order, "order")
    ages, wanted_ages = _ages(labels), _ages(groups)
    if ages and wanted_ages:
        if sorted(ages) == sorted(wanted_ages):
            return Match([ages.index(age) for age in wanted_ages], "age")
        odd = next(label for label, age in zip(labels, ages, strict=True) if age not in wanted_ages)
        raise ValueError(f"no group begins at the age that '{odd}' does. Use the same bands of age in both.")
    if len(set(names)) < len(names):
        twice = next(label for label, name in zip(labels, names, strict=True) if names.count(name) > 1)
        raise ValueError(f"'{twice}' labels two of its rows or columns. Give each its own label.")
    if set(names) & set(wanted):
        odd = next(label for label, name in zip(labels, names, strict=True) if name not in wanted)
        unused = [group for group, name in zip(groups, wanted, strict=True) if name not in names]
        raise ValueError(f"'{odd}' is not a group. {suggest(odd, unused)}")
    youngest_first = sorted(in_order, key=ages.__getitem__) if ages else in_order
    return Match(youngest_first, "order", is_guess=not are_only_numbered(groups))


def are_only_numbered(labels: Sequence[str]) -> bool:
    """As R's V1, V2, ... and pandas' 0, 1, ... are."""
    numbers = [int(found[1]) if (found := _NUMBERED.fullmatch(label)) else None for label in labels]
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def _plain(label: str) -> str:
    return suffix_of(label).casefold()


def _ages(labels: Sequence[str]) -> list[int] | None:
    """If each is a different band of age."""
    ages = [age for age in map(least_age, labels) if age is not None]
    return ages if len(set(ages)) == len(labels) and not are_only_numbered(labels) else None
