"""Open a record, whatever holds it. Each limit is checked before the work that it bounds."""

import gzip
import io
import os
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import pandas as pd

from epiwkb.errors import EpiwkbError
from epiwkb.records.parse.frames import table_of_frame, table_of_parquet
from epiwkb.records.parse.layout import table_in
from epiwkb.records.parse.long_text import sheet_of_text
from epiwkb.records.parse.rows import Sheet
from epiwkb.records.parse.workbook import sheets_of_workbook
from epiwkb.records.table import Table
from epiwkb.storage.documents import read_bytes
from epiwkb.storage.files import user_path

Source = str | os.PathLike[str] | pd.DataFrame | pd.Series

MAX_BYTES = 300_000_000
"""Also once it is unpacked."""
_ZIP, _GZIP, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1"
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or a locked workbook",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"RDX": "R's own format",
    _ZIP: "an archive within an archive",
    _GZIP: "an archive within an archive",
}
"""By their first bytes."""
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".parquet")


def tables_of(source: Source) -> dict[str, Table | None]:
    """By the name of their sheet, which is '' but in a workbook. A sheet with no times or numbers has None."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return {"": table_of_frame(source, name_of(source))}
    if not isinstance(source, str | os.PathLike):
        raise EpiwkbError(f"a {type(source).__name__} is no record. Give a file's name, a DataFrame or a Series.")
    path = user_path(Path(source))
    place, raw = str(path), unpacked(path)
    if raw.startswith(_PARQUET):
        return {"": table_of_parquet(raw, place)}
    sheets = _sheets(raw, place).items()
    return {name: table_in(sheet, f"{place}, sheet '{name}'" if name else place) for name, sheet in sheets}


def sheets_of(path: Path) -> dict[str, Sheet]:
    """The cells of a file of text or a workbook, for a table that is no record."""
    if (raw := unpacked(path)).startswith(_PARQUET):
        raise EpiwkbError(f"{path}: is Parquet. Save it as CSV or xlsx.")
    return _sheets(raw, str(path), is_csv=not {".csv", ".tsv"}.isdisjoint(map(str.lower, path.suffixes)))


def _sheets(raw: bytes, place: str, is_csv: bool = False) -> dict[str, Sheet]:
    if _is_workbook(raw):
        return sheets_of_workbook(raw, place)
    for mark, kind in _OTHER_KINDS.items():
        if raw.startswith(mark):
            raise EpiwkbError(f"{place}: is {kind}. Save it as CSV or xlsx, with no password.")
    return {"": sheet_of_text(raw, place, is_csv)}


def name_of(source: Source) -> str:
    return f"the {type(source).__name__}" if isinstance(source, pd.DataFrame | pd.Series) else str(source)


def unpacked(path: Path) -> bytes:
    """The file, or the one table in it if it is an archive."""
    raw = read_bytes(path, MAX_BYTES)
    try:
        if raw.startswith(_GZIP):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
        elif raw.startswith(_ZIP) and not _is_workbook(raw):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            raw = archive.open(_only_table(archive, path)).read(MAX_BYTES + 1)
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise EpiwkbError(
            f"{path}: is a damaged or locked archive. Save it as CSV or xlsx, with no password."
        ) from None
    if len(raw) > MAX_BYTES:
        raise EpiwkbError(f"{path}: unpacks to over the limit of {MAX_BYTES:,} bytes. Keep the rows of one place.")
    return raw


def _is_workbook(raw: bytes) -> bool:
    """An archive lists its members at its end."""
    return raw.startswith(_ZIP) and b"xl/workbook" in raw[-200_000:]


def _only_table(archive: zipfile.ZipFile, path: Path) -> str:
    members = [each for each in map(PurePosixPath, archive.namelist()) if not each.name.startswith(".")]
    tables = [str(each) for each in members if each.suffix.lower() in _TABLES]
    tables = [name for name in tables if not name.lower().endswith(".txt")] or tables  # That may be a note.
    if len(tables) != 1:
        remedy = f"Unpack it, and give one of {', '.join(tables[:12])}." if tables else "Save it as CSV or xlsx."
        raise EpiwkbError(f"{path}: is a zip archive that holds {len(tables)} tables. {remedy}")
    return tables[0]
