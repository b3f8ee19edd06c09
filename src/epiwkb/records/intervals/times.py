"""Read the columns that say when, as one number for each row."""

import datetime
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.units import YEAR, days_in
from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.dates import (
    ORDERS,
    Part,
    date_of,
    lacks_year,
    month_and_day,
    month_named,
    number_in,
    part_of,
    unit_in,
    with_year_first,
)
from epiwkb.records.cells.headings import roles_in
from epiwkb.records.cells.numbers import decimal_marks, is_number, value_of
from epiwkb.records.table import Table

Value = TypeVar("Value")

_SERIALS = (3000, 80_000)
"""A spreadsheet's dates as numbers, from 1908 to 2119."""
_YEARS = (1600, 2200)
"""Times in this range that have decimals are years."""
_WEEKS, _DAYS, _LONGEST_MONTH = 52, 365, 31
_EARLIEST_JOINED = 160_000
"""Of a year and its week or month in one number, as in 202012."""
_UNIX_SECONDS = 1e8
"""Times that are all past this count from 1970, in seconds or a thousandth of them."""
_LEAST_GAP_OF_DATES = 5
"""Weekly dates that are written as one number step by about 7, and the numbers of weeks or months by 1."""


class Times(NamedTuple):
    """The arrays and `labels` have an entry for each row of the table."""

    values: Floats
    labels: list[str]
    unit: float | None = None
    """Of the values, in days, if that is known."""
    days: Floats | None = None
    """From the year 0, if the file says."""
    rests_on_order: bool = False
    """Whether the order of the rows was needed to tell one year from the next."""


def readings_of(table: Table, when: dict[str, int], order: str | None) -> dict[str, Times]:
    """One, or one for each order in which all the dates can be read."""
    if "date" in when and (readings := _of_date_column(table, when, order)):
        return readings
    if order and len(when) == 1 and _are_short_dates(table.cells(*when.values())):
        return _of_date_column(table, {"date": next(iter(when.values()))}, order) or {}
    numbers = {role: _numbers(table, column) for role, column in when.items()}
    if {"year", "month", "day"} <= numbers.keys():
        fields = np.array([numbers[role] for role in ("year", "month", "day")], int).T
        return _of_written_dates(table, [f"{year:04}-{month}-{day}" for year, month, day in fields], "ymd")
    if {"month", "day"} <= numbers.keys() and numbers["day"].max() <= _LONGEST_MONTH:
        fields = np.array([numbers["day"], numbers["month"]], int).T
        return _of_days_without_years(table, [f"{day}/{month}" for day, month in fields], "dmy")
    return {"": _of_numbered(table, when, numbers)}


def _of_date_column(table: Table, when: dict[str, int], order: str | None) -> dict[str, Times] | None:
    """None if it only has numbers, as in 'Week 12' or a spreadsheet's days."""
    cells = table.cells(when["date"])
    typical = sorted(cells, key=len)[len(cells) // 2]
    if _lack_years(cells):
        if "year" not in when:
            return _of_days_without_years(table, cells, order)
        years = _numbers(table, when["year"])
        return _of_written_dates(table, [f"{day} {year:.0f}" for day, year in zip(cells, years, strict=True)], order)
    if _are_short_dates(cells):
        return _of_written_dates(table, [f"{cell[:2]}-{cell[2:4]}-{cell[4:]}" for cell in cells], order)
    if part_of(typical):
        return {"": _of_parts(table, _each(table, cells, part_of, "a week or a month"), when["date"])}
    if any(date_of(typical, each) for each in ORDERS) or not is_number(number_in(typical)):
        return _of_written_dates(table, cells, order)
    return None


def _of_numbered(table: Table, when: dict[str, int], numbers: dict[str, Floats]) -> Times:
    """`numbers` has those of each column of times, by its role."""
    for role, values in numbers.items():
        if _are_serials(role, values):
            return _of_dates([table.epoch + datetime.timedelta(int(serial)) for serial in values])
        if role in ("date", "index") and values.min() > _UNIX_SECONDS:
            days = values / 86_400 / (1000 if values.max() > 1000 * _UNIX_SECONDS else 1)
            return Times(days, [f"{value:.0f}" for value in values], 1, 1970 * YEAR + days)
        if _are_decimal_years(role, values) and not numbers.keys() & {"week", "month", "day"}:
            return Times(values, [f"{value:.8g}" for value in values], YEAR, YEAR * values)
    if "date" in numbers:
        numbers[unit_in(table.cells(when["date"])[0]) or "index"] = numbers.pop("date")
    if "quarter" in numbers and "month" not in numbers:
        numbers["month"] = 3 * numbers["quarter"] - 2
    role = next(role for role in ("week", "month", "day", "index", "year") if role in numbers)
    values, years = numbers[role], numbers.get("year")
    if role in ("week", "month", "index") and values.min() > _EARLIEST_JOINED and (values % 100 <= _WEEKS + 1).all():
        years, values = np.divmod(values, 100)
    elif role in ("day", "index") and years is not None and _begin_again(values, years):
        return _of_days_of_years(table, years, values, role)
    elif role not in ("week", "month") or years is None:
        return _of_numbers(values, role)
    kind: Literal["week", "month"] | None = "week" if role == "week" else "month" if role == "month" else None
    return _of_parts(table, [Part(int(year), int(n), kind) for year, n in zip(years, values, strict=True)], None)


def _begin_again(values: Floats, years: Floats) -> bool:
    """Whether a later year has a number that is no higher than one of an earlier year."""
    order = np.lexsort((values, years))
    return bool(((np.diff(years[order]) > 0) & (np.diff(values[order]) <= 0)).any())


def _of_days_of_years(table: Table, years: Floats, days: Floats, role: str) -> Times:
    """Day 1 is 1 January. Other numbers that begin again do not say how many a year has."""
    are_days = role == "day" and 1 <= days.min() <= days.max() <= _DAYS + 1
    if not (are_days and datetime.MINYEAR <= years.min() <= years.max() < datetime.MAXYEAR):
        raise EpiwkbError(
            f"{table.place}: its times begin again each year. Head them week, month or day (from 1), or give dates."
        )
    new_years = (datetime.date(int(year), 1, 1) for year in years)
    return _of_dates([first + datetime.timedelta(day - 1) for first, day in zip(new_years, days, strict=True)])


def _lack_years(cells: list[str]) -> bool:
    """'Jan 20' is a month of 2020 if the next row is of another month and the same year."""
    if not all(map(lacks_year, cells)):
        return False
    days = filter(None, map(month_and_day, cells))
    same_number = sum(earlier[1] == later[1] for earlier, later in pairwise(days))
    return not part_of(cells[0]) or same_number < (len(cells) - 1) / 2


def _of_days_without_years(table: Table, cells: list[str], order: str | None) -> dict[str, Times]:
    """They are taken as in a leap year only if one is 29 February. A day more or less is within the slack of a week."""
    leap, common = 2000, 2001
    has_leap_day = not all(any(date_of(f"{cell} {common}", each) for each in ORDERS) for cell in cells)
    year = leap if has_leap_day else common
    # With the year left out, year-month-day is month-day.
    by_order = _dates_by_order(table, cells, "mdy" if order == "ymd" else order, ending=f" {year}")
    readings = {}
    for each, dates in by_order.items():
        days = np.array([date.timetuple().tm_yday for date in dates], float)
        readings[each] = _through_years(days, _DAYS, [f"{date.day} {date:%b}" for date in dates], unit=1)
    return readings


def _are_short_dates(cells: list[str]) -> bool:
    """200106 may be 6 January 2020, or the sixth week or month of 2001. The gaps tell."""
    if len(cells) < 2 or not all(len(cell) == len("200106") and cell.isdecimal() for cell in cells):
        return False
    written = [f"{cell[:2]}-{cell[2:4]}-{cell[4:]}" for cell in cells]
    are_dates = any(all(date_of(cell, order) for cell in written) for order in ORDERS)
    return are_dates and bool(np.median(np.diff(sorted(map(int, cells)))) >= _LEAST_GAP_OF_DATES)


def _through_years(values: Floats, in_a_year: int, labels: list[str], unit: float | None) -> Times:
    unwrapped = _unwrapped(values, in_a_year)
    return Times(unwrapped, labels, unit, rests_on_order=bool((unwrapped != values).any()))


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


def _are_decimal_years(role: str, values: Floats) -> bool:
    in_range = _YEARS[0] < values.min() and values.max() < _YEARS[1]
    return role in ("date", "index", "year") and in_range and bool((values % 1).any())


def _are_serials(role: str, values: Floats) -> bool:
    """Under 'Week ending' they are told from the numbers of weeks by their gaps."""
    in_range = _SERIALS[0] < values.min() and values.max() < _SERIALS[1]
    are_apart = (np.diff(np.sort(values)) >= _LEAST_GAP_OF_DATES).all()
    return in_range and (role == "date" or (role in ("week", "month") and bool(are_apart)))


def _each(table: Table, cells: list[str], read: Callable[[str], Value | None], what: str) -> list[Value]:
    values = []
    for row, cell in enumerate(cells):
        if (value := read(cell)) is None:
            raise EpiwkbError(
                f"{table.at(row)}: '{cell}' is not {what} like the others. Correct it, or take the line out."
            )
        values.append(value)
    return values


def _numbers(table: Table, column: int) -> Floats:
    cells = [str(month_named(cell) or number_in(cell)) for cell in table.cells(column)]
    marks = {"."} if table.has_typed_numbers else decimal_marks(set(cells), len(cells))
    return np.array(_each(table, cells, lambda cell: value_of(cell, marks) if is_number(cell) else None, "a time"))


def _of_written_dates(table: Table, cells: list[str], order: str | None) -> dict[str, Times]:
    return {each: _of_dates(dates) for each, dates in _dates_by_order(table, cells, order).items()}


def _dates_by_order(
    table: Table, cells: list[str], order: str | None, ending: str = ""
) -> dict[str, list[datetime.date]]:
    """Each distinct way to read all the cells, with `ending` after them, under the first order that gives it."""
    cells = list(map(with_year_first, cells)) if order == "ymd" else cells
    read = {each: [date_of(cell + ending, each) for cell in cells] for each in ([order] if order else ORDERS)}
    best = min(read, key=lambda each: read[each].count(None))
    what = f"a date in the order {order}," if order else "a date"
    _each(table, cells, dict(zip(cells, read[best], strict=True)).get, what)
    distinct = {tuple(dates): each for each, dates in reversed(read.items()) if None not in dates}
    return {each: list(filter(None, dates)) for dates, each in reversed(distinct.items())}


def _of_dates(dates: list[datetime.date]) -> Times:
    days = np.array([YEAR * date.year + date.timetuple().tm_yday - 1 for date in dates])
    return Times(np.array([date.toordinal() for date in dates], float), [date.isoformat() for date in dates], 1, days)


def _of_parts(table: Table, parts: list[Part], column: int | None) -> Times:
    """A year has a week 0 or a week 53 only if the file has, since offices differ on which years do."""
    years, numbers = np.array([part[:2] for part in parts]).T
    is_headed_week = column is not None and "week" in roles_in(table.headings[column])
    if not (parts[0].kind == "week" or numbers.max() > 12 or (parts[0].kind is None and is_headed_week)):
        labels = [f"{year}-{number:02}" for year, number, _ in parts]
        return Times(12.0 * years + numbers, labels, YEAR / 12, YEAR * (years + (numbers - 1) / 12))
    years = _years_of_weeks(years, numbers)
    long_years, early_years = np.unique(years[numbers > _WEEKS]), np.unique(years[numbers == 0])
    extra = np.searchsorted(long_years, years) + np.searchsorted(early_years, years, "right")
    labels = [f"{year}-W{number:02}" for year, number in zip(years, numbers, strict=True)]
    return Times(1.0 * _WEEKS * years + numbers + extra, labels, 7, YEAR * years + 7 * (numbers - 1))


def _of_numbers(values: Floats, role: str) -> Times:
    labels, in_a_year = [f"{value:g}" for value in values], {"week": _WEEKS, "month": 12}.get(role)
    if in_a_year and values.max() <= in_a_year + 1:
        return _through_years(values, in_a_year, labels, days_in(role))
    return Times(values, labels, days_in(role))
