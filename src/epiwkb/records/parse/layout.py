"""Find the table among a sheet's rows: its headings, and its body without titles, notes and totals."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median_high, median_low

import numpy as np
import pandas as pd

from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.dates import is_time, month_named
from epiwkb.records.cells.headings import TOTAL, roles_in
from epiwkb.records.cells.kinds import LOOKED_AT, Kind, kind_of, kinds_in
from epiwkb.records.cells.numbers import is_grouped, is_missing, is_number, is_words
from epiwkb.records.parse.rows import TEXT, Row, Sheet, frame_of
from epiwkb.records.table import Table

_ACROSS = 3
"""Dates or years side by side, in one row alone, that show that they run across."""
_NUMBERS_ACROSS = 8
"""Side by side. So many are the intervals' numbers if they are consecutive, and their counts if they stand alone."""
_YEAR = re.compile(r"(18|19|20)\d\d")
_FOOTNOTE = re.compile(r"[(\[]?\d\d?[.):\]]? [^\W\d]{2,} .+")
_RULE = re.compile(r"[-=_:+ ]{3,}|")


def table_in(sheet: Sheet, place: str) -> Table | None:
    """None if no column holds numbers or times."""
    rows = _trimmed(sheet.rows)
    table = _with_times_across(rows, place) or _with_times_down(_as_a_column(rows), place)
    if table and sheet.middle is not None:
        table = _with_middle(table, sheet.middle)
    return table and replace(table, epoch=sheet.epoch)


def turned(table: Table, across: int) -> Table:
    """With its times down the first column, and a column for each row. A 'line' is then a column of the file."""
    times = [Row(c + 1, (table.headings[c], *table.cells(c))) for c in range(across, len(table.headings))]
    upright = _with_times_down([Row(0, ("time", *["count"] * len(table))), *times], table.place)
    if upright is None:
        raise EpiwkbError(
            f"{table.place}: has no counts under its times. Give one interval a row, as in 2020-01-06,12."
        )
    labels = [[cell for column in range(across) if (cell := table.cell(row, column))] for row in range(len(table))]
    names = [" ".join([cell for cell in each if not is_number(cell)] or each[:1]) for each in labels]
    corner = table.headings[across - 1] if across else ""
    if not roles_in(corner):
        corner = "year" if _YEAR.fullmatch(table.headings[across]) else ""
    return replace(table, headings=[corner, *names], body=upright.body, across=None, aliases=dict(enumerate(labels, 1)))


def first_across(cells: tuple[str, ...], labels: Sequence[str]) -> int | None:
    """Where the times begin, if these are headings and the times run across. `labels` begin the rows below them."""
    cells = cells[:-1] if cells and TOTAL.fullmatch(cells[-1]) else cells
    if len(cells) >= _ACROSS and all(kind_of(cell) == "time" for cell in cells[-_ACROSS:]):
        return list(map(kind_of, cells)).index("time")
    first = len(cells)
    while first and cells[first - 1].isdecimal():
        first -= 1
    first = max(first, 1)
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells[first:])}
    are_years = len(cells) - first >= _ACROSS and all(map(_YEAR.fullmatch, cells[first:])) and not is_time(cells[0])
    are_numbered = len(cells) - first >= max(_NUMBERS_ACROSS, len(labels) + 1)
    are_years = are_years and set(roles_in(cells[0])) <= {"index", "year"} and not _are_times(labels)
    return first if (are_years and steps in ({1}, {-1})) or (are_numbered and steps == {1}) else None


def _are_times(labels: Sequence[str]) -> bool:
    """Whether they are dates, or count from 0 or 1. A table with years across then has a series for each year."""
    numbers = [int(label) for label in labels[:_ACROSS] if label.isdecimal()]
    return any(kind_of(label) == "time" for label in labels[:_ACROSS]) or numbers in ([0, 1, 2], [1, 2, 3])


def _with_times_across(rows: list[Row], place: str) -> Table | None:
    head, labels = rows[:LOOKED_AT], [row.at(0) for row in rows[:LOOKED_AT]]
    starts = {index: first_across(row.cells, labels[index + 1 :]) for index, row in enumerate(head)}
    dated = [(index, first) for index, first in starts.items() if first is not None]
    if len(dated) != 1:
        return None
    (index, first), below = dated[0], rows[dated[0][0] + 1 :]
    header = rows[index]
    if not below or any(is_number(row.at(first)) for row in rows[:index] if is_number(header.cells[first])):
        return None  # It is a row of counts, which happen to be consecutive.
    if any(kind_of(row.at(first)) == "time" for row in below[:LOOKED_AT]):
        return None  # It is one person of a list, who has several dates.
    above = rows[index - 1] if index else header
    headings = [cell or above.at(column) * (column < first) for column, cell in enumerate(header.cells)]
    return Table(place, headings, frame_of(below, len(headings)), across=first)


def _with_times_down(rows: list[Row], place: str) -> Table | None:
    if not (kinds := kinds_in(row.cells for row in rows[:: 1 + len(rows) // LOOKED_AT])):
        return None
    above = _numeric_header(rows) or [
        row for row in rows[: _first_of_data(rows, kinds)] if _is_heading(row, kinds) and not _is_note(row, kinds)
    ]
    header = _header(above)
    below = [row for row in rows if row.line > (above[-1].line if above else 0)]
    timing = _timing(kinds, header[-1].cells if header else ())
    body = [row for row in below if not _is_aside(row, header, kinds, timing)]
    while body and _is_foot(body, kinds):
        body.pop()
    if not body:
        return None
    if header and _has_row_names(header[-1], body):
        header = [Row(row.line, ("", *row.cells)) for row in header]
    width = max(len(row.cells) for row in (*header, *body))
    headings = [" ".join(filter(None, (row.at(column) for row in header))) for column in range(width)]
    return Table(place, headings, frame_of(body, width), overlong=_overlong(headings, body))


def _with_middle(table: Table, middle: pd.DataFrame) -> Table:
    """Its asides are taken out first. Only a row that lacks a time can be one, and those are few."""
    is_aside = middle[0].str.startswith("#").to_numpy(bool, copy=True)
    timing = [column for column in _timing(table.kinds, table.headings) if column in middle and table.across is None]
    lacks_time = np.any([replace(table, body=middle).lacks_time(column) for column in timing or [0]], axis=0)
    suspects = np.flatnonzero(lacks_time)
    rows = middle.iloc[suspects]
    filled = (rows != "").to_numpy(bool).sum(axis=1)
    is_aside[suspects] |= filled <= (middle.shape[1] > 1)  # It is blank, or a note.
    for column in timing:
        is_aside[suspects] |= (rows[column] == table.headings[column]).to_numpy(bool) & bool(table.headings[column])
    for _, cells in rows.items() if timing else []:
        is_aside[suspects] |= cells.str.match(f"(?i){TOTAL.pattern}").to_numpy(bool)
    width = max(len(table.headings), middle.shape[1])
    parts = (table.body, middle[~is_aside] if is_aside.any() else middle)
    body = pd.concat([part.reindex(columns=range(width), fill_value="").astype(TEXT) for part in parts]).sort_index()
    return replace(table, headings=[*table.headings, *[""] * width][:width], body=body)


def _overlong(headings: list[str], body: list[Row]) -> frozenset[int]:
    """A comma in 1,234 that is not quoted makes a cell too many. It is past the header, or past most of the rows."""
    named = [column for column, heading in enumerate(headings) if heading]
    width = max(named) + 1 if named else median_high(len(row.cells) for row in body)
    usual = max(width, median_low(row.written for row in body))

    def is_overlong(row: Row) -> bool:
        is_long = bool(row.at(width)) or row.written > usual
        return is_number(row.at(width)) or (is_long and any(map(is_grouped, map(",".join, pairwise(row.cells)))))

    return frozenset(row.line for row in body if is_overlong(row))


def _numeric_header(rows: list[Row]) -> list[Row]:
    """A row of codes or years, if one is the header. It lacks the first cell, where the rows below have a number."""
    for index, row in enumerate(rows[:_ACROSS]):
        if not row.cells[0] and len(row.cells) > 2 and all(map(_YEAR.fullmatch, row.cells[1:])):
            return [row._replace(cells=(rows[index - 1].cells[0] if index else "", *row.cells[1:]))]
    header, *body = rows[:LOOKED_AT]
    named = Row(0, header.cells[1:]) if not header.cells[0] else header
    return [header] * (len(body) > 2 and all(map(is_number, named.cells)) and _has_row_names(named, body))


def _trimmed(rows: list[Row]) -> list[Row]:
    """Without what would pass for a count: the header of a nameless pandas Series, and a lone column's total."""
    are_floats = len(rows) > 1 and all(row.cells[0].endswith(".0") or is_missing(row.cells[0]) for row in rows[1:])
    if rows and (rows[0].cells == ("", "0") or (rows[0].cells == ("0",) and are_floats)):
        rows = rows[1:]
    foot = [row.cells[0] for row in rows[-3:] if len(row.cells) == 1]
    has_total = len(foot) == 3 and is_number(foot[0]) and TOTAL.fullmatch(foot[1]) and is_number(foot[2])
    return rows[:-2] if has_total else rows


def _is_foot(body: list[Row], kinds: dict[int, Kind]) -> bool:
    """Whether the last row is a note, or a total with no label."""
    last = body[-1]
    if _is_heading(last, kinds):
        return len(kinds) > 1 or " " in last.at(min(kinds))  # One word in a lone column may be a count that is awaited.
    if _FOOTNOTE.fullmatch(" ".join(last.cells)) and not any(map(is_time, last.cells)) and not _is_data(last, kinds):
        return True
    *above, total = (int(cell) if (cell := row.at(len(last.cells) - 1)).isdecimal() else 0 for row in body)
    return len(kinds) > 1 and not last.at(min(kinds)) and sum(map(bool, above)) > 1 and total == sum(above)


def _has_row_names(header: Row, body: list[Row]) -> bool:
    """R and pandas may number the rows in a column that the header lacks. Three digits at the end may be of 1,234."""
    body = body[:LOOKED_AT]
    numbers = [row.at(0) for row in body]
    is_numbered = any(numbers == [str(n) for n in range(first, first + len(body))] for first in (0, 1))
    is_wider = all(len(row.cells) == len(header.cells) + 1 for row in body)
    return is_numbered and is_wider and any(len(row.cells[-1]) != 3 for row in body)


def _first_of_data(rows: list[Row], kinds: dict[int, Kind]) -> int:
    """A title may be a year or a date, and so look like data. But it stands alone, and a heading follows it."""
    for index, (row, after) in enumerate(pairwise(rows)):
        is_title = len(row.cells) == 1 < len(after.cells) and _is_heading(after, kinds)
        if _is_data(row, kinds) and not is_title:
            return index
    return len(rows) - 1


def _is_data(row: Row, kinds: dict[int, Kind]) -> bool:
    found = {column: kind_of(row.at(column)) for column in kinds}
    return all(found[column] in (kinds[column], "missing") for column in kinds) and set(found.values()) != {"missing"}


def _is_heading(row: Row, kinds: dict[int, Kind]) -> bool:
    """Whether it has words in the first of the columns of values that it has anything in."""
    cells = [cell for column in kinds if (cell := row.at(column))]
    return bool(cells) and is_words(cells[0]) and not is_time(cells[0]) and not month_named(cells[0])


def _is_note(row: Row, kinds: dict[int, Kind]) -> bool:
    """One cell of words, in a table of several columns. Over the last of them it is that column's heading."""
    filled = [cell for cell in row.cells if cell]
    return len(filled) == 1 and len(row.cells) <= max(kinds) and is_words(filled[0]) and kind_of(filled[0]) == "other"


def _header(above: list[Row]) -> list[Row]:
    """The last row of words above the body. If that only gives units in brackets, the row before it too."""
    has_units = len(above) > 1 and all(cell[0] in "([" for cell in above[-1].cells if cell)
    return above[-2:] if has_units else above[-1:]


def _timing(kinds: dict[int, Kind], headings: Sequence[str]) -> list[int]:
    """The columns that seem to say when. A row such as 'All ages' is no total if it has these."""
    named = [c for c in kinds if kinds[c] == "time" or (c < len(headings) and roles_in(headings[c]))]
    return named or list(kinds)[:-1]


def _is_aside(row: Row, header: list[Row], kinds: dict[int, Kind], timing: list[int]) -> bool:
    """A header that is repeated, a rule, a note or a total. Or a row with neither a time nor a count."""
    if len(kinds) > 1 and all(map(is_missing, row.cells)):
        return True
    if any(row.cells == each.cells for each in header) or all(map(_RULE.fullmatch, row.cells)) or _is_note(row, kinds):
        return True
    is_dated = any(kind_of(row.at(column)) == "time" for column in kinds)
    lacks_time = any(kind_of(row.at(column)) != kinds[column] for column in timing)
    return not is_dated and (lacks_time or len(kinds) == 1) and any(map(TOTAL.fullmatch, row.cells))


def _as_a_column(rows: list[Row]) -> list[Row]:
    """A lone row of counts is turned, and a 'line' is then one of its cells."""
    if _is_one_row_of_counts(rows):
        return [Row(line, (cell or "NA",)) for line, cell in enumerate(rows[-1].cells, 1)]
    return rows


def _is_one_row_of_counts(rows: list[Row]) -> bool:
    """Whether the last is that, under titles or nothing."""
    if not rows or any(len(row.cells) > 1 or not is_words(row.cells[0]) for row in rows[:-1]):
        return False
    return sum(kind_of(cell) == "number" for cell in rows[-1].cells) >= _NUMBERS_ACROSS
