"""The sheets of an xlsx file."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from epiwkb.errors import EpiwkbError, warn
from epiwkb.records.cells.numbers import NOT_CALCULATED
from epiwkb.records.parse.rows import Row, Sheet, require_few, row_of
from epiwkb.records.table import EPOCH_1900, EPOCH_1904

_MAX_UNPACKED = 200_000_000
_LAST_ROW = 2**20
"""That a spreadsheet has."""
_WITHOUT_VALUE = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_WITH_ZERO = re.compile(rb"</f><v>0</v>")
"""Formulas, in a sheet's XML."""
_CALCULATE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(1|true)"')
"""A program that cannot calculate asks for that, and gives each formula the value 0 or none."""


def sheets_of_workbook(raw: bytes, place: str) -> dict[str, Sheet]:
    try:
        uncalculated = _inspect(zipfile.ZipFile(io.BytesIO(raw)), place)
        with warnings.catch_warnings(action="ignore"):
            book = _opened(raw, values=True)
            formulas = _opened(raw, values=False) if uncalculated else None
            epoch = EPOCH_1904 if book.epoch.year == EPOCH_1904.year else EPOCH_1900
            sheets = {
                sheet.title: Sheet(_rows(sheet, formulas and formulas[sheet.title], uncalculated), epoch=epoch)
                for sheet in book.worksheets
            }
    except EpiwkbError:
        raise
    except Exception:  # Its archive, XML and cell readers each raise their own kinds.
        raise EpiwkbError(f"{place}: is a damaged workbook. Save it as CSV or xlsx, with no password.") from None
    if uncalculated:
        warn(f"{place}: formulas without a value are read as missing. Open it in a spreadsheet, and save it again.")
    return sheets


def _inspect(archive: zipfile.ZipFile, place: str) -> list[int | None]:
    """Check the limits, and return the values that stand for a formula that was never calculated, if it has any."""
    if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
        raise EpiwkbError(f"{place}: unpacks to over the limit of {_MAX_UNPACKED:,} bytes. Save the one table as CSV.")
    texts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    require_few(max((text.count(b"</c>") for text in texts), default=0), place)
    if any(map(_WITH_ZERO.search, texts)) and _CALCULATE_ON_OPENING.search(archive.read("xl/workbook.xml")):
        return [None, 0]
    return [None] if any(map(_WITHOUT_VALUE.search, texts)) else []


def _opened(raw: bytes, values: bool) -> Any:
    import openpyxl  # Slow to import.

    return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)


def _rows(sheet: Any, formulas: Any, uncalculated: list[int | None]) -> list[Row]:
    rows, as_written = [], _lines(formulas) if formulas else None
    for line, values in enumerate(_lines(sheet), 1):
        if as_written:
            pairs = zip(values, next(as_written), strict=False)
            values = tuple(NOT_CALCULATED if v in uncalculated and v != written else v for v, written in pairs)
        # A far column may have a format and nothing else.
        filled = len(values) - values.count(None)
        cells = []
        for value in values if filled else ():
            cells.append(_as_text(value))
            if not (filled := filled - (value is not None)):
                break
        if (row := row_of(line, cells)).cells:
            rows.append(row)
    return rows


def _lines(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    return islice(sheet.iter_rows(values_only=True), _LAST_ROW)


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float) and math.isfinite(value):
        # With six decimals, a fraction such as 1.234 cannot pass for a number of thousands.
        return f"{value:.6f}".removesuffix(".000000")
    return "" if value is None else str(value)
