"""Sum the rows of each interval."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import EpiwkbError, warn
from epiwkb.records.intervals.running_totals import new_cases
from epiwkb.records.intervals.timeline import Timeline
from epiwkb.records.record import Options, Unclear
from epiwkb.records.select.columns import lists_people
from epiwkb.records.select.counts import Selection
from epiwkb.records.select.where import keys_of, one_series, values_of


class Steps(NamedTuple):
    """The steps that have a row, in order, and the sum of each one's rows. That is NaN if any of them is."""

    numbers: Ints
    values: Floats


def by_step(selection: Selection, timeline: Timeline, options: Options) -> Steps:
    numbers, which = np.unique(timeline.steps, return_inverse=True)
    if len(numbers) < len(which) and not options.sums_rows:
        raise _repeated(selection, timeline, options)
    return Steps(numbers, np.bincount(which, selection.values).astype(float))


def at_interval_ends(steps: Steps, selection: Selection, timeline: Timeline, options: Options) -> Floats:
    """For counts of those who are present, which do not add up over time. NaN where it is missing."""
    for row in np.flatnonzero(selection.values < 0)[:1]:
        raise EpiwkbError(f"{selection.table.at(row)}: {selection.values[row]:.0f} cannot be present. Leave it empty.")
    ends, by_number = timeline.edges[1:] - 1, dict(zip(steps.numbers.tolist(), steps.values, strict=True))
    counts = np.array(
        [by_number.get(end, 0 if options.missing and end < steps.numbers[-1] else np.nan) for end in ends]
    )
    if np.isnan(counts).all():
        raise EpiwkbError(f"{selection.table.place}: no count is at the end of an interval. Give a shorter --every.")
    return counts


def by_interval(steps: Steps, selection: Selection, timeline: Timeline, options: Options) -> Floats:
    """NaN where it is missing. Corrections within an interval are netted, and one that is still negative is missing."""
    place = selection.table.place
    if options.cumulative:
        counts = new_cases(steps.numbers, steps.values, timeline, place, carries_on=bool(options.missing))
    else:
        counts = _sums(steps, timeline, place, options)
    if (is_negative := counts < 0).any():
        first = int(is_negative.argmax())
        warn(
            f"{place}: {timeline.labels[first]} has the negative count {counts[first]:.0f}. That is a correction, "
            f"and is read as missing: {is_negative.sum()} in all."
        )
    elif (selection.values < 0).any():
        row = int(np.argmax(selection.values < 0))
        warn(
            f"{selection.table.at(row)}: {selection.values[row]:.0f} is taken as a correction, and is set against the "
            "rest of its interval. If it marks a missing count, leave the cell empty."
        )
    counts[is_negative] = np.nan
    if np.isnan(counts).all():
        fault = f"{place}: no interval is complete."
        if options.missing or options.cumulative or len(steps.numbers) > steps.numbers[-1]:
            raise EpiwkbError(f"{fault} Give a shorter --every, or another --column.")
        raise Unclear(f"{fault} If a time without a count had no cases, give --missing zero.", missing="zero")
    return counts


def _sums(steps: Steps, timeline: Timeline, place: str, options: Options) -> Floats:
    edges = timeline.edges
    which, size = np.searchsorted(edges, steps.numbers, "right") - 1, len(edges) - 1
    counts = np.bincount(which, steps.values, size).astype(float)
    if options.line_list:
        return counts
    is_cut_off = (edges[:-1] < 0) | (edges[1:] > steps.numbers[-1] + 1)
    if is_cut_off.any():
        labels = " and ".join(np.array(timeline.labels)[is_cut_off])
        warn(f"{place}: the rows cover only part of the interval from {labels}, so that is left out.")
    counted = np.bincount(which, np.isfinite(steps.values), size)
    is_short = ~is_cut_off & (counted < np.diff(edges)) & (not options.missing)
    if (is_holed := is_short & (counted > 0)).any():
        warn(
            f"{place}: the interval from {timeline.labels[is_holed.argmax()]} lacks a count for some of its time, and "
            f"is read as missing: {is_holed.sum()} in all. If there were no cases then, give --missing zero."
        )
    return np.where(is_cut_off | is_short, np.nan, counts)


def _repeated(selection: Selection, timeline: Timeline, options: Options) -> EpiwkbError:
    """Why several rows have one time: they are of several places, of people, or in error."""
    table, columns, steps = selection.table, selection.columns, timeline.steps
    later = int(pd.Series(steps).duplicated().argmax())
    earlier = int(np.argmax(steps == steps[later]))
    time = " ".join(table.cell(later, column) for role, column in columns.when.items() if role != "index")
    fault = f"{table.at(later)}: {time or 'its time'} is also on line {table.line(earlier)}."
    if options.column is None and lists_people(table):
        return Unclear(f"{fault} It seems to list people, one a row. Count them with --line-list.", line_list=True)
    keys = keys_of(table, {*columns.counts, *columns.when.values()}, repeats=int(pd.Series(steps).value_counts().max()))
    if where := one_series(table, keys, steps):
        varying = values_of(table, [key for key in keys if key not in table.kinds] or keys)
        return Unclear(
            f"{fault} Its rows are of several series: {varying}. Choose one with --where, or sum them with --add-up.",
            where=(*options.where, *where),
        )
    if len(pd.DataFrame({"step": steps, "value": selection.values}).drop_duplicates()) == len(set(steps)):
        return EpiwkbError(f"{fault} It has the same count. Take one out, or if both are to count, give --add-up.")
    return Unclear(f"{fault} Keep one row for each time, or sum them with --add-up.", add_up=True)
