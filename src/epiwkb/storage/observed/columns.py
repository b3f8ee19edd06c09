"""Decide which columns say when, and which one holds the counts."""

import re
from itertools import pairwise
from typing import NamedTuple

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.storage.observed.counts import decimal_marks, is_number, value_of
from epiwkb.storage.observed.dates import month_named
from epiwkb.storage.observed.table import Table

_TIME_WORDS = {
    "year": "year yr jahr annee année año ano anno jaar",
    "month": "month monat mois mes mese maand",
    "week": "week wk epiweek isoweek yearweek kw woche meldewoche semaine semana settimana",
    "day": "day tag jour dia día giorno dag",
    "date": "date datum fecha data",
    "index": "t time interval period index id step row",
}
_CASES = "cases case count counts reports reported notifications notified incidence fälle faelle anzahl cas casos casi"
_NOT_CASES = "cumulative cum rate per percent deaths death population"


class Columns(NamedTuple):
    counts: int
    when: dict[str, int]
    """By their roles, which are the keys of `_TIME_WORDS`. It is empty if the rows are only in order."""


def columns_of(table: Table, asked: str | int | None) -> Columns:
    chosen = None if asked is None else _named(table, str(asked))
    when: dict[str, int] = {}
    others = []
    for column in (column for column in table.kinds if column != chosen):
        if role := _role(table, column):
            # Of several dates, one that is the same throughout is that of the report.
            if role not in when or len(set(table.cells(when[role]))) == 1:
                when[role] = column
        else:
            others.append(column)
    if len(others) + (chosen is not None) > 1 and others and _numbers_the_rows(table, others[0]):
        when.setdefault("index", others.pop(0))
    return Columns(_of_cases(table, others) if chosen is None else chosen, when)


def words_of(heading: str) -> set[str]:
    """Of 'Week ending', 'week_ending' and 'WeekEnding' alike."""
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()))


def _named(table: Table, asked: str) -> int:
    names = {column: " ".join(heading.casefold().split()) for column, heading in table.headings.items()}
    found = [column for column, name in names.items() if name == " ".join(asked.casefold().split())]
    if len(found) > 1:
        raise EpiwkbError(
            f"{table.place}: several columns are called '{asked}'. Give --column {found[0] + 1}, by number."
        )
    if not found and not (asked.isdecimal() and int(asked) - 1 in names):
        raise EpiwkbError(f"{table.place}: there is no column '{asked}'. {suggest(asked, map(table.name, names))}")
    return found[0] if found else int(asked) - 1


def _role(table: Table, column: int) -> str | None:
    words = words_of(table.headings[column])
    if table.kinds[column] == "time":
        return "month" if any(map(month_named, table.cells(column))) else "date"
    if words & set(_CASES.split()) or "per" in words:
        return None
    roles = [role for role, names in _TIME_WORDS.items() if words & set(names.split())]
    # 'Week of year' holds weeks, and 'measles this week' does not.
    if not roles or words & {"this", "last", "previous", "current", "total", "new"}:
        return None
    return next((role for role in ("date", "day", "week", "month", "year") if role in roles), "index")


def _numbers_the_rows(table: Table, column: int) -> bool:
    """Whether it rises, and mostly by one and the same step."""
    cells = table.cells(column)
    if not all(map(is_number, cells)) or words_of(table.headings[column]) & set(_CASES.split()):
        return False
    marks = decimal_marks(cells)
    steps = [later - earlier for earlier, later in pairwise(value_of(cell, marks) for cell in cells)]
    return not steps or (min(steps) > 0 and steps.count(min(steps)) > len(steps) / 2)


def _of_cases(table: Table, candidates: list[int]) -> int:
    """The only column of numbers, or else the only one whose heading speaks of cases."""
    if not candidates:
        raise EpiwkbError(f"{table.place}: no column is plainly one of counts. Name it with --column.")
    headings = {column: words_of(table.headings[column]) for column in candidates}
    likely = [c for c, words in headings.items() if words & set(_CASES.split()) and not words & set(_NOT_CASES.split())]
    if len(candidates) == 1 or len(likely) == 1:
        return (likely or candidates)[0]
    names = [f"'{table.name(column)}'" for column in likely or candidates]
    raise EpiwkbError(
        f"{table.place}: the counts could be in column {' or '.join(names[:12])}. Choose, as in --column {names[0]}."
    )
