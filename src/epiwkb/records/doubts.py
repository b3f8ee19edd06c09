"""Signs that what was read is not what was meant. Each is a warning, and changes no count."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epiwkb.common.arrays import Flags, Floats
from epiwkb.common.units import YEAR
from epiwkb.records.cells.headings import hints_at, is_plainly_cases
from epiwkb.records.intervals.counting import Steps
from epiwkb.records.intervals.running_totals import looks_cumulative
from epiwkb.records.intervals.timeline import Timeline
from epiwkb.records.record import Options, Unclear
from epiwkb.records.select.columns import better_column
from epiwkb.records.select.counts import Selection
from epiwkb.records.select.where import keys_of, listed, stands_for_all

_FEW_CASES = 10
"""A series that never falls this low would have no zeros anyway."""
_FEWEST_GAPS, _COUNTS_A_GAP = 3, 20
"""Fewer gaps than that are likelier to be lost reports than zeros."""
_FEWEST_ROWS = 5
"""To say that a column is constant, or never zero."""
_YEARS = (1800, 2100)
_CODE_OVER_COUNTS = 20
"""A first cell of four digits that is so many times every other is no count."""
_MOST_TIMES = 0.9
"""A total has a row at this share of the times."""
_SUM_WITHIN = 0.02
"""A group that is this near to the sum of the others is their total, but for cases of unknown place or age."""


def doubts_about(selection: Selection, timeline: Timeline, steps: Steps, options: Options) -> Iterator[Unclear]:
    """The gravest first. One with no remedy has to be mended in the file."""
    if options.line_list:
        yield from _of_people(selection)
        return
    yield from _of_the_column(selection, options)
    if not options.add_up:
        yield from _of_several_places(selection, timeline, options)
    elif len(selection.columns.counts) > 1:
        yield from _of_rows_across(selection)
    else:
        yield from _of_the_parts(selection, timeline, options)
    yield from _of_seasons(selection)
    yield from _of_the_spacing(selection, timeline, options)
    table = selection.table
    if not options.cumulative and looks_cumulative(steps.values, selection.name or ""):
        yield Unclear(
            f"{table.place}: column '{selection.name}' seldom or never falls, and is read as new cases. If it is a "
            "running total, give --cumulative.",
            cumulative=True,
        )
    elif not (options.cumulative or options.missing):
        yield from _of_zeros(selection, steps)


def _of_people(selection: Selection) -> Iterator[Unclear]:
    table = selection.table
    for column in (column for column in selection.columns.others if is_plainly_cases(table.headings[column])):
        values = table.numbers(column)
        if (values != 1).any() and len(np.unique(values)) < len(values):  # Or else it numbers the cases.
            yield Unclear(
                f"{table.place}: each row is read as one case, but column '{table.name(column)}' seems to count them.",
                line_list=False,
                column=table.handle(column),
                add_up=True,
                missing="zero",
            )


def _of_the_column(selection: Selection, options: Options) -> Iterator[Unclear]:
    table, name, values = selection.table, selection.name or "", selection.values[np.isfinite(selection.values)]
    if len(selection.columns.counts) > 1 or not len(values):
        return
    better = better_column(table, selection.columns)
    remedy = {} if better is None else {"column": table.handle(better)}
    is_constant = len(values) >= _FEWEST_ROWS and 0 < values.min() == values.max()
    is_code = hints_at("code", name) or (is_constant and better is not None)
    if hints_at("rate", name):
        yield Unclear(f"{table.place}: column '{name}' is read as counts, but is headed as a rate.", **remedy)
    elif is_code and not hints_at("cases", name):
        yield Unclear(f"{table.place}: column '{name}' is read as counts, but looks like a code.", **remedy)
    elif not any(table.headings) and len(values) > 2 and values[0] >= max(1000, _CODE_OVER_COUNTS * values[1:].max()):
        yield Unclear(f"{table.at(0)}: {values[0]:.0f} is read as a count. If it is a heading, put a letter before it.")


def _is_total(names: list[str], sums: Floats) -> Flags:
    """Whether each group stands for all the others, by its name or by its sum."""
    return stands_for_all(names) | ((np.abs(2 * sums - sums.sum()) < _SUM_WITHIN * sums) & (len(names) > 2))


def _of_rows_across(selection: Selection) -> Iterator[Unclear]:
    table, counts = selection.table, selection.columns.counts
    names = list(map(table.name, counts))
    for total in np.flatnonzero(_is_total(names, np.array([np.nansum(table.numbers(c)) for c in counts])))[:1]:
        yield Unclear(
            f"{table.place}: '{names[total]}' seems to be the total of the others, so --add-up counts each case twice.",
            column=table.handle(counts[total]),
            add_up=False,
        )


def _of_the_parts(selection: Selection, timeline: Timeline, options: Options) -> Iterator[Unclear]:
    """Of rows that are added up."""
    table, columns = selection.table, selection.columns
    rows = pd.Series(timeline.steps).value_counts()
    keys = keys_of(table, {*columns.counts, *columns.when.values()}, int(rows.max())) if rows.max() > 1 else []
    for key in keys:
        cells, which = table.distinct(key)
        for total in np.flatnonzero(
            _is_total(cells, np.bincount(which, np.nan_to_num(selection.values)).astype(float))
        )[:1]:
            if len(np.unique(timeline.steps[which == total])) > _MOST_TIMES * len(rows):
                yield Unclear(
                    f"{table.place}: '{cells[total]}' in column '{table.name(key)}' seems to be the total of the "
                    "others, so --add-up counts each case twice.",
                    where=(*options.where, (table.handle(key), cells[total])),
                )
    if timeline.days is None and columns.when.keys() & {"week", "month"}:
        has_seasons = any(hints_at("year", table.headings[key]) for key in keys)
        if has_seasons or (keys and table.body[[*columns.when.values(), *keys]].duplicated().any()):
            yield Unclear(f"{table.place}: its times have no year, so --add-up may sum several years. Add the year.")
    if rows.min() < rows.max() and (options.cumulative or not options.missing):
        remedy = "Its running total is then lacking." if options.cumulative else "If it had none, give --missing zero."
        yield Unclear(
            f"{table.place}: a time has from {rows.min()} to {rows.max()} rows, and a part with no row adds no cases. "
            f"{remedy}"
        )


def _of_seasons(selection: Selection) -> Iterator[Unclear]:
    table, when = selection.table, selection.columns.when
    if when.keys() == {"year", "week"} and len(table) > 2:
        years, weeks = table.numbers(when["year"]), table.numbers(when["week"])
        runs_on = (weeks[:-2] >= 52) & (weeks[1:-1] == 1) & (weeks[2:] == 2) & (years[:-2] == years[2:])
        starts_late = weeks[0] > 2  # Or else it is only the next place's rows.
        for row in np.flatnonzero(runs_on & starts_late)[:1]:
            yield Unclear(
                f"{table.at(row + 1)}: week 1 follows week 52 of the same year, and is put before it. If the years "
                "are seasons, give the calendar's."
            )


def _of_several_places(selection: Selection, timeline: Timeline, options: Options) -> Iterator[Unclear]:
    """One place's rows may follow another's in time. Without years, any column of words may show that."""
    table = selection.table
    measured = (column for column in table.kinds if not hints_at("place", table.headings[column]))
    for key in keys_of(table, {*selection.columns.counts, *measured}, repeats=1):
        cells = table.distinct(key)[0]
        if all(cells) and (timeline.days is None or hints_at("place", table.headings[key])):
            yield Unclear(
                f"{table.place}: all its rows are read as one series, but column '{table.name(key)}' has several "
                f"values: {listed(cells)}. Choose one with --where.",
                where=(*options.where, (table.handle(key), cells[0])),
            )
            return


def _of_the_spacing(selection: Selection, timeline: Timeline, options: Options) -> Iterator[Unclear]:
    """Of rows whose times do not say how long they are."""
    table, when = selection.table, selection.columns.when
    if not when:
        gaps = np.flatnonzero(np.diff(table.body.index) > 1)
        if 0 < len(gaps) < len(table) - 1:  # A blank line after every row is only a layout.
            line = table.line(gaps[0]) + 1
            yield Unclear(f"{table.place}, line {line}: is passed over. If it is a missing interval, write NA.")
    if timeline.has_unit or not options.every or len(when) != 1:
        return
    years = table.numbers(*when.values())
    distinct, rows = np.unique(years[np.isfinite(years)], return_counts=True)
    if len(distinct) > 2 and _YEARS[0] < distinct[0] and distinct[-1] < _YEARS[1] and np.median(np.diff(distinct)) == 1:
        rows = np.ones(1, np.int64) if options.add_up else rows
        days = YEAR / np.median(rows)
        if abs(days / options.every - 1) > 0.2:
            yield Unclear(
                f"{table.place}: its times look like years, with {np.median(rows):g} rows in each, but a row is read "
                f"as {options.every:g} days.",
                every=round(days, 2),
            )


def _of_zeros(selection: Selection, steps: Steps) -> Iterator[Unclear]:
    values = steps.values[np.isfinite(steps.values)]
    gaps = int(steps.numbers[-1] + 1 - len(steps.numbers) + selection.is_blank.sum())
    has_many_gaps = gaps >= max(_FEWEST_GAPS, len(values) / _COUNTS_A_GAP)
    if has_many_gaps and len(values) >= _FEWEST_ROWS and 0 < np.abs(values).min() <= _FEW_CASES:
        yield Unclear(
            f"{selection.table.place}: {gaps} times have no count, and are read as missing, but none has a 0. If they "
            "had no cases, give --missing zero.",
            missing="zero",
        )
