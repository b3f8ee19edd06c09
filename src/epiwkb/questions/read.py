"""What does a file of counts say?"""

from typing import TYPE_CHECKING

import numpy as np

from epiwkb.questions.inputs import Number, argument, positive
from epiwkb.questions.result import Result
from epiwkb.records.record import Options, Where

if TYPE_CHECKING:
    from epiwkb.records.parse.files import Source


def read_record(
    observed: "Source",
    every: Number | None = None,
    *,
    column: str | int | None = None,
    time: str | int | None = None,
    where: Where = None,
    add_up: bool = False,
    cumulative: bool = False,
    missing: str | None = None,
    line_list: bool = False,
    date_order: str | None = None,
    sheet: str | None = None,
) -> Result:
    """The new cases in each interval of a record, as a table of `interval, time, count`. A missing one has no row.

    Args:
        observed: A DataFrame, a Series, or a file: CSV, TSV, xlsx or Parquet, perhaps in a zip or gzip.
        every: The length of an interval in days, 30.44 for a month. By default it is the rows' own spacing.
        column: The column of counts, by name or by number from 1, if that is not plain.
        time: The column of times likewise, or several, as in `"year,week"`.
        where: The rows to keep, as `{"town": "York"}`. A list of values keeps the rows that have any of them.
        add_up: Whether to sum the rows that share a time.
        cumulative: Whether the counts are running totals.
        missing: `"zero"` if an empty cell, or a time with no row, means that there were no cases.
        line_list: Whether each row is one case.
        date_order: `dmy`, `mdy` or `ymd`, if the dates can be read in two ways.
        sheet: The sheet of a workbook, if several hold counts.
    """
    from epiwkb.records.reading import read  # It loads pandas.

    options = Options.of(
        every=None if every is None else argument("every", every, positive),
        column=column,
        time=time,
        where=where,
        add_up=add_up,
        cumulative=cumulative,
        missing=missing,
        line_list=line_list,
        date_order=date_order,
        sheet=sheet,
    )
    record = read(observed, options)
    intervals = np.flatnonzero(np.isfinite(record.counts))
    columns = {
        "interval": intervals + 1,
        "time": np.array(record.labels)[intervals],
        "count": record.counts[intervals].astype(np.int64),
    }
    summary = record.summary() | {"every": options.every}
    return Result(summary, columns, {"options": options.given()}, "record", _overlay={"record": record})
