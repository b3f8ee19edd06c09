"""A file's cells, before it is known which of its rows are the table."""

import datetime
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.kinds import cleaned
from epiwkb.records.table import EPOCH_1900

MAX_CELLS = 2_000_000
"""That are read one by one: those of a workbook, and of text that is not in even columns."""
TEXT = pd.ArrowDtype(pa.string())


class Row(NamedTuple):
    """Empty cells at its end are left out."""

    line: int
    cells: tuple[str, ...]
    written: int = 0
    """How many cells the file has, the empty ones too."""

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    rows: list[Row]
    """Those that are not blank."""
    middle: pd.DataFrame | None = None
    """Of a long file: the even rows between its head and its foot, which are then not in `rows`."""
    epoch: datetime.date = EPOCH_1900


def row_of(line: int, cells: Iterable[str]) -> Row:
    kept = list(map(cleaned, cells))
    written = len(kept)
    while kept and not kept[-1]:
        kept.pop()
    return Row(line, tuple(kept), written)


def as_column(cells: pa.Array) -> pd.arrays.ArrowExtensionArray:
    return pd.arrays.ArrowExtensionArray(cells)


def frame_of(rows: Sequence[Row], width: int) -> pd.DataFrame:
    """As a `Table`'s body."""
    columns = {column: as_column(pa.array([row.at(column) for row in rows], pa.string())) for column in range(width)}
    return pd.DataFrame(columns, index=[row.line for row in rows])


def require_few(cells: int, place: str) -> None:
    if cells > MAX_CELLS:
        raise EpiwkbError(
            f"{place}: has over the limit of {MAX_CELLS:,} cells. Save it as CSV, with as many commas in each row."
        )
