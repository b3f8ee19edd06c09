"""From a text file or a workbook to rows of cells."""

import csv
import datetime
import io
import math
import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from epiwkb.errors import EpiwkbError, warn
from epiwkb.storage.documents import decode, read_bytes
from epiwkb.storage.observed.rows import MAX_CELLS, Row, require_few, row_of
from epiwkb.storage.observed.text import rows_of_text

MAX_BYTES, _MAX_UNPACKED = 10_000_000, 200_000_000
_NOT_CALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
"""In a sheet's XML: a formula with no value."""
_OTHER_KINDS = (b"\xd0\xcf\x11\xe0", b"%PDF", b"PAR1", b"\x1f\x8b", b"\x89PNG")
"""The first bytes of an old or a locked workbook, and of PDF, Parquet, gzip and PNG."""


def sheets_of(path: Path) -> dict[str, list[Row]]:
    """The rows that are not blank, by the name of their sheet. A text file has one sheet, named ''."""
    raw = read_bytes(path, MAX_BYTES)
    if raw.startswith(b"PK\x03\x04"):
        return _of_workbook(raw, path)
    if raw.startswith(_OTHER_KINDS):
        raise _other_kind(path)
    try:
        text = decode(raw, str(path))
    except EpiwkbError:
        # Digits and separators are alike in all the legacy code pages, so a wrong guess can only garble a heading.
        text = raw.decode("cp1252", errors="replace")
    try:
        return {"": rows_of_text(text, path)}
    except csv.Error as error:
        raise EpiwkbError(f"{path}: is not a table ({error}). Save it as CSV or xlsx.") from None


def _of_workbook(raw: bytes, path: Path) -> dict[str, list[Row]]:
    import openpyxl  # Slow to import.

    sheets: dict[str, list[Row]] = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
            raise EpiwkbError(f"{path}: unpacks to over {_MAX_UNPACKED:,} bytes. Save the one table as CSV.")
        if any(_NOT_CALCULATED.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name):
            warn(f"{path}: formulas without a value are read as missing. Open it in a spreadsheet, and save it again.")
        with warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly.
                sheets[sheet.title], cells = [], 0
                for line, values in enumerate(islice(sheet.iter_rows(values_only=True), MAX_CELLS), 1):
                    require_few(cells := cells + len(values), path)
                    if (row := row_of(line, map(_as_text, values))).cells:
                        sheets[sheet.title].append(row)
    except EpiwkbError:
        raise
    except Exception:  # Its archive, XML and cell readers each raise their own kinds.
        raise _other_kind(path) from None
    return sheets


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float) and math.isfinite(value):
        # With six decimals, a fraction such as 1.234 cannot pass for a number of thousands.
        return f"{value:.6f}".removesuffix(".000000")
    return "" if value is None else str(value)


def _other_kind(path: Path) -> EpiwkbError:
    return EpiwkbError(f"{path}: is damaged, locked or of another kind. Save it as CSV or xlsx, with no password.")
