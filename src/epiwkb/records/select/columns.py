"""Decide which columns say when, and which one holds the counts."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.dates import date_of, month_named
from epiwkb.records.cells.headings import (
    AGE,
    CASES,
    NOT_CASES,
    hints_at,
    is_plainly_cases,
    is_plainly_time,
    roles_in,
    words_of,
)
from epiwkb.records.cells.kinds import kind_of
from epiwkb.records.record import Options, Unclear
from epiwkb.records.select.where import listed
from epiwkb.records.table import Table

_EARLIEST_YEAR = 1600
_LOOKED_AT, _DATES_LOOKED_AT = 10_000, 500
"""Rows, from the first on."""
_MOST_NAMED = 12
_FEWEST_SERIAL = 3
"""More numbers than this, each one above the last, number the rows."""


class Columns(NamedTuple):
    counts: list[int]
    """One, or several to add up. A list of people has none."""
    when: dict[str, int]
    """By their roles, such as 'date' or 'week'. It is empty if the rows are only in order."""
    others: list[int]
    """The rest of those that hold numbers."""


class _Faults(NamedTuple):
    """Reasons why a column may not be the one that is wanted, the gravest first."""

    has_no_counts: bool
    is_rate_or_code: bool
    is_of_something_else: bool
    is_not_of_cases: bool
    is_not_new: bool
    is_not_plain: bool
    is_a_part: bool

    @property
    def rule_it_out(self) -> bool:
        return self.has_no_counts or self.is_rate_or_code


def columns_of(table: Table, options: Options, fixed: set[int], sums_columns: bool) -> Columns:
    """Those that are `fixed` have selected the rows, and so hold no counts."""
    chosen = None if options.column is None else table.column(options.column, "--column")
    kinds, head = table.kinds, table.rows(slice(_LOOKED_AT))
    roles = {column: _role(head, column, kinds[column]) for column in kinds if column != chosen}
    others = [column for column, role in roles.items() if not role and column not in fixed]
    if options.time is not None:
        when = _named_times(head, options.time, roles, lone="date" if options.line_list else "index")
        others = [column for column in others if column not in when.values()]
    else:
        when = _times(head, roles, chosen)
        if len(others) + (chosen is not None) > 1 and others and _numbers_the_rows(head, others[0]):
            when.setdefault("index", others.pop(0))
        if options.sums_rows:
            _require_one_time(table, when, roles, options)
    if options.line_list:
        return Columns([], when, others)
    if chosen is None and sums_columns and others:
        return Columns(others, when, [])
    if chosen is None:
        # One that is headed as the cases is never passed over for being empty, or full of the likes of <5.
        unread = [c for c, heading in enumerate(table.headings) if c not in kinds and is_plainly_cases(heading)]
        chosen = _of_cases(table, others + [c for c in unread if c not in fixed], when)
    is_personal = any(hints_at("person", heading) or AGE.fullmatch(heading) for heading in table.headings)
    if options.column is None and is_personal and _is_serial(head, chosen):
        raise _of_people(table)
    if not when.keys() - {"year"}:
        _require_no_unread_times(head, set(kinds) | {chosen})
    return Columns([chosen], when, [column for column in others if column != chosen])


def better_column(table: Table, columns: Columns) -> int | None:
    """The likeliest of the others, if it could hold counts."""
    ranked = _likeliest_first(table, columns.others)
    return ranked[0] if ranked and not _faults(table, ranked[0]).rule_it_out else None


def lists_people(table: Table) -> bool:
    """Whether no column looks like counts, and either none could be or the others describe a person."""
    headings, head = table.headings, table.rows(slice(_LOOKED_AT))
    numbers = [c for c, kind in table.kinds.items() if kind == "number" and not roles_in(headings[c])]
    possible = [c for c in numbers if not (_faults(head, c).rule_it_out or _is_serial(head, c))]
    if any(is_plainly_cases(headings[c]) and head.body[c].duplicated().any() for c in numbers):
        return False  # They may all be 1.
    if any(hints_at("cases", headings[c]) or hints_at("amount", headings[c]) for c in possible):
        return False
    return any(hints_at("person", each) for each in headings) or all(AGE.fullmatch(headings[c]) for c in possible)


def _is_serial(table: Table, column: int) -> bool:
    return len(table) > _FEWEST_SERIAL and bool((np.diff(table.numbers(column)) == 1).all())


def _times(table: Table, roles: dict[int, str | None], chosen: int | None) -> dict[str, int]:
    when: dict[str, int] = {}
    for column, role in roles.items():
        if role and (rival := when.setdefault(role, column)) != column:
            # Of tables side by side, the one that has the counts has their times.
            is_own = table.headings[rival] == table.headings[column] and column < (chosen or 0)
            when[role] = column if is_own or _fitness(table, column) > _fitness(table, rival) else rival
    if "date" in when and "week" in when and _fitness(table, when["date"]) < _fitness(table, when["week"]):
        del when["date"]  # It is a season, or a month.
    return when


def _named_times(table: Table, asked: str, roles: dict[int, str | None], lone: str) -> dict[str, int]:
    """One column, or several as in 'year,week'. A week or a month takes its year from the table."""
    names = [asked] if "," not in asked or asked in table.headings else [name.strip() for name in asked.split(",")]
    when = {}
    for column in (table.column(name, "--time") for name in names):
        # Of columns whose headings say nothing, one has the role `lone`, and two are the year and then the week.
        unnamed = lone if len(names) == 1 else "week" if "year" in when else "year"
        has_numbers = column in roles or not np.isnan(table.numbers(column)).all()
        when[roles.get(column) or [*roles_in(table.headings[column]), unnamed][0] if has_numbers else "date"] = column
    if when.keys() & {"date", "day", "week", "month", "quarter"}:
        return {role: column for column, role in reversed(roles.items()) if role == "year"} | when
    return when


def _require_one_time(table: Table, when: dict[str, int], roles: dict[int, str | None], options: Options) -> None:
    """Rows that are summed may have several dates, such as of onset and of report, and none is the plain one."""
    if not when.keys() - {"index"} and (options.line_list or not when):
        raise EpiwkbError(f"{table.place}: no column plainly says when. Name it with --time.")
    dated = [column for column, role in roles.items() if role == "date"]
    sample = table.rows(slice(_LOOKED_AT))
    if (
        "date" in when
        and len(dated) > 1
        and (options.line_list or not all(_follows(sample, c, when["date"]) for c in dated))
    ):
        best = max(
            dated,
            key=lambda c: (
                "onset" in table.headings[c].casefold(),
                not hints_at("person", table.headings[c]),
                sum(map(bool, sample.cells(c))),
                -c,
            ),
        )
        raise Unclear(
            f"{table.place}: the time could be in column {listed(list(map(table.name, dated)), ' or ')}. "
            "Choose with --time.",
            time=table.handle(best),
        )


def _follows(table: Table, column: int, other: int) -> bool:
    """Whether the `other` column's cell settles this one's, as a date does its month."""
    return len(table.body[list({column, other})].drop_duplicates()) == table.body[other].nunique()


def _role(table: Table, column: int, kind: str) -> str | None:
    if kind == "time":
        return "month" if any(map(month_named, table.distinct(column)[0])) else "date"
    if not (roles := roles_in(table.headings[column])):
        return None
    # 'Week reported' and 'measles this week' are told apart by their values.
    if is_plainly_time(table.headings[column]):
        return roles[0]
    values = _values(table, column)
    steps = Counter(np.diff(values).tolist())
    if roles[0] == "year":
        return "year" if len(values) and values.min() > _EARLIEST_YEAR and max(steps, default=0) <= 1 else None
    step, times = steps.most_common(1)[0] if steps else (0, 0)
    return roles[0] if step and times > max(1, steps.total() / 2) else None


def _values(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    return values[np.isfinite(values)]


def _fitness(table: Table, column: int) -> tuple[int, int]:
    """To say when: its distinct values, and then how often its dates have their commonest gap."""
    cells = table.rows(slice(_DATES_LOOKED_AT)).cells(column)
    days = [date.toordinal() for cell in cells if (date := date_of(cell, "dmy") or date_of(cell, "mdy"))]
    gaps = Counter(later - earlier for earlier, later in pairwise(days))
    return len(table.distinct(column)[0]), max(gaps.values(), default=0)


def _numbers_the_rows(table: Table, column: int) -> bool:
    """Whether it rises, and mostly by one and the same step."""
    values = table.numbers(column)
    if np.isnan(values).any() or words_of(table.headings[column]) & CASES:
        return False
    steps = np.diff(values)
    return not len(steps) or bool(steps.min() > 0 and np.mean(steps == steps.min()) > 0.5)


def _of_cases(table: Table, candidates: list[int], when: dict[str, int]) -> int:
    """The only column of numbers. Or else the only one that speaks of cases, if it does so plainly or has no rival."""
    words = {column: words_of(table.headings[column]) for column in candidates}
    rivals = [column for column in candidates if not words[column] & NOT_CASES]
    likely = [column for column in rivals if words[column] & CASES]
    if len(candidates) == 1 and not AGE.fullmatch(table.headings[candidates[0]]):
        return candidates[0]
    if len(likely) == 1 and (len(rivals) == 1 or is_plainly_cases(table.headings[likely[0]])):
        return likely[0]
    if len(candidates) == 1 or (lists_people(table) and (_has_repeats(table, when) or not candidates) and when):
        raise _of_people(table)
    if not candidates:
        raise EpiwkbError(f"{table.place}: has no column of counts. Name it with --column, or give --line-list.")
    ranked = _likeliest_first(table, candidates)
    names = listed(list(map(table.name, ranked)), " or ", _MOST_NAMED)
    raise Unclear(
        f"{table.place}: the counts could be in column {names}. Choose with --column.", column=table.handle(ranked[0])
    )


def _of_people(table: Table) -> Unclear:
    return Unclear(f"{table.place}: seems to list people, one a row. Count them with --line-list.", line_list=True)


def _has_repeats(table: Table, when: dict[str, int]) -> bool:
    times = [column for role, column in when.items() if role != "index"]
    return bool(times) and bool(table.body[times].iloc[:_LOOKED_AT].duplicated().any())


def _likeliest_first(table: Table, candidates: list[int]) -> list[int]:
    sample = table.rows(slice(None, None, 1 + len(table) // _LOOKED_AT))
    return sorted(candidates, key=lambda column: _faults(sample, column))


def _faults(table: Table, column: int) -> _Faults:
    heading, head = table.headings[column], table.rows(slice(_LOOKED_AT))
    values, has_words = _values(head, column), "other" in map(kind_of, head.distinct(column)[0])
    return _Faults(
        has_no_counts=len(np.unique(values)) < 2 or bool((values % 1).any()) or has_words,
        is_rate_or_code=hints_at("rate", heading) or hints_at("code", heading),
        is_of_something_else=hints_at("other", heading),
        is_not_of_cases=not hints_at("cases", heading),
        is_not_new=not hints_at("new", heading),
        is_not_plain=not is_plainly_cases(heading) or any(map(str.isdecimal, heading)),
        is_a_part=not hints_at("amount", heading),
    )


def _require_no_unread_times(table: Table, read: set[int]) -> None:
    """To take the rows in order would close up any gap in them."""
    for column in (column for column in range(len(table.headings)) if column not in read):
        cells = table.cells(column)
        numbered = {cell for cell in cells if any(map(str.isdecimal, cell))}
        if len(numbered) > max(1, len(table) / 2):
            row = next(row for row, cell in enumerate(cells) if cell in numbered)
            raise EpiwkbError(
                f"{table.at(row)}: '{cells[row]}' is not read as a time. Write dates as 2020-01-06, or none."
            )
