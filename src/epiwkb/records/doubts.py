"""Signs that what was read is not what was meant. Each is a warning, and changes no count."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epiwkb.common.units import YEAR
from epiwkb.records.cells.headings import hints_at
from epiwkb.records.intervals.counting import Steps
from epiwkb.records.intervals.running_totals import looks_cumulative
from epiwkb.records.intervals.timeline import Timeline
from epiwkb.records.record import Options, Unclear
from epiwkb.records.select.columns import better_column
from epiwkb.records.select.counts import Selection
from epiwkb.records.select.where import keys_of, stands_for_all, values_of

_FEW_CASES = 10
"""A series that never falls this low would have no zeros anyway."""
_FEWEST_GAPS, _COUNTS_A_GAP = 3, 20
"""Fewer gaps than that are likelier to be lost reports than zeros."""
_FEWEST_ROWS = 5
"""To say that a column is constant, or never zero."""
_YEARS = (1800, 2100)
_CODE_OVER_COUNTS = 20
"""A first cell of four digits that is so many times every other is no count."""
_SUM_WITHIN = 0.02
"""A group that is this near to the sum of the others is their total, but for cases of unknown place or age."""


def doubts_about(selection: Selection, timeline: Timeline, steps: Steps, options: Options) -> Iterator[Unclear]:
    """The gravest first. One with no remedy has to be mended in the file."""
    if options.line_list:
        return
    yield from _of_the_column(selection, options)
    yield from _of_double_counting(selection, timeline, options) if options.add_up else ()
    yield from _of_several_places(selection, timeline, options) if not options.add_up else ()
    yield from _of_the_spacing(selection, timeline, options)
    table = selection.table
    if not options.cumulative and looks_cumulative(steps.values, hints_at("running total", selection.name or "")):
        yield Unclear(
            f"{table.place}: column '{selection.name}' seldom or never falls, and is read as new cases. If it is a "
            "running total, give --cumulative.",
            cumulative=True,
        )
    elif not (options.cumulative or options.missing):
        yield from _of_zeros(selection, steps)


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


def _of_double_counting(selection: Selection, timeline: Timeline, options: Options) -> Iterator[Unclear]:
    table, columns = selection.table, selection.columns
    if len(columns.counts) > 1:
        names = [table.name(column) for column in columns.counts]
        if (is_all := stands_for_all(names)).any():
            name = names[is_all.argmax()]
            yield Unclear(f"{table.place}: '{name}' is added to its own parts.", column=name, add_up=False)
        return
    repeats = pd.Series(timeline.steps).value_counts()
    for key in (key for key in keys_of(table, {*columns.counts, *columns.when.values()}, 1) if key not in table.kinds):
        cells, which = table.distinct(key)
        sums = np.bincount(which, np.nan_to_num(selection.values))
        is_all = stands_for_all(cells) | ((np.abs(2 * sums - sums.sum()) < _SUM_WITHIN * sums) & (len(cells) > 2))
        if is_all.any() and repeats.max() > 1:
            name = cells[is_all.argmax()]
            yield Unclear(
                f"{table.place}: '{name}' in column '{table.name(key)}' seems to be the total of the others, so "
                "--add-up counts each case twice.",
                where=(*options.where, (table.handle(key), name)),
            )
    if options.cumulative and (np.diff(repeats.sort_index()) < 0).any():
        yield Unclear(
            f"{table.place}: some times have fewer rows than earlier ones, so their sum lacks a running total."
        )


def _of_several_places(selection: Selection, timeline: Timeline, options: Options) -> Iterator[Unclear]:
    """One place's rows may follow another's in time. Without years, any column of words may show that."""
    table = selection.table
    for key in keys_of(table, {*selection.columns.counts, *table.kinds}, repeats=1):
        cells = table.distinct(key)[0]
        if all(cells) and (timeline.days is None or hints_at("place", table.headings[key])):
            yield Unclear(
                f"{table.place}: all its rows are read as one series, but column '{table.name(key)}' has several "
                f"values: {values_of(table, [key]).partition(' has ')[2]}. Choose one with --where.",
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
