"""Read the counts of the rows and the column that were chosen."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiwkb.common.arrays import Flags, Floats
from epiwkb.errors import EpiwkbError, warn
from epiwkb.records.cells.headings import RATES, is_plainly_time, roles_in, words_of
from epiwkb.records.cells.kinds import kind_of
from epiwkb.records.cells.numbers import DASHES, is_grouped, is_missing, is_range, is_suppressed, may_mean_zero
from epiwkb.records.parse.layout import turned
from epiwkb.records.record import Options, Unclear
from epiwkb.records.select.columns import Columns, better_column, columns_of
from epiwkb.records.select.where import rows_where
from epiwkb.records.table import Table

_GREATEST = 10**12
_QUOTE_IT = "Put quotes round a number such as 1,234."


@dataclass(frozen=True)
class Selection:
    """The arrays have an entry for each row of `table`."""

    table: Table
    columns: Columns
    values: Floats
    """NaN where there is none. A correction is negative."""
    is_blank: Flags
    """Where it is empty, NA or a dash, and so may mean zero. A count that is withheld or unknown does not."""

    @property
    def name(self) -> str | None:
        counts = self.columns.counts
        return f"{len(counts)} rows, added up" if len(counts) > 1 else self.table.name(counts[0]) if counts else None


def select(whole: Table, options: Options) -> Selection:
    """Rows are chosen first, so that no other place's cells are ever judged."""
    table = rows_where(whole if options.line_list else _with_years_carried_down(whole), options.where)
    if table.across is not None:
        table, fixed = _with_years_carried_down(turned(table, table.across)), set()
    else:
        fixed = {table.column(name, "--where") for name, _ in options.where}
    for row in np.flatnonzero(table.body.index.isin(table.overlong))[:1]:
        raise EpiwkbError(f"{table.at(row)}: has more cells than there are columns. {_QUOTE_IT}")
    columns = columns_of(table, options, fixed, sums_columns=options.add_up and whole.across is not None)
    table = _with_a_time(table, columns, options)
    if options.line_list:
        return Selection(table, columns, np.ones(len(table)), np.zeros(len(table), bool))
    values, blanks = zip(*(_counts(table, column, columns, options) for column in columns.counts), strict=True)
    if np.isnan(values).all() and not options.missing:
        raise _no_counts(table, columns, f"{table.place}: column '{table.name(columns.counts[0])}' has no counts.")
    total = np.sum(np.where(blanks, 0, values) if options.missing else values, axis=0)
    return Selection(table, columns, total, np.any(blanks, axis=0))


def _with_years_carried_down(table: Table) -> Table:
    """A year may be written only where it changes."""
    body = table.body.copy(deep=False)
    for column, heading in enumerate(table.headings):
        if roles_in(heading)[:1] == ["year"] and is_plainly_time(heading):
            body[column] = body[column].mask(body[column] == "").ffill().fillna("")
    return replace(table, body=body)


def _with_a_time(table: Table, columns: Columns, options: Options) -> Table:
    """Cases of unknown date are often listed too."""
    is_timed, when = np.ones(len(table), bool), columns.when
    for column in [when["date"]] if "date" in when else when.values() if options.line_list else []:
        wordy = np.flatnonzero(table.lacks_time(column))
        is_timed[wordy] &= ~np.array(list(map(is_missing, table.rows(wordy).cells(column))), bool)
    if not is_timed.any():
        raise EpiwkbError(f"{table.place}: no row has a time. Give another --time.")
    if not is_timed.all():
        untimed = f"{np.count_nonzero(~is_timed):,} of the {len(table):,} rows"
        warn(f"{table.at(int(is_timed.argmin()))}: has no time, and is left out: {untimed} in all.")
    return table if is_timed.all() else table.rows(is_timed)


def _counts(table: Table, column: int, columns: Columns, options: Options) -> tuple[Floats, Flags]:
    _require_no_thousands_beside(table, column)
    (cells, which), values = table.distinct(column), table.numbers(column)
    unread = {index: cells[index] for index in np.unique(which[np.isnan(values)]).tolist()}

    def where(test: Callable[[str], object]) -> Flags:
        return np.isin(which, [index for index, cell in unread.items() if test(cell)])

    is_withheld = where(lambda cell: is_suppressed(cell) or is_range(cell))
    is_known = is_withheld | where(is_missing)
    is_count = (np.abs(values) <= _GREATEST) & (values == np.round(values))
    for row in np.flatnonzero(~is_count & ~is_known)[:1]:
        fault = f"{table.at(row)}: '{cells[which[row]]}' is not a count."
        if np.count_nonzero(~is_count & ~is_known) > np.count_nonzero(is_count & (values != 0)) / 2:
            raise _no_counts(table, columns, f"{fault} Column '{table.name(column)}' seems to hold something else.")
        raise EpiwkbError(f"{fault} Write a whole number, or leave it empty if it is missing.")

    if is_withheld.any():
        row = int(is_withheld.argmax())
        warn(f"{table.at(row)}: '{cells[which[row]]}' is withheld, and is read as missing: {is_withheld.sum()} in all.")
    is_dash = where(DASHES.__contains__)
    if is_dash.any() and not options.missing:
        warn(
            f"{table.at(int(is_dash.argmax()))}: a dash is read as missing, {is_dash.sum()} in all. If it means none, "
            "give --missing zero."
        )
    if words_of(table.headings[column]) & RATES and any(map(is_grouped, cells)):
        warn(f"{table.place}: column '{table.name(column)}' is read in thousands. If it is a rate, give the counts.")
    return values, where(may_mean_zero)


def _no_counts(table: Table, columns: Columns, fault: str) -> EpiwkbError:
    if (better := better_column(table, columns)) is None:
        return EpiwkbError(f"{fault} Give a file, or a --column, that has whole numbers of cases.")
    return Unclear(f"{fault} Give another --column.", column=table.handle(better))


def _require_no_thousands_beside(table: Table, column: int) -> None:
    """The last three digits of 1,234 may have fallen into a column of notes."""
    if column + 1 == len(table.headings) or table.has_typed_numbers:
        return
    if table.body[column + 1].nunique() > 2000:  # More than there are groups of three digits.
        return
    cells, which = table.distinct(column + 1)
    numbered = np.flatnonzero(np.array([kind_of(cell) == "number" for cell in cells])[which]).tolist()
    pairs = (f"{table.cell(row, column)},{cells[which[row]]}" for row in numbered)
    if 0 < len(numbered) < len(table) / 2 and all(map(is_grouped, pairs)):
        raise EpiwkbError(f"{table.at(numbered[0])}: has three digits in the column after its count. {_QUOTE_IT}")
