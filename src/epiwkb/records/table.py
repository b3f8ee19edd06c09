"""A table of text. A long one has few distinct cells in a column, and only those are ever read one by one."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.errors import EpiwkbError, suggest
from epiwkb.records.cells.kinds import LOOKED_AT, Kind, cleaned, kind_of, kinds_in
from epiwkb.records.cells.numbers import decimal_marks, is_number, value_of

EPOCH_1900, EPOCH_1904 = datetime.date(1899, 12, 30), datetime.date(1904, 1, 1)
"""A spreadsheet's date, when it has lost its format, is a number of days from one of these."""


class NoSuchColumn(EpiwkbError):
    def __init__(self, message: str, asked: str = "") -> None:
        super().__init__(message)
        self.asked = asked


@dataclass(frozen=True, eq=False)
class Table:
    place: str
    """The file, and its sheet if it has any."""
    headings: list[str]
    """A column without one has ''."""
    body: pd.DataFrame
    """The cells as they are written. Its columns are numbered from 0, and its index is the line in the file."""
    across: int | None = None
    """If the times are headings, the first of their columns."""
    aliases: Mapping[int, list[str]] = field(default_factory=dict)
    """Other names of the columns of such a table, once it is turned."""
    overlong: frozenset[int] = frozenset()
    """The lines that have a cell too many."""
    has_typed_numbers: bool = False
    """Whether they were never text, so that a point always marks the decimals."""
    epoch: datetime.date = EPOCH_1900

    def __len__(self) -> int:
        return len(self.body)

    @cached_property
    def kinds(self) -> dict[int, Kind]:
        """Of the columns that mostly hold times or numbers."""
        sample = self.rows(slice(None, None, 1 + len(self) // LOOKED_AT))
        return kinds_in(zip(*map(sample.cells, range(len(self.headings))), strict=True))

    def rows(self, which: Flags | Ints | slice) -> "Table":
        return replace(self, body=self.body.iloc[which])

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """Its cells in order of their first appearance, and which of them each row has."""
        which, written = pd.factorize(self.body[column])
        merged, cells = pd.factorize(np.array(list(map(cleaned, written.tolist())), object))
        return cells.tolist(), merged[which]

    def cells(self, column: int) -> list[str]:
        cells, which = self.distinct(column)
        return list(np.array(cells, object)[which])

    def numbers(self, column: int) -> Floats:
        """NaN where a cell is none."""
        cells, which = self.distinct(column)
        marks = {"."} if self.has_typed_numbers else decimal_marks(cells, rows=len(self))
        return np.array([value_of(cell, marks) if is_number(cell) else np.nan for cell in cells], float)[which]

    def lacks_time(self, column: int) -> Flags:
        """Where it has neither a digit nor a month's name. This is quick however many times there are."""
        lacks = ~self.body[column].str.contains("[0-9]").to_numpy(bool)
        cells, which = self.rows(lacks).distinct(column)
        lacks[lacks] = np.array([kind_of(cell) not in ("time", "number") for cell in cells], bool)[which]
        return lacks

    def cell(self, row: int, column: int) -> str:
        return cleaned(str(self.body.iloc[row, column]))

    def name(self, column: int) -> str:
        return self.headings[column] or str(column + 1)

    def handle(self, column: int) -> str:
        """What to call it in a flag: its name, or its number if that is shared or could not be told from a value."""
        name = self.name(column)
        is_shared = sum(_same(name, heading) for heading in self.headings) > 1
        return str(column + 1) if is_shared or "=" in name else name

    def column(self, asked: str, flag: str) -> int:
        """The one that a user names, or numbers from 1."""
        found = [column for column, heading in enumerate(self.headings) if _same(asked, heading)]
        found = found or [column for column, names in self.aliases.items() if any(_same(asked, n) for n in names)]
        # An observation's name has no spaces, so in_bed is the column "In bed".
        found = found or [column for column, name in enumerate(self.headings) if _same(asked.replace("_", " "), name)]
        if len(found) > 1:
            numbers = ", ".join(str(column + 1) for column in found[:12])
            raise EpiwkbError(f"{self.place}: several columns are called '{asked}'. Give {flag} a number: {numbers}.")
        if not found and not (asked.isdecimal() and 1 <= int(asked[:9]) <= len(self.headings)):
            names = map(self.name, range(len(self.headings)))
            raise NoSuchColumn(f"{self.place}: there is no column '{asked}'. {suggest(asked, names)}", asked)
        return found[0] if found else int(asked) - 1

    def line(self, row: int) -> int:
        return int(self.body.index[row])

    def at(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.place}, line {self.line(row)}"


def folded(text: str) -> str:
    """For comparing what a user types with a cell."""
    return cleaned(text).casefold()


def _same(asked: str, heading: str) -> bool:
    return bool(heading) and folded(asked) == folded(heading)
