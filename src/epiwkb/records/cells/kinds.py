"""Tell times, numbers and words apart, in a cell and in a column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from epiwkb.records.cells.dates import is_time, month_named
from epiwkb.records.cells.numbers import is_missing, is_number, is_suppressed

Kind = Literal["time", "number", "missing", "other"]

LOOKED_AT = 2000
"""Rows, to find what each column holds."""
_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\ufeff\x1a\x00")


def cleaned(cell: str) -> str:
    """One spelling of digits and spaces, without a footnote's mark or what keeps a spreadsheet from converting it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+$", "", cell)).replace("−", "-")
    elif not cell or cell.isalnum():
        return cell
    cell = re.sub(r"(?<=\d) ?[*†‡]+$", "", " ".join(cell.translate(_INVISIBLE).split()))
    quoted = re.fullmatch(r"=?\"(.*)\"|'(.*?)'?|“(.*)”", cell)
    return "".join(filter(None, quoted.groups())) if quoted else cell


@lru_cache(maxsize=65536)
def kind_of(cell: str) -> Kind:
    if len(cell) != len("20200106") and re.fullmatch(r"-?\d+(\.\d+)?", cell):
        return "number"
    if is_missing(cell) or is_suppressed(cell):
        return "missing"
    return "time" if is_time(cell) or month_named(cell) else "number" if is_number(cell) else "other"


def kinds_in(rows: Iterable[Iterable[str]]) -> dict[int, Kind]:
    """Of the columns that mostly hold times or numbers, in the rows that hold any time or number."""
    counted: dict[int, Counter[Kind]] = {}
    for row in rows:
        found = list(map(kind_of, row))
        if {"time", "number"} & set(found):
            for column, kind in enumerate(found):
                counted.setdefault(column, Counter())[kind] += kind != "missing"
    kinds: dict[int, Kind] = {}
    for column, counter in sorted(counted.items()):
        usual: Kind = "time" if counter["time"] > counter["number"] else "number"
        if counter[usual] >= max(1, counter["other"]):
            kinds[column] = usual
    return kinds
