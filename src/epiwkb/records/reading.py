"""Read a record in three steps: parse a table, select its rows and column, make intervals.

Where a step cannot tell what is meant, it names an option that would settle it. The advice tries that option, and any
that it leads to, so that the command which it gives is known to work.
"""

import os
import shlex
from dataclasses import replace

import numpy as np

from epiwkb.common.units import YEAR
from epiwkb.errors import EpiwkbError, noted_warnings, suggest, warn
from epiwkb.records.doubts import doubts_about
from epiwkb.records.intervals.counting import at_interval_ends, by_interval, by_step
from epiwkb.records.intervals.timeline import timeline_of
from epiwkb.records.parse.files import Source, name_of, tables_of
from epiwkb.records.record import Options, Record, Unclear
from epiwkb.records.select.counts import select
from epiwkb.records.select.where import listed
from epiwkb.records.table import Table

_MOST_REMEDIES = 7

Tables = dict[str, Table | None]


def read(source: Source, options: Options, are_new: bool = True) -> Record:
    """Unless the counts `are_new` cases, they are of those present, and an interval has the last of its own."""
    tables = tables_of(source)
    try:
        with noted_warnings() as notes:
            record, doubts = _record_of(tables, name_of(source), options, are_new)
    except Unclear as unclear:
        raise EpiwkbError(_advice(unclear, source, tables, options)) from None
    for note in [*notes, *(_advice(doubt, source, tables, options) for doubt in doubts)]:
        warn(note)
    return record


def _record_of(tables: Tables, name: str, options: Options, are_new: bool = True) -> tuple[Record, list[Unclear]]:
    selection = select(_sheet(tables, name, options), options)
    timeline = timeline_of(selection.table, selection.columns.when, options)
    steps = by_step(selection, timeline, options)
    counts = (by_interval if are_new else at_interval_ends)(steps, selection, timeline, options)

    first, last = np.flatnonzero(np.isfinite(counts))[[0, -1]]
    kept = slice(first, last + 1)
    years = None if timeline.days is None else timeline.days[kept] / YEAR
    labels, edges = timeline.labels, timeline.edges
    ends = tuple(labels[:first]), tuple(labels[last + 1 :]), bool(edges[1] - edges[0] > 1)
    is_cut_short = bool(steps.numbers[-1] + 1 < edges[last + 1])
    record = Record(name, selection.name, counts[kept], labels[kept], years, *ends, is_cut_short)
    doubts = doubts_about(selection, timeline, steps, options)
    return record, [doubt for doubt in doubts if are_new or "cumulative" not in doubt.remedy]


def _sheet(tables: Tables, name: str, options: Options) -> Table:
    if options.sheet is not None:
        if options.sheet not in tables:
            remedy = "Leave out --sheet, which is for xlsx." if "" in tables else suggest(options.sheet, tables)
            raise EpiwkbError(f"{name}: there is no sheet '{options.sheet}'. {remedy}")
        tables = {options.sheet: tables[options.sheet]}
    found = {sheet: table for sheet, table in tables.items() if table}
    # A cover sheet may hold a date, or a number or two.
    found = {sheet: table for sheet, table in found.items() if "number" in table.kinds.values()} or found
    found = {sheet: table for sheet, table in found.items() if len(table) > 2 or table.across is not None} or found
    if not found:
        raise EpiwkbError(f"{name}: has no column of counts. Give one interval a row, as in 2020-01-06,12.")
    if len(found) > 1:
        raise Unclear(
            f"{name}: the counts could be on sheet {listed(list(found), ' or ')}. Choose with --sheet.",
            sheet=max(found, key=lambda sheet: len(found[sheet])),
        )
    return next(iter(found.values()))


def _advice(unclear: Unclear, source: Source, tables: Tables, options: Options) -> str:
    """Its message, those that following it would bring, and the command that settles them all."""
    name, messages, tried = name_of(source), [str(unclear)], [options]
    pending = [unclear] if unclear.remedy else []
    while pending and (options := replace(options, **pending[0].remedy)) not in tried and len(tried) < _MOST_REMEDIES:
        tried.append(options)
        try:
            with noted_warnings():
                pending = [doubt for doubt in _record_of(tables, name, options)[1] if doubt.remedy][:1]
        except Unclear as further:
            pending = [further]
        except EpiwkbError as fault:
            return f"{' '.join(messages)} With {options.flags()}: {_without(name, fault)}"
        messages += [f"Then, {_without(name, each)}" for each in pending]
    if pending or len(tried) == 1:
        return " ".join(messages)
    return f"{' '.join(messages)} This would read it:\n  {_command(source, options)}"


def _without(name: str, error: EpiwkbError) -> str:
    return str(error).partition(": ")[2] if str(error).startswith(f"{name}: ") else str(error).removeprefix(f"{name}, ")


def _command(source: Source, options: Options) -> str:
    if not isinstance(source, str | os.PathLike):
        given = options.given() | ({"where": list(map("=".join, options.where))} if options.where else {})
        return f"epiwkb.read_record(data, {', '.join(f'{name}={value!r}' for name, value in given.items())})"
    return f"epiwkb read {shlex.quote(str(source))} {options.flags()}"
