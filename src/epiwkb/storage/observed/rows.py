"""From a text file or a workbook to rows of cells."""

import csv
import datetime
import io
import math
import re
import unicodedata
import warnings
import zipfile
from itertools import islice, pairwise, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from epiwkb.errors import EpiwkbError
from epiwkb.storage.documents import decode, read_bytes
from epiwkb.storage.observed.counts import is_grouped, is_missing, is_number, is_words
from epiwkb.storage.observed.dates import is_time

MAX_BYTES, MAX_CELLS = 10_000_000, 2_000_000
_MAX_UNPACKED = 200_000_000
_SEPARATORS = "\t;|,:~^ "
"""Of two that cut the lines equally well, the earlier is taken."""
_NO_SEPARATOR = "\x1f"
_COMMENT = re.compile(r"\s*(#(?![,;\t|]|N/A|[A-Z/0]+[!?])|```)")
"""A header may begin with # too, and so do a spreadsheet's marks for a missing value and a failed formula."""
_WHOLE = re.compile(r"\d+([.,]0+)?")
_LOOKED_AT = 500
"""Lines, to choose among them."""
_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\ufeff\x1a\x00")
_OTHER_KINDS = (b"\xd0\xcf\x11\xe0", b"%PDF", b"PAR1", b"\x1f\x8b", b"\x89PNG")
"""The first bytes of an old or a locked workbook, and of PDF, Parquet, gzip and PNG."""


class Row(NamedTuple):
    """Empty cells at its end are left out."""

    line: int
    cells: tuple[str, ...]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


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
        return {"": _of_text(text, path)}
    except csv.Error as error:
        raise EpiwkbError(f"{path}: is not a table ({error}). Save it as CSV or xlsx.") from None


def _of_text(text: str, path: Path) -> list[Row]:
    lines = ["" if _COMMENT.match(line) else line for line in re.split("\r\n?|\n", text)]
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    if declared := re.fullmatch(r'"?sep=(.)"?[;,\t]*', lines[first], re.IGNORECASE):
        lines[first] = ""
    rows = _cut(lines, declared[1] if declared else _separator(lines))
    _require_few(sum(len(row.cells) for row in rows), path)
    return rows


def _cut(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    return [row for cells in reader if (row := _row(reader.line_num, cells)).cells]


def _separator(lines: list[str]) -> str:
    """The one that puts the most digits into cells that are numbers or dates."""
    sample = [line for line in lines if line.strip()][:_LOOKED_AT]
    if _is_one_column(sample):
        return _NO_SEPARATOR

    def understood(separator: str) -> int:
        cells = (cell for line in sample for row in _cut([line], separator) for cell in row.cells)
        return sum(sum(map(str.isdecimal, cell)) for cell in cells if is_number(cell) or is_time(cell))

    def is_present(separator: str) -> bool:
        """Any word may have a space after it, so that one must be in most lines."""
        return sum(separator in line for line in sample) > (len(sample) / 2 if separator == " " else 0)

    present = filter(is_present, _SEPARATORS)
    return max(present, key=understood, default=_NO_SEPARATOR)


def _is_one_column(lines: list[str]) -> bool:
    """Whether they are counts such as 1,234 or 12,0, and not numbered rows such as 1,234 and then 2,301."""
    cells = [cell for row in _cut(lines, _NO_SEPARATOR) for cell in row.cells]
    words = list(takewhile(is_words, cells))
    values = [cell for cell in cells if not (is_words(cell) or is_missing(cell))]
    if not (values and all(is_grouped(cell) or _WHOLE.fullmatch(cell) for cell in values)):
        return False
    if any(cell.isdecimal() for cell in values):
        return True
    firsts = [int(found[1]) for cell in values if (found := re.match(r"(\d+)[, ]", cell))]
    is_numbered = sum(later - earlier == 1 for earlier, later in pairwise(firsts)) > len(values) / 2
    return not (is_numbered or (words and "," in words[-1] and "," in values[0]))


def _of_workbook(raw: bytes, path: Path) -> dict[str, list[Row]]:
    import openpyxl  # Slow to import.

    sheets: dict[str, list[Row]] = {}
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > _MAX_UNPACKED:
            raise EpiwkbError(f"{path}: unpacks to over {_MAX_UNPACKED:,} bytes. Save the one table as CSV.")
        with warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly.
                sheets[sheet.title], cells = [], 0
                for line, values in enumerate(islice(sheet.iter_rows(values_only=True), MAX_CELLS), 1):
                    _require_few(cells := cells + len(values), path)
                    if (row := _row(line, list(map(_as_text, values)))).cells:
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


def _row(line: int, cells: list[str]) -> Row:
    cleaned = list(map(_cleaned, cells))
    while cleaned and not cleaned[-1]:
        cleaned.pop()
    return Row(line, tuple(cleaned))


def _cleaned(cell: str) -> str:
    """One spelling of digits and spaces, without a raised footnote or what keeps a spreadsheet from converting it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+$", "", cell)).replace("−", "-")
    cell = " ".join(cell.translate(_INVISIBLE).split())
    quoted = re.fullmatch(r"=\"(.*)\"|'(.*?)'?|“(.*)”", cell)
    return "".join(filter(None, quoted.groups())) if quoted else cell


def _require_few(cells: int, path: Path) -> None:
    if cells > MAX_CELLS:
        raise EpiwkbError(
            f"{path}: has over the limit of {MAX_CELLS:,} cells. Keep the dates and one column of counts."
        )


def _other_kind(path: Path) -> EpiwkbError:
    return EpiwkbError(f"{path}: is damaged, locked or of another kind. Save it as CSV or xlsx, with no password.")
