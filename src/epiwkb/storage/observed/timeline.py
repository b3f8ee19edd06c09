"""Put each row at its interval. One that no row names is missing."""

import datetime
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.units import YEAR, days_in
from epiwkb.errors import EpiwkbError
from epiwkb.storage.observed.columns import words_of
from epiwkb.storage.observed.counts import decimal_marks, is_number, value_of
from epiwkb.storage.observed.dates import ORDERS, Part, date_of, month_and_day, month_named, number_in, part_of
from epiwkb.storage.observed.table import Table

Value = TypeVar("Value")

_SLACK = 0.2
"""Of an interval, by which a gap may miss a whole number of them: a report a day late, or a short month."""
_EXCEL_EPOCH, _SERIALS = datetime.date(1899, 12, 30), (3000, 80_000)
"""A spreadsheet's date, when it has lost its format, is a number of days from then. These are 1908 and 2119."""
_WEEKS = 52
_ENDS = {"end", "ending", "ended", "ende", "fin"}
_UNIX_SECONDS = 1e8
"""Times that are all past this count from 1970, in seconds or a thousandth of them."""


class Timeline(NamedTuple):
    """Each has an entry for each row of the body."""

    places: Ints
    """The earliest is 0."""
    labels: list[str]
    days: Floats | None = None
    """When its interval begins, in days from the year 0, if the file says."""


class _Times(NamedTuple):
    values: Floats
    labels: list[str]
    unit: float | None = None
    """In days, if that is known."""
    days: Floats | None = None


def timeline_of(table: Table, when: dict[str, int], every: float | None, order: str | None) -> Timeline:
    """`every` is the length of an interval in days, if that is known."""
    if not when or (set(when) == {"year"} and len(set(table.cells(when["year"]))) < len(table.body)):
        return Timeline(np.arange(len(table.body)), [f"line {row.line}" for row in table.body])
    readings = _readings(table, when, order)
    timelines, errors = {}, []
    for name, times in readings.items():
        try:
            timelines[name] = Timeline(_places(table, times, every), times.labels, times.days)
        except EpiwkbError as error:
            errors.append(error)
    if len(timelines) > 1 or (not timelines and len(readings) > 1):
        raise _ambiguous(table, when["date"], {name: readings[name] for name in timelines or readings})
    if not timelines:
        raise errors[0]
    (timeline,) = timelines.values()
    if every and timeline.days is not None and "date" in when and _is_at_end(table, when["date"], timeline, every):
        return timeline._replace(days=timeline.days + 1 - every)
    return timeline


def _is_at_end(table: Table, column: int, timeline: Timeline, every: float) -> bool:
    """Whether each date is the last day of its interval: by the heading, or since each ends a month."""
    dates = [date_of(label, "ymd") for label in timeline.labels]
    end_months = every > 7 and all(date and (date + datetime.timedelta(1)).day == 1 for date in dates)
    says_so = words_of(f"{table.headings[column]} {table.body[0].at(column)}") & _ENDS
    return all(dates) and (end_months or bool(says_so))


def _readings(table: Table, when: dict[str, int], order: str | None) -> dict[str, _Times]:
    """One, or one for each order in which all the dates can be read."""
    if "date" in when:
        cells = table.cells(when["date"])
        middle = sorted(cells, key=len)[len(cells) // 2]
        if _lack_years(cells):
            return {"": _of_days_without_years(table, cells)}
        if part_of(middle):
            return {"": _of_parts(table, _each(table, cells, part_of, "a week or a month"), when["date"])}
        if any(date_of(middle, each) for each in ORDERS) or not is_number(number_in(middle)):
            return _of_written_dates(table, cells, order)
    numbers = {role: _numbers(table, column) for role, column in when.items()}
    if {"year", "month", "day"} <= numbers.keys():
        fields = np.array([numbers[role] for role in ("year", "month", "day")], int).T
        return _of_written_dates(table, [f"{year:04}-{month}-{day}" for year, month, day in fields], "ymd")
    return {"": _of_numbered(table, when, numbers)}


def _of_numbered(table: Table, when: dict[str, int], numbers: dict[str, Floats]) -> _Times:
    """`numbers` has those of each column of times, by its role."""
    for role, values in numbers.items():
        if _are_serials(role, values):
            return _of_dates([_EXCEL_EPOCH + datetime.timedelta(int(serial)) for serial in values])
        if role in ("date", "index") and values.min() > _UNIX_SECONDS:
            days = values / 86_400 / (1000 if values.max() > 1000 * _UNIX_SECONDS else 1)
            return _Times(days, [f"{value:.0f}" for value in values], 1, 1970 * YEAR + days)
    if "date" in numbers:  # As in 'Week 12'.
        letter = table.cells(when["date"])[0][:1].casefold()
        numbers["week" if letter in "wkces" else "day" if letter == "d" else "index"] = numbers.pop("date")
    if "quarter" in numbers and "month" not in numbers:
        numbers["month"] = 3 * numbers["quarter"] - 2
    role = next(role for role in ("week", "month", "day", "index", "year") if role in numbers)
    values, years = numbers[role], numbers.get("year")
    if role in ("week", "month", "index") and values.min() > 160_000 and (values % 100 <= 53).all():
        years, values = np.divmod(values, 100)  # As in 202012.
    elif role not in ("week", "month") or years is None:
        return _of_numbers(values, role)
    kind: Literal["week", "month"] | None = "week" if role == "week" else "month" if role == "month" else None
    return _of_parts(table, [Part(int(year), int(n), kind) for year, n in zip(years, values, strict=True)], None)


def _lack_years(cells: list[str]) -> bool:
    """'Jan 20' is a month of 2020 if the next row is of another month and the same year."""
    days = list(map(month_and_day, cells))
    if not all(days):
        return False
    same_number = sum(earlier[1] == later[1] for earlier, later in pairwise(filter(None, days)))
    return not part_of(cells[0]) or same_number < (len(cells) - 1) / 2


def _of_days_without_years(table: Table, cells: list[str]) -> _Times:
    """They are taken as in a leap year only if one is 29 February. A day more or less is within the slack of a week."""
    year = 2000 if (2, 29) in map(month_and_day, cells) else 2001
    dates = _each(table, cells, lambda cell: date_of(f"{cell} {year}", "dmy"), "a date")
    days = _unwrapped(np.array([date.timetuple().tm_yday for date in dates], float), 365)
    return _Times(days, cells, 1)


def _unwrapped(values: Floats, in_a_year: int) -> Floats:
    """Numbers that begin again are those of the next year, or of the one before if the newest is first."""
    if np.sign(np.diff(values)).sum() < 0:
        return _unwrapped(values[::-1], in_a_year)[::-1]
    steps = np.diff(values)
    steps = np.where(steps < -in_a_year / 2, steps + np.maximum(values[:-1], in_a_year), steps)
    return values[0] + np.r_[0, np.cumsum(steps)]


def _years_of_weeks(years: Ints, weeks: Ints) -> Ints:
    """Beside a year of the calendar, week 1 may begin in December, and week 52 or 53 end in January."""
    if years[0] > years[-1]:
        return _years_of_weeks(years[::-1], weeks[::-1])[::-1]
    years = years.copy()
    for old in np.flatnonzero((weeks[:-1] >= _WEEKS) & (weeks[1:] == 1) & (years[:-1] == years[1:])):
        new = old + 1
        if new == len(years) - 1 or years[new + 1] > years[new]:
            years[new] += 1
        elif old == 0 or years[old - 1] < years[old]:
            years[old] -= 1
    return years


def _are_serials(role: str, values: Floats) -> bool:
    """Under 'Week ending' they are told from the numbers of weeks by their gaps."""
    in_range = _SERIALS[0] < values.min() and values.max() < _SERIALS[1]
    return in_range and (role == "date" or (role in ("week", "month") and not (np.diff(np.sort(values)) < 5).any()))


def _each(table: Table, cells: list[str], read: Callable[[str], Value | None], what: str) -> list[Value]:
    values = []
    for row, cell in zip(table.body, cells, strict=True):
        if (value := read(cell)) is None:
            raise table.error(row, f"'{cell}' is not {what} like the others. Correct it, or take the line out.")
        values.append(value)
    return values


def _numbers(table: Table, column: int) -> Floats:
    """A year that is written only where it changes is carried down."""
    cells = [str(month_named(cell) or number_in(cell)) for cell in table.cells(column)]
    if "year" in words_of(table.headings[column]):
        for index in range(1, len(cells)):
            cells[index] = cells[index] or cells[index - 1]
    marks = decimal_marks(cells)
    return np.array(_each(table, cells, lambda cell: value_of(cell, marks) if is_number(cell) else None, "a time"))


def _of_written_dates(table: Table, cells: list[str], order: str | None) -> dict[str, _Times]:
    read = {each: [date_of(cell, each) for cell in cells] for each in ([order] if order else ORDERS)}
    best = min(read, key=lambda each: read[each].count(None))
    _each(table, cells, lambda cell: date_of(cell, best), f"a date in the order {order}," if order else "a date")
    distinct = {tuple(dates): each for each, dates in reversed(read.items()) if None not in dates}
    return {each: _of_dates(list(filter(None, dates))) for dates, each in reversed(distinct.items())}


def _of_dates(dates: list[datetime.date]) -> _Times:
    days = np.array([YEAR * date.year + date.timetuple().tm_yday - 1 for date in dates])
    return _Times(np.array([date.toordinal() for date in dates], float), [date.isoformat() for date in dates], 1, days)


def _of_parts(table: Table, parts: list[Part], column: int | None) -> _Times:
    """A year has a week 0 or a week 53 only if the file has, since offices differ on which years do."""
    years, numbers = np.array([part[:2] for part in parts]).T
    is_headed_week = column is not None and "week" in words_of(table.headings[column])
    if not (parts[0].kind == "week" or numbers.max() > 12 or (parts[0].kind is None and is_headed_week)):
        labels = [f"{year}-{number:02}" for year, number, _ in parts]
        return _Times(12.0 * years + numbers, labels, YEAR / 12, YEAR * (years + (numbers - 1) / 12))
    years = _years_of_weeks(years, numbers)
    long_years, early_years = np.unique(years[numbers > _WEEKS]), np.unique(years[numbers == 0])
    extra = np.searchsorted(long_years, years) + np.searchsorted(early_years, years, "right")
    labels = [f"{year}-W{number:02}" for year, number in zip(years, numbers, strict=True)]
    return _Times(1.0 * _WEEKS * years + numbers + extra, labels, 7, YEAR * years + 7 * (numbers - 1))


def _of_numbers(values: Floats, role: str) -> _Times:
    labels, in_a_year = [f"{value:g}" for value in values], {"week": _WEEKS, "month": 12}.get(role)
    if in_a_year and values.max() <= in_a_year + 1:
        values = _unwrapped(values, in_a_year)
    return _Times(values, labels, days_in(role))


def _places(table: Table, times: _Times, every: float | None) -> Ints:
    order = np.argsort(times.values, kind="stable")
    gaps = np.diff(times.values[order])
    if not len(gaps):
        return np.zeros(1, np.int64)

    def fault(index: int, message: str) -> EpiwkbError:
        earlier, later = order[index], order[index + 1]
        facts = {"this": times.labels[later], "that": times.labels[earlier], "line": table.body[earlier].line}
        return table.error(table.body[later], message.format(**facts))

    if not gaps.all():
        raise fault(int(gaps.argmin()), "{this} is also on line {line}. Keep one row for each interval, of one place.")
    shortest = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    step = every / times.unit if every and times.unit else shortest
    steps = np.round(gaps / step)
    is_off = (np.abs(gaps / step - steps) > _SLACK) | (steps == 0)
    if every and times.unit and (is_off.all() or steps.min() > 1):
        raise EpiwkbError(
            f"{table.place}: its rows are {shortest * times.unit:.4g} days apart, and an interval is {every:.4g}. "
            "Make --every agree with the file."
        )
    if is_off.any():
        raise fault(
            int(is_off.argmax()), "{this} is not a whole number of intervals after {that}. Correct one of them."
        )
    return np.r_[0, np.cumsum(steps)].astype(np.int64)[np.argsort(order)]


def _ambiguous(table: Table, column: int, readings: dict[str, _Times]) -> EpiwkbError:
    ways = list(zip(*(times.labels for times in readings.values()), strict=True))
    index = max(range(len(ways)), key=lambda row: len(set(ways[row])))
    flags = " or ".join(f"--date-order {order}" for order in readings)
    row = table.body[index]
    return table.error(row, f"'{row.at(column)}' is ambiguous: it could be {' or '.join(ways[index])}. Give {flags}.")
