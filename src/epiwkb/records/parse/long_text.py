"""Text of any length. Titles and notes are at a file's ends, so only those need care. Arrow cuts the middle."""

import csv
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from epiwkb.errors import EpiwkbError
from epiwkb.records.parse.rows import MAX_CELLS, Row, Sheet, require_few
from epiwkb.records.parse.text import BLANKS, cut, lines_of, rows_of_text
from epiwkb.storage.documents import decode

MAX_ROWS = 5_000_000
_SHORT = 1_000_000
"""Bytes of a file that is all cut line by line, in about a second."""
_HEAD, _FOOT = 50_000, 10_000
"""Bytes, of a longer one."""
_MOST_IN_BLANKS = 10_000_000
"""Bytes of a file in which only spaces part the cells. All of it is cut line by line."""
_LONGEST_LINE = 2**21
"""Bytes. It is also the block that Arrow reads at once."""


def sheet_of_text(raw: bytes, place: str, is_csv: bool = False) -> Sheet:
    raw = _as_utf8(raw, place)
    require_few_rows(raw.count(b"\n"), place)
    if re.match(rb"\s*(\[\s*[{\[]|\{\s*\"|<(\?xml|!doctype|html))", raw[:100], re.IGNORECASE):
        raise EpiwkbError(f"{place}: is JSON, XML or a web page. Save its table as CSV or xlsx.")
    head = foot = len(raw)
    if len(raw) > _SHORT:
        head, foot = _next_row(raw, _HEAD, place), _next_row(raw, len(raw) - _FOOT, place)
    try:
        rows, separator = rows_of_text(raw[:head].decode(), place, is_csv)
        if head >= foot or separator in BLANKS or not rows:
            if len(raw) > _MOST_IN_BLANKS:
                raise EpiwkbError(f"{place}: text in spaces has a limit of {_MOST_IN_BLANKS:,} bytes. Save it as CSV.")
            return Sheet(rows if head == len(raw) else rows_of_text(raw.decode(), place)[0])
        width = int(np.median([row.written for row in rows]))
        middle, uneven = _cut_evenly(memoryview(raw)[head:foot], raw.count(b"\n", 0, head), separator, width, place)
        if len(middle) + len(uneven) < raw.count(b"\n", head, foot) and raw.count(b'"', head, foot) % 2:
            raise EpiwkbError(f"{place}: a quote is never closed, and runs several lines into one. Take it out.")
        last = cut(lines_of(raw[foot:].decode()), separator, before=raw.count(b"\n", 0, foot))
    except (csv.Error, pa.ArrowException) as error:
        raise EpiwkbError(f"{place}: is not a table ({str(error)[:80]}). Save it as CSV or xlsx.") from None
    return Sheet([*rows, *uneven, *last], middle)


def require_few_rows(rows: int, place: str) -> None:
    if rows > MAX_ROWS:
        raise EpiwkbError(f"{place}: has over the limit of {MAX_ROWS:,} rows. Keep the rows of one place.")


def _as_utf8(raw: bytes, place: str) -> bytes:
    """With one kind of line end."""
    if b"\0" in raw[:2] or not raw.isascii():
        try:
            raw = decode(raw, place).encode()
        except EpiwkbError:
            # Digits and separators are alike in all the legacy code pages, so a wrong guess can only garble a name.
            raw = raw.decode("cp1252", errors="replace").encode()
    return raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _next_row(raw: bytes, position: int, place: str) -> int:
    """Where the first row after `position` begins. A line that ends within quotes ends no row."""
    first = end = raw.find(b"\n", position) + 1 or len(raw)
    if first - position > _LONGEST_LINE:
        raise EpiwkbError(f"{place}: has a line of over the limit of {_LONGEST_LINE:,} bytes. Is it a table?")
    quotes = raw.count(b'"', 0, end)
    while quotes % 2 and end < min(first + _FOOT, len(raw)):
        begin, end = end, raw.find(b"\n", end) + 1 or len(raw)
        quotes += raw.count(b'"', begin, end)
    return first if quotes % 2 else end


def _cut_evenly(
    text: memoryview, before: int, separator: str, width: int, place: str
) -> tuple[pd.DataFrame, list[Row]]:
    """The rows that have `width` cells, and the others. `before` lines come before `text`."""
    uneven: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        uneven[before + row.number] = row.text
        return "skip" if len(uneven) * width <= MAX_CELLS else "error"

    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_LONGEST_LINE),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    finally:
        require_few(len(uneven) * width, place)
    frame = table.to_pandas(types_mapper=pd.ArrowDtype).set_axis(range(width), axis=1)
    lines = before + 1 + np.arange(len(frame) + len(uneven))
    frame.index = lines[~np.isin(lines, list(uneven))]
    return frame, [row for line, text in uneven.items() for row in cut(lines_of(text), separator, before=line - 1)]
