"""What is read, and the options that say how."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.units import YEAR
from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.dates import ORDERS

MAX_INTERVALS = 100_000

Where = Mapping[str, Any] | Iterable[str] | None
"""As `{"town": "York"}` or `["town=York"]`. Several values of one column are alternatives."""


@dataclass(frozen=True)
class Record:
    """The arrays and `labels` have an entry for each interval, from the first that has a count to the last."""

    name: str
    column: str | None
    """None for a list of people."""
    counts: Floats
    """NaN where it is missing."""
    labels: list[str]
    years: Floats | None
    """When it begins, as in 1950.25, if the file says."""
    empty_before: tuple[str, ...] = ()
    empty_after: tuple[str, ...] = ()
    """The labels of the file's intervals before the first that has a count, and after the last."""
    is_summed: bool = False
    """Whether an interval has several of the file's steps, and so is labelled by its beginning."""
    may_be_cut_short: bool = False
    """Whether the file's last row comes before the end of an interval that was kept."""

    @property
    def day_of_year(self) -> float | None:
        """At which the record begins."""
        return None if self.years is None else YEAR * float(self.years[0] % 1)

    def summary(self) -> dict[str, Any]:
        gaps = int(np.isnan(self.counts).sum())
        return {
            "file": self.name,
            "column": self.column,
            "intervals": len(self.counts) - gaps,
            "missing": gaps,
            "first": self.labels[0],
            "last": self.labels[-1],
            "total": int(np.nansum(self.counts)),
            "largest": int(np.nanmax(self.counts)),
            "largest_at": self.labels[int(np.nanargmax(self.counts))],
        }


@dataclass(frozen=True)
class Options:
    """Each is the flag of its name. `epiwkb.read_record` describes them."""

    every: float | None = None
    """In days."""
    sheet: str | None = None
    column: str | None = None
    time: str | None = None
    date_order: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    add_up: bool = False
    cumulative: bool = False
    missing: str | None = None
    line_list: bool = False

    @classmethod
    def of(cls, where: Where = None, **given: Any) -> "Options":
        """From a user's arguments, which are checked."""
        texts = {name: str(given[name]) for name in ("sheet", "column", "time") if given.get(name) is not None}
        words = {name: str(given[name]).casefold() for name in ("date_order", "missing") if given.get(name) is not None}
        given.update(texts | words)
        options = cls(where=tuple(_pairs(where)), **given)
        if options.date_order not in (None, *ORDERS):
            raise EpiwkbError(f"date order: '{given['date_order']}' is not one. Use dmy, mdy or ymd.")
        if options.missing not in (None, "zero"):
            raise EpiwkbError(f"missing: '{given['missing']}' is not known. Give --missing zero, or leave it out.")
        if options.line_list and (options.column is not None or options.cumulative):
            raise EpiwkbError("--line-list counts the rows, so it takes no --column or --cumulative. Give --time.")
        return options

    @property
    def sums_rows(self) -> bool:
        """Whether several rows may have one time."""
        return self.add_up or self.line_list

    def given(self) -> dict[str, Any]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) != each.default}

    def flags(self) -> str:
        """As a shell takes them."""
        words = []
        for name, value in self.given().items():
            flag = f"--{name.replace('_', '-')}"
            if name == "where":
                words += [word for pair in value for word in (flag, "=".join(pair))]
            else:
                words += [flag] if value is True else [flag, f"{value:g}" if name == "every" else value]
        return shlex.join(words)


class Unclear(EpiwkbError):
    """The table is not plainly one series. `remedy` has the options that would most likely settle it."""

    def __init__(self, message: str, **remedy: Any) -> None:
        super().__init__(message)
        self.remedy = remedy


def _pairs(where: Where) -> Iterable[tuple[str, str]]:
    if isinstance(where, Mapping):
        for name, values in where.items():
            for value in values if isinstance(values, list | tuple | set) else [values]:
                yield str(name), str(value)
        return
    for text in [where] if isinstance(where, str) else where or []:
        name, equals, value = str(text).partition("=")
        if not equals:
            raise EpiwkbError(f"--where {text}: needs a column and a value, as in --where town=York.")
        yield name.strip(), value.strip()
