"""Read draws of the parameters, as Stan, PyMC and R save them. Columns that name no parameter are left alone."""

import io
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError, warn
from epiwkb.model.spec.expression import normalise
from epiwkb.records.parse.files import name_of, unpacked
from epiwkb.storage.documents import decode
from epiwkb.storage.files import user_path

MOST_DRAWS = 100_000
_WEIGHTS = ("weight", "weights", ".weight")
_LOG_WEIGHTS = ("log_weight", "log_weights", ".log_weight", "logweight", "lw")
_END_OF_WARM_UP = "# Adaptation terminated"
"""Stan's line between the draws that it saved while warming up, and those from the posterior."""
_FROM_ARVIZ = re.compile(r"\('posterior', '([^']+)'.*\)")
_INDEXED = re.compile(r"(.+?)(?:\[(.+)\]|\.(\d+)\.?)")
"""An element of a vector: severe[child], severe[1], severe.1, or severe.1. once R has mended the name."""
_MOST_NAMED = 12


@dataclass(frozen=True, eq=False)
class Draws:
    file: str
    names: tuple[str, ...]
    values: Floats
    """Shape (draws, names). No two rows are the same."""
    weights: Floats
    """They are positive, and sum to 1."""
    rows: int
    """That were read."""
    is_weighted: bool


def read_draws(source: object, parameters: Collection[str], groups: Sequence[str], fixed: Collection[str]) -> Draws:
    """Of those `parameters` that have a column, and are not `fixed`."""
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise EpiwkbError(f"draws: a {type(source).__name__} holds no draws. Give a file's name or a DataFrame.")
    file = name_of(source)
    table = source.reset_index(drop=True) if isinstance(source, pd.DataFrame) else _table(user_path(Path(source)))
    if not 0 < len(table) <= MOST_DRAWS:
        raise EpiwkbError(f"{file}: has {len(table):,} draws. Give from 1 to {MOST_DRAWS:,}, by thinning if need be.")
    meanings = _meanings([str(heading).strip() for heading in table.columns], groups)
    names = [name for name in meanings if name in parameters and name not in fixed]
    _require_clear_columns(file, meanings, names, parameters)
    values = np.column_stack([_numbers(table.iloc[:, meanings.index(name)], file) for name in names])
    weights = _weights(table, [name if name not in parameters else "" for name in meanings], file)
    # A Markov chain repeats its draws.
    is_kept = np.full(len(values), True) if weights is None else weights > 0
    distinct, which = np.unique(values[is_kept], axis=0, return_inverse=True)
    shares = np.bincount(which.ravel(), None if weights is None else weights[is_kept])
    return Draws(file, tuple(names), distinct, shares / shares.sum(), len(table), weights is not None)


def _table(path: Path) -> pd.DataFrame:
    """Its index is each row's line in a file of text, less one."""
    raw = unpacked(path)
    try:
        if raw.startswith(b"PAR1"):
            return pd.read_parquet(io.BytesIO(raw)).reset_index(drop=True)
        lines = decode(raw, str(path)).splitlines()
        heading = next(line for line in lines if line.strip() and not line.startswith("#"))
        rows = _lines_of_draws(lines, heading)
        separator = max(",;\t", key=heading.count) if re.search("[,;\t]", heading) else r"\s+"
        text = io.StringIO("\n".join([heading, *(lines[number] for number in rows)]))
        # Rows with one cell more than the heading begin with their names, as R writes them, or end with a separator.
        index = False if all(lines[number].rstrip(" ").endswith(separator) for number in rows) else None
        decimal = "," if separator == ";" else "."
        table = pd.read_csv(text, sep=separator, decimal=decimal, skipinitialspace=True, index_col=index)
        table.columns = pd.Index(_as_written(table.columns, heading))
        return table.set_axis(pd.Index(rows, name="line"))
    except (ValueError, StopIteration, OSError) as error:
        cause = "it is empty" if isinstance(error, StopIteration) else str(error).strip().splitlines()[0]
        raise EpiwkbError(
            f"{path}: is no table of draws ({cause}). Give CSV or Parquet, with a column for each parameter."
        ) from None


def _lines_of_draws(lines: list[str], heading: str) -> list[int]:
    """Their numbers. Chains that were joined end to end each repeat the heading, and each have their own warm-up."""
    kept: list[int] = []
    block: list[int] = []
    for number, line in enumerate(lines):
        if line.startswith("#") or line == heading:
            kept += [] if line.startswith(_END_OF_WARM_UP) else block
            block = []
        elif line.strip(" \t,;"):  # A spreadsheet saves an empty row as separators.
            block.append(number)
    return kept + block


def _as_written(columns: pd.Index, heading: str) -> list[str]:
    """pandas renames a second `beta` to `beta.1`, which would hide it."""
    return [name if name in heading or name.startswith("Unnamed") else name.rpartition(".")[0] for name in columns]


def _meanings(headings: list[str], groups: Sequence[str]) -> list[str]:
    """What each column would be called in the model. Stan and R count a vector's elements from 1, and PyMC from 0."""
    headings = [found[1] if (found := _FROM_ARVIZ.fullmatch(heading)) else heading for heading in headings]
    parts = [(found[1], found[2] or found[3]) if (found := _INDEXED.fullmatch(each)) else None for each in headings]

    def meaning(heading: str, part: tuple[str, str] | None) -> str:
        if part is None:
            return normalise(heading)
        name, index = part
        indices = {other[1] for other in parts if other and other[0] == name}
        for first in (0, 1):
            if groups and indices == {str(first + place) for place in range(len(groups))}:
                index = groups[int(index) - first]
        return normalise(f"{name}_{index}") if index in groups else heading

    return list(map(meaning, headings, parts))


def _require_clear_columns(file: str, meanings: list[str], names: list[str], parameters: Collection[str]) -> None:
    if not names:
        raise EpiwkbError(
            f"{file}: no column is named as a parameter that is free to vary. It has "
            f"{', '.join(meanings[:_MOST_NAMED])}. Rename one to any of: {', '.join(list(parameters)[:_MOST_NAMED])}."
        )
    for name in (name for name in names if names.count(name) > 1):
        raise EpiwkbError(f"{file}: two columns give {name}. Keep one.")
    lacking = {name.casefold(): name for name in parameters if name not in meanings}
    for heading in meanings:
        stem = found[1] if (found := _INDEXED.fullmatch(heading)) else heading
        if heading not in parameters and stem.casefold() in lacking:
            name = lacking.pop(stem.casefold())
            warn(f"{file}: the column '{heading}' is not used. If it is {name}, or one group's, give it that name.")


def _weights(table: pd.DataFrame, meanings: list[str], file: str) -> Floats | None:
    places = [place for place, name in enumerate(meanings) if name.lower() in (*_WEIGHTS, *_LOG_WEIGHTS)]
    if not places:
        return None
    if len(places) > 1:
        raise EpiwkbError(f"{file}: both '{meanings[places[0]]}' and '{meanings[places[1]]}' give weights. Keep one.")
    column = table.iloc[:, places[0]]
    if meanings[places[0]].lower() in _LOG_WEIGHTS:
        logarithms = _numbers(column.replace(-np.inf, -1e300), file)
        return np.exp(logarithms - logarithms.max())
    weights = _numbers(column, file)
    if weights.min() < 0 or not weights.any():
        raise EpiwkbError(
            f"{file}: the column '{column.name}' has weights that are negative, or all zero. If they are logarithms, "
            "call it log_weight."
        )
    return weights / weights.max()


def _numbers(column: pd.Series, file: str) -> Floats:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    for row in np.flatnonzero(~np.isfinite(numbers))[:1]:
        place = f"{column.index.name or 'row'} {column.index[row] + 1}"
        cell = "is empty" if pd.isna(column.iloc[row]) else f"is '{column.iloc[row]}'"
        raise EpiwkbError(f"{file}, {place}: {column.name} {cell}. Give it a finite number, or remove that draw.")
    return numbers
