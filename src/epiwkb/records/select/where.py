"""Keep the rows that a user asks for, and find the columns that tell one series from another."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from epiwkb.common.arrays import Flags, Ints
from epiwkb.errors import EpiwkbError, suggest
from epiwkb.records.cells.headings import hints_at
from epiwkb.records.table import Table, folded

_EVERYONE = re.compile(r"(all|both|alle|tous|todos)( (ages?|sexes|persons|groups?))?|totale?|overall|(ins)?gesamt")
"""A value that stands for all the others of its column, in lower case."""
_MOST_LISTED = 8


def rows_where(table: Table, where: tuple[tuple[str, str], ...]) -> Table:
    wanted = defaultdict(list)
    for name, value in where:
        wanted[table.column(name, "--where")].append(value)
    for column, values in wanted.items():
        cells, which = table.distinct(column)
        spelt = list(map(folded, cells))
        for absent in (value for value in values if folded(value) not in spelt):
            among = " among the rows that are left" if column != next(iter(wanted)) else ""
            raise EpiwkbError(
                f"{table.place}: no row has '{absent}' in column '{table.name(column)}'{among}. "
                f"{suggest(absent, cells[:20_000])}"
            )
        table = table.rows(np.isin(np.array(spelt, object), list(map(folded, values)))[which])
    return table


def keys_of(table: Table, apart_from: set[int], repeats: int) -> list[int]:
    """The columns that may name a place or a group, where up to `repeats` rows have one time. Words come first."""
    keys = []
    for column in (column for column in range(len(table.headings)) if column not in apart_from):
        is_measured = table.kinds.get(column) == "number" and not hints_at("code", table.headings[column])
        if 1 < table.body[column].nunique() <= (repeats if is_measured else max(repeats, len(table) / 2)):
            keys.append(column)
    return sorted(keys, key=lambda column: column in table.kinds)


def one_series(table: Table, keys: list[int], times: Ints) -> tuple[tuple[str, str], ...]:
    """A choice of `--where` that leaves each of the rows' `times` once, if the `keys` allow it."""
    where, kept = [], np.ones(len(table), bool)
    for column in keys:
        cells, which = table.distinct(column)
        pairs = pd.DataFrame({"time": times[kept], "cell": which[kept]}).drop_duplicates()
        if pairs["time"].is_unique:
            continue  # It follows the time or an earlier key, and tells no rows apart.
        rows = np.bincount(which[kept], minlength=len(cells))
        chosen = int(np.lexsort((-rows, ~(stands_for_all(cells) & (rows > 0))))[0])
        where.append((table.handle(column), cells[chosen]))
        kept &= which == chosen
    return tuple(where)


def stands_for_all(cells: list[str]) -> Flags:
    return np.array([bool(_EVERYONE.fullmatch(cell.casefold().replace("_", " "))) for cell in cells])


def values_of(table: Table, columns: list[int]) -> str:
    """Those columns and their values, for a message."""
    return "; ".join(f"'{table.name(c)}' has {listed(table.distinct(c)[0])}" for c in columns[:_MOST_LISTED])


def listed(names: list[str], joint: str = ", ", most: int = _MOST_LISTED) -> str:
    more = f", and {len(names) - most:,} more" if len(names) > most else ""
    return joint.join(f"'{name[:60]}'" for name in names[:most]) + more
