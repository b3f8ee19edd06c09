"""Find the populations, or the contact matrix, among a file's cells.

Populations   a column of labels and a column of counts, or a row of each
Contacts      a square, with or without labels on its rows and columns
              or a *long* table, with a row for each pair of groups
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from pathlib import Path

from epiwkb.errors import EpiwkbError, suggest, warn
from epiwkb.model.spec.shorthand.labels import Labelled, are_only_numbered, least_age
from epiwkb.records.cells.numbers import decimal_marks, is_number, is_words, value_of
from epiwkb.records.parse.files import sheets_of
from epiwkb.records.parse.rows import Row, row_of

_ROUNDED_COUNTS = 1e-4
"""By how much a published total may differ from the sum of its rows."""
_REAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_POPULATION = ("^population$", "pop|count(?!r|y)|size|people|persons|total|number|value|^n$", "share|prop|frac")
_CONTACTS = ("contacts|mean|value|rate|number|^c$|^m$|^n$",)
"""Patterns for the heading of the column of values, the surest first."""
_HEADING = re.compile(r"(age|group|name|label|band|region|area)s?([ ._]?(group|band|class|range|name)s?)?")
_NOTE = re.compile(r"^(source|note)|:|\S\s+\S+\s+\S+\s+\S+\s")
"""A label has no colon, and few words."""
_MAKES_THE_CONTACTS = re.compile(r"part|from|contactor|contacting|respondent|ego|row|source|index")
_IS_CONTACTED = re.compile(r"co?n?tact(?!or|ing)|cnt|(^|[^a-z])to($|[^a-z])|alter|col|target")
_EVERYONE = re.compile(r"(grand )?total|all( ages)?|sum")


def populations_in(path: Path, sheet: str | None, where: Mapping[str, str], column: str | None) -> dict[str, str]:
    """The count of each group, by its label."""
    rows, place = _rows(path, sheet)
    header, rows = _header_and_body(rows, place)
    if len(rows) == 1 and header and sum(map(is_number, rows[0].cells)) > 1:  # It lies on its side.
        rows = [Row(rows[0].line, pair) for pair in zip(header, rows[0].cells, strict=False) if is_number(pair[1])]
        header = ()
    rows = _kept(header, rows, where, place)
    counted = _column_of_values(header, rows, column, _POPULATION, place)
    distinct = [c for c in range(len(rows[0].cells)) if c != counted and len({row.at(c) for row in rows}) == len(rows)]
    if not distinct and len(rows[0].cells) > 1:
        raise EpiwkbError(f"{place}: a group has several rows. {_how_to_choose(header, rows, [counted])}")
    telling = [c for c in distinct if not are_only_numbered([row.at(c) for row in rows])] or distinct
    if telling:
        rows = [row for row in rows if not _EVERYONE.fullmatch(row.at(telling[0]).casefold())]
    labels = [row.at(telling[0]) if telling else str(number) for number, row in enumerate(rows, 1)]
    for row in (row for row in rows if not is_number(row.at(counted))):
        raise EpiwkbError(f"{place}, line {row.line}: '{row.at(counted)}' is no count. Give the group's population.")
    decimals = decimal_marks([row.at(counted) for row in rows], len(rows))
    counts = {label: value_of(row.at(counted), decimals) for label, row in zip(labels, rows, strict=True)}
    return {label: f"{count:.15g}" for label, count in _without_a_total(counts, place).items()}


def _without_a_total(counts: dict[str, float], place: str) -> dict[str, float]:
    """A row such as England, that is the sum of the others. Among ages it can be nothing else."""
    largest = max(counts, key=counts.__getitem__, default="")
    others = {label: count for label, count in counts.items() if label != largest}
    if len(others) < 2 or not math.isclose(counts[largest], sum(others.values()), rel_tol=_ROUNDED_COUNTS):
        return counts
    if least_age(largest) is None:
        if None not in map(least_age, others):
            return others
        warn(f"{place}: '{largest}' is taken as a group, but is the sum of the others. If it is that, call it Total.")
    return counts


def contacts_in(
    path: Path, name: str, groups: int, sheet: str | None, where: Mapping[str, str], column: str | None
) -> Labelled:
    """The matrix called `name`, for so many `groups`. That name picks a sheet or a setting, if one has it."""
    rows, place = _rows(path, sheet, name)
    if not (where or column) and (square := _square(rows, groups, place)):
        return square
    header, body = _header_and_body(rows, place)
    if len(body[0].cells) >= len(body) and not (where or column):
        raise EpiwkbError(
            f"{place}: has {len(body)} rows of numbers, of up to {max(len(row.cells) for row in body)} cells, and the "
            f"model's {groups} groups need {groups} rows of {groups}. Use the same groups in both."
        )
    return _long(header, _kept(header, body, where, place), name, groups, column, place)


def _rows(path: Path, sheet: str | None, likely: str = "") -> tuple[list[Row], str]:
    sheets = {name: each for name, each in sheets_of(path).items() if each.rows}
    if not sheets:
        raise EpiwkbError(f"{path}: is empty. Give a table of numbers.")
    if sheet is None:
        sheet = next((name for name in sheets if len(sheets) == 1 or name.casefold() == likely.casefold()), None)
    if sheet not in sheets:
        remedy = f"Choose one, as in {{file: {path.name}, sheet: NAME}}. {suggest(sheet or '', sheets)}"
        raise EpiwkbError(
            f"{path}: " + ("has no sheets. Leave `sheet` out." if "" in sheets else f"has sheets. {remedy}")
        )
    rows, middle, _ = sheets[sheet]
    if middle is not None:
        rows = sorted([*rows, *(row_of(line, cells) for line, *cells in middle.itertuples(name=None))])
    return [row for row in rows if row.cells], f"{path}, sheet '{sheet}'" if sheet else str(path)


def _header_and_body(rows: list[Row], place: str) -> tuple[tuple[str, ...], list[Row]]:
    """The body is the rows with numbers, and any beside them whose number is missing. Titles and notes are left out."""
    valued = [each for each, row in enumerate(rows) if any(map(_is_value, row.cells))]
    if not valued:
        raise EpiwkbError(f"{place}: has no numbers. Give a table of them, as CSV or xlsx.")
    width = Counter(len(rows[each].cells) for each in reversed(valued)).most_common(1)[0][0]
    full = [each for each in valued if len(rows[each].cells) == width]
    if len(full) > 1 and _HEADING.fullmatch(rows[full[0]].cells[0].casefold()):
        del full[0]  # As in `age,2020`.
    first, last = full[0], full[-1]
    numeric = [column for column, cell in enumerate(rows[first].cells) if _is_value(cell)]

    def is_in_the_table(row: Row, beside: Row) -> bool:
        return abs(row.line - beside.line) == 1 and not _NOTE.search(row.cells[0].casefold())

    def is_heading(row: Row) -> bool:
        has_words = any(is_words(cell) or least_age(cell) is not None for cell in map(row.at, numeric))
        return has_words or bool(_HEADING.fullmatch(row.cells[0].casefold()))

    while last + 1 < len(rows) and is_in_the_table(rows[last + 1], rows[last]):
        last += 1
    while first and is_in_the_table(rows[first - 1], rows[first]) and not is_heading(rows[first - 1]):
        first -= 1
    above = [row.cells for row in rows[:first] if len(row.cells) >= max(width - 1, min(width, 2))]
    body = [row._replace(cells=tuple(map(row.at, range(width)))) for row in rows[first : last + 1]]
    return _over(above[-1], width) if above else (), body


def _over(heading: tuple[str, ...], width: int) -> tuple[str, ...]:
    """R leaves out the corner."""
    return ("",) * (width - len(heading)) + heading


def _square(rows: list[Row], groups: int, place: str) -> Labelled | None:
    """Its last rows are the groups'. Totals, and columns of notes, are left out."""
    wide = [row for row in rows if max(row.written, len(row.cells)) >= groups and len(row.cells) >= min(groups, 2)]
    wide = [row for row in wide if not _EVERYONE.fullmatch(row.cells[0].casefold())]
    above, body = wide[:-groups], wide[-groups:]
    if len(body) < groups or any(sum(map(_is_value, row.cells)) > 1 for row in above[1:]):
        return None
    width = max(len(row.cells) for row in wide)
    headings = [_over(row.cells, width) for row in above]
    by_column = {c: [row.at(c) for row in body] for c in range(width)}
    numeric = [c for c, cells in by_column.items() if 2 * sum(map(_is_value, cells)) >= groups]
    numeric = [c for c in numeric if not any(_EVERYONE.fullmatch(heading[c].casefold()) for heading in headings)]
    leading, columns = numeric[:-groups], numeric[-groups:]
    if len(columns) < groups or not all(_could_be_labels(by_column[c]) for c in leading):
        return None
    if any(_is_value(heading[c]) for heading in headings for c in leading):
        return None  # It is a larger matrix.
    across = [[heading[c] for c in columns] for heading in headings]
    if not all(map(_could_be_labels, across)):
        return None
    down = [cells for c, cells in by_column.items() if c not in columns and (c in leading or c not in numeric)]
    cells = [[_contacts(row, column, place) for column in columns] for row in body]
    return Labelled(cells, _most_telling([each for each in down if _could_be_labels(each)]), _most_telling(across))


def _most_telling(candidates: list[list[str]]) -> list[str]:
    """Of lists that may be the labels: one of ages, or else the first that is no numbering and no repeated note."""
    telling = [labels for labels in candidates if len(set(labels)) > len(labels) / 2 and not are_only_numbered(labels)]
    return min(telling, key=lambda labels: None in map(least_age, labels), default=[])


def _could_be_labels(cells: Sequence[str]) -> bool:
    """Numbers are, if they are whole and rise, as the least ages of the groups do."""
    numbers = [cell for cell in cells if _REAL.fullmatch(cell)]
    return all(map(str.isdecimal, numbers)) and all(a < b for a, b in pairwise(map(int, numbers)))


def _long(header: Sequence[str], rows: list[Row], name: str, groups: int, column: str | None, place: str) -> Labelled:
    valued, remarks = _column_of_values(header, rows, column, _CONTACTS, place, likely=name), []
    others = [c for c in range(len(rows[0].cells)) if c != valued]
    for setting in others if len(rows) > groups**2 else ():
        if of_that_name := [row for row in rows if row.at(setting).casefold() == name.casefold()]:
            rows, remarks = of_that_name, [f"the rows for {name}"]
    labels = {c: list(dict.fromkeys(row.at(c) for row in rows)) for c in others}
    pairs = [pair for pair in combinations(others, 2) if len(labels[pair[0]]) == len(labels[pair[1]]) == groups]
    if not pairs:
        raise EpiwkbError(
            f"{place}: is neither a matrix of {groups} by {groups}, nor a table in which two columns each name "
            f"{groups} groups. Use the same groups as the model does."
        )
    maker, met = max(pairs, key=lambda pair: len(set(labels[pair[0]]) & set(labels[pair[1]])))
    if header and _likeness_to_maker(header[met]) > _likeness_to_maker(header[maker]):
        maker, met = met, maker
    by_pair = {(row.at(maker), row.at(met)): row for row in rows}
    if len(by_pair) < len(rows):
        raise EpiwkbError(
            f"{place}: a pair of groups has several rows. {_how_to_choose(header, rows, [valued, maker, met])}"
        )
    for one, other in ((one, other) for one in labels[maker] for other in labels[met] if (one, other) not in by_pair):
        raise EpiwkbError(f"{place}: has no row for {one} and {other}. Add one, with 0 if they never meet.")
    cells = [[_contacts(by_pair[one, other], valued, place) for other in labels[met]] for one in labels[maker]]
    remarks.append(f"with {repr(header[maker]) if header else f'column {maker + 1}'} as who makes the contacts")
    return Labelled(cells, labels[maker], labels[met], tuple(remarks))


def _likeness_to_maker(heading: str) -> int:
    return 1 if _MAKES_THE_CONTACTS.search(heading.casefold()) else -bool(_IS_CONTACTED.search(heading.casefold()))


def _column_of_values(
    header: Sequence[str], rows: list[Row], asked: str | None, usual: Sequence[str], place: str, likely: str = ""
) -> int:
    """The one that was asked for, or else the only one of numbers that is not the labels."""
    if asked is not None:
        return _column(header, asked, place)
    numeric = [c for c in range(len(rows[0].cells)) if 2 * sum(_is_value(row.at(c)) for row in rows) >= len(rows)]
    if not header or len(numeric) == 1:
        return numeric[-1] if numeric else len(rows[0].cells) - 1
    patterns = [*[f"^{re.escape(likely)}$"] * bool(likely), *usual, "^(?!.*(age|group))."]
    matches = ([c for c in numeric if re.search(pattern, header[c], re.IGNORECASE)] for pattern in patterns)
    named = next(filter(None, matches), [])
    if len(named) != 1:
        offered = ", ".join(header[c] for c in named or numeric)
        raise EpiwkbError(
            f"{place}: has several columns of numbers: {offered}. Choose one, as in {{file: FILE, column: NAME}}."
        )
    return named[0]


def _kept(header: Sequence[str], rows: list[Row], where: Mapping[str, str], place: str) -> list[Row]:
    for name, value in where.items():
        column = _column(header, name, place)
        values = dict.fromkeys(row.at(column) for row in rows)
        if not (rows := [row for row in rows if row.at(column).casefold() == value.casefold()]):
            raise EpiwkbError(f"{place}: no row has the {name} '{value}'. {suggest(value, values)}")
    return rows


def _column(header: Sequence[str], name: str, place: str) -> int:
    headings = [heading.casefold() for heading in header]
    if name.casefold() not in headings:
        remedy = suggest(name, filter(None, header)) if header else "Give the table a header."
        raise EpiwkbError(f"{place}: has no column '{name}'. {remedy}")
    return headings.index(name.casefold())


def _how_to_choose(header: Sequence[str], rows: list[Row], but_for: Sequence[int]) -> str:
    """By the column that has the fewest values."""
    values = {c: list(dict.fromkeys(row.at(c) for row in rows)) for c in range(len(header)) if c not in but_for}
    varying = [c for c in values if 1 < len(values[c]) < len(rows)]
    if len(varying) < (2 if len(but_for) == 1 else 1):  # A table of populations also has its column of groups.
        return "Keep one."
    column = min(varying, key=lambda c: len(values[c]))
    return f"Add them up, or choose some, as in {{file: FILE, where: {{{header[column]}: {values[column][0]}}}}}."


def _is_value(cell: str) -> bool:
    return bool(_REAL.fullmatch(cell)) or is_number(cell)


def _contacts(row: Row, column: int, place: str) -> str:
    """Nobody has a thousand contacts a day, so a comma or a point is always the decimal mark."""
    cell = row.at(column)
    if not _REAL.fullmatch(cell) or not 0 <= (value := float(cell.replace(",", "."))) < 1e300:
        raise EpiwkbError(
            f"{place}, line {row.line}, column {column + 1}: '{cell}' is no number of contacts. Use 0 or more."
        )
    return repr(value)
