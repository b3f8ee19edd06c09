"""Put each row at its step of time, and the steps into intervals.

A *step* is the file's own spacing, such as a day. An interval is one step, or a whole number of them.
"""

import datetime
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.units import YEAR
from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.headings import words_of
from epiwkb.records.intervals.labels import MONTH, date_in, label_after, months_in, usual_length
from epiwkb.records.intervals.times import Times, readings_of
from epiwkb.records.record import MAX_INTERVALS, Options, Unclear
from epiwkb.records.table import Table

_SLACK = 0.2
"""Of a step, by which a gap may miss a whole number of them: a report a day late, or a short month."""
_IRREGULAR = 0.3
"""If this share of the gaps are no whole intervals, the rows are single days. Fewer are taken for slips."""
_MANY_ROWS = 10_000
"""Past this, times that repeat are those of several places, and not those of several years."""
_TIME_OF_DAY = r"(T| |, )\d\d?:\d\d.*$"
_ENDS = {"end", "ending", "ended", "ende", "fin"}


class Timeline(NamedTuple):
    steps: Ints
    """Of each row. The earliest is 0."""
    edges: Ints
    """Interval i has the steps from `edges[i]` up to, but not including, `edges[i + 1]`."""
    labels: list[str]
    """Of each interval."""
    days: Floats | None = None
    """When each interval begins, in days from the year 0, if the file says."""
    has_unit: bool = False
    new_years: tuple[int, ...] = ()
    """The first step of each year that has a row, but for the first year."""


class Spacing(NamedTuple):
    step: float
    """In the units of the file's times."""
    size: float = 1
    """The steps in an interval. It is whole, but for the mean days in a month or a year."""


def timeline_of(table: Table, when: dict[str, int], options: Options) -> Timeline:
    has_only_years = set(when) == {"year"} and len(table.distinct(when["year"])[0]) < len(table)
    if not when or (has_only_years and not options.sums_rows):
        _require_few(len(table), table)
        return Timeline(np.arange(len(table)), np.arange(len(table) + 1), [f"line {n}" for n in table.body.index])
    distinct, which = _distinct_times(table, when, options)
    readings = readings_of(distinct, when, options.date_order)
    spacings, errors = {}, []
    for order, times in readings.items():
        try:
            spacings[order] = _spacing(distinct, times, options)
        except EpiwkbError as error:
            errors.append((np.ptp(times.values), error))
    if not spacings and {"date", "year", "week"} <= when.keys() and not isinstance(errors[0][1], Unclear):
        weeks = f"{table.handle(when['year'])},{table.handle(when['week'])}"
        raise Unclear(f"{errors[0][1]} Or go by its numbered weeks, with --time.", time=weeks)
    if not spacings and (len(readings) == 1 or any(isinstance(error, Unclear) for _, error in errors)):
        raise min(errors, key=lambda each: (not isinstance(each[1], Unclear), each[0]))[1]
    # An order that gives just the intervals asked for is taken before one whose rows would have to be summed.
    fitting = [order for order, (_, size) in spacings.items() if size == 1] or list(spacings)
    if len(fitting) != 1:
        raise _ambiguous(distinct, when["date"], {order: readings[order] for order in fitting or readings})
    timeline = _placed(distinct, when, readings[fitting[0]], *spacings[fitting[0]])
    return timeline._replace(steps=timeline.steps[which])


def _distinct_times(table: Table, when: dict[str, int], options: Options) -> tuple[Table, Ints]:
    """A row for each time that has to be read, and which of those each row of the table has."""
    keys = table.body[list(dict.fromkeys(when.values()))]
    if "date" in when and len(table) > _MANY_ROWS and ":" in table.cell(0, when["date"]):
        keys = keys.apply(lambda cells: cells.str.replace(_TIME_OF_DAY, "", regex=True))
    which = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    _require_few(which.max() + 1, table)
    if options.sums_rows or len(table) > max(_MANY_ROWS, 2 * (which.max() + 1)):
        return table.rows(np.unique(which, return_index=True)[1]), which
    return table, np.arange(len(table))


def _spacing(table: Table, times: Times, options: Options) -> Spacing:
    if options.line_list:
        return _spacing_of_people(table, times, options)
    if times.rests_on_order and len(set(np.sign(np.diff(times.values))) - {0}) > 1:
        raise EpiwkbError(f"{table.place}: its times have no year, and are not in order. Sort them, or add the year.")
    gaps = np.diff(np.unique(times.values))
    length = options.every / times.unit if options.every and times.unit else None  # Of an interval.
    if not len(gaps):
        return Spacing(length or 1.0)
    shortest = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    if length is None:
        spacing = Spacing(shortest)
    elif summed := _within_intervals(times, gaps, shortest, length):
        spacing = summed
    elif _has_other_spacing(times, gaps / length, shortest / length, options):
        days = shortest * (times.unit or 1)
        raise Unclear(
            f"{table.place}: its rows are {days:.4g} days apart, and an interval is {options.every:.4g}. "
            "Make --every agree with the file.",
            every=usual_length(days),
        )
    else:
        spacing = Spacing(length)
    _require_whole_steps(table, times, spacing.step)
    return spacing


def _within_intervals(times: Times, gaps: Floats, shortest: float, length: float) -> Spacing | None:
    """If the rows are closer than an interval of this `length`, and a whole number of their steps fill it."""
    is_irregular = _is_off(gaps / length).mean() > _IRREGULAR
    if (shortest if is_irregular else np.median(gaps)) >= (1 - _SLACK) * length:
        return None
    in_days = times.unit == 1 and not (gaps % 1).any()
    step = 1.0 if in_days and _is_off(gaps / shortest).any() else shortest
    if in_days and step == 1 and months_in(length):
        return Spacing(step, length)
    size = round(length / step)
    return Spacing(step, size) if size > 1 and abs(length / step - size) <= _SLACK else None


def _has_other_spacing(times: Times, gaps: Floats, shortest: float, options: Options) -> bool:
    """For `gaps` in intervals. Rows that are all far apart have, unless there is a reason for them to be sparse."""
    is_uneven = len(gaps) == 1 or np.gcd.reduce(np.round(gaps).astype(np.int64)) == 1
    are_two_weeks = len(gaps) == 1 and times.unit == options.every == 7
    may_be_sparse = are_two_weeks or (is_uneven and options.missing)
    return bool(_is_off(gaps).all() or np.median(gaps) < 0.5 or (shortest > 2 - _SLACK and not may_be_sparse))


def _spacing_of_people(table: Table, times: Times, options: Options) -> Spacing:
    if options.every is None or times.unit is None:
        raise EpiwkbError(
            f"{table.place}: to count people by interval, their times and --every need a unit. Give dates, and "
            "--every in days, or in a model's time_unit."
        )
    size = options.every / times.unit
    if times.unit == 1 and months_in(size):
        return Spacing(1.0, size)
    if round(size) < 1 or abs(size / round(size) - 1) > 0.01:
        raise Unclear(
            f"{table.place}: its times go in steps of {times.unit:.4g} days. Make --every a whole number of those.",
            every=round(times.unit * np.ceil(size), 2),
        )
    return Spacing(1.0, round(size))


def _is_off(steps: Floats) -> Floats:
    return (np.abs(steps - np.round(steps)) > _SLACK) | (np.round(steps) == 0)


def _require_whole_steps(table: Table, times: Times, step: float) -> None:
    values, rows = np.unique(times.values, return_index=True)
    for gap in np.flatnonzero(_is_off(np.diff(values) / step))[:1]:
        this, that = times.labels[rows[gap + 1]], times.labels[rows[gap]]
        raise EpiwkbError(
            f"{table.at(rows[gap + 1])}: {this} is not a whole number of intervals after {that}. Correct one of them."
        )


def _placed(table: Table, when: dict[str, int], times: Times, step: float, size: float) -> Timeline:
    values, rows, which = np.unique(times.values, return_index=True, return_inverse=True)
    gaps = np.diff(np.floor(values)) if step == 1 and size != 1 else np.round(np.diff(values) / step)
    _require_few(gaps.sum() / size, table)
    steps, days = np.r_[0, np.cumsum(gaps)].astype(np.int64), step * (times.unit or np.nan)
    begins = None if times.days is None else times.days[rows]
    if begins is not None and _is_at_end(table, when, times, days):
        begins = begins + 1 - days
    edges = _edges(int(steps[-1]), size, days, times.labels[rows[0]], begins, table)

    # Each interval is named and dated from the last row that is no later than its start.
    before = (np.searchsorted(steps, edges[:-1], "right") - 1).clip(min=0)
    since = edges[:-1] - steps[before]
    labels = [
        label_after(times.labels[row], later, days) for row, later in zip(rows[before], since.tolist(), strict=True)
    ]
    starts = None if begins is None else begins[before] + since * days
    years = np.zeros(len(steps)) if begins is None else (begins + max(days - 1, 0) / 2) // YEAR  # By each one's middle.
    new_years = tuple(steps[1:][np.diff(years) > 0].tolist())
    return Timeline(steps[which], edges, labels, starts, times.unit is not None, new_years)


def _edges(last: int, size: float, days: float, first: str, begins: Floats | None, table: Table) -> Ints:
    """Intervals run from the first row. Months, quarters and years are those of the calendar."""
    months = months_in(size * days) if size > 1 else 0
    if months and days == 1:
        if (date := date_in(first)) is None:
            raise EpiwkbError(f"{table.place}: to sum days by month, they need dates with their years. Add those.")
        month = np.datetime64(date, "M").astype(np.int64) // months * months
        starts = np.arange(month, month + last // 28 + 2 * months + 1, months).astype("datetime64[M]")
        edges = (starts - np.datetime64(date, "D")).astype(np.int64)
        return np.asarray(edges[: np.searchsorted(edges, last, "right") + 1])
    is_monthly = months and begins is not None and abs(days / MONTH - 1) < _SLACK
    early = round(begins[0] % YEAR / MONTH) % months if is_monthly and begins is not None else 0
    return np.arange(-early, last + round(size) + 1, round(size))


def _is_at_end(table: Table, when: dict[str, int], times: Times, days: float) -> bool:
    """Whether each date is the last day of its step: by the heading, or since each ends a month."""
    dates = list(map(date_in, times.labels))
    end_months = days > 7 and all(date and (date + datetime.timedelta(1)).day == 1 for date in dates)
    column = when.get("date", next(iter(when.values())))
    says_so = words_of(f"{table.headings[column]} {table.cell(0, column)}") & _ENDS
    return all(dates) and (end_months or bool(says_so))


def _require_few(intervals: float, table: Table) -> None:
    if intervals > MAX_INTERVALS:
        raise EpiwkbError(
            f"{table.place}: spans over the limit of {MAX_INTERVALS:,} intervals. Check its first and last."
        )


def _ambiguous(table: Table, column: int, readings: dict[str, Times]) -> Unclear:
    ways = list(zip(*(times.labels for times in readings.values()), strict=True))
    row = max(range(len(ways)), key=lambda row: len(set(ways[row])))
    flags = " or ".join(f"--date-order {order}" for order in readings)
    return Unclear(
        f"{table.at(row)}: '{table.cell(row, column)}' is ambiguous: it could be {' or '.join(ways[row])}. "
        f"Give {flags}.",
        date_order=min(readings, key=lambda order: np.ptp(readings[order].values)),
    )
