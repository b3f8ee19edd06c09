"""A DataFrame, a Series or Parquet, which have their headings and need no search for a table."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.kinds import LOOKED_AT, cleaned
from epiwkb.records.parse.layout import first_across
from epiwkb.records.parse.long_text import require_few_rows
from epiwkb.records.parse.rows import as_column
from epiwkb.records.table import Table

_MAX_VALUES = 200_000_000
"""Of Parquet, which can pack a great many into a small file."""


def table_of_parquet(raw: bytes, place: str) -> Table | None:
    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        require_few_rows(file.metadata.num_rows, place)
        if file.metadata.num_rows * file.metadata.num_columns > _MAX_VALUES:
            raise EpiwkbError(f"{place}: has over the limit of {_MAX_VALUES:,} values. Keep fewer columns.")
        return table_of_frame(file.read().to_pandas(date_as_object=False), place)
    except (pa.ArrowException, OSError, ValueError):
        raise EpiwkbError(f"{place}: is damaged Parquet. Write it again, or save it as CSV.") from None


def table_of_frame(data: pd.DataFrame | pd.Series, place: str) -> Table | None:
    """The index is a column too, unless it only numbers a DataFrame's rows. A 'line' is a row's position, from 1."""
    require_few_rows(len(data), place)
    is_numbering = data.index.names == [None] and pd.api.types.is_integer_dtype(data.index)
    if isinstance(data, pd.Series):
        index = data.index.rename("index") if is_numbering else data.index
        columns = [("cases" if data.name is None else data.name, data)]
        is_numbering = isinstance(data.index, pd.RangeIndex) and data.index.step == 1
    else:
        index, columns = data.index, list(data.items())
    levels = [] if is_numbering else [(name, index.get_level_values(n)) for n, name in enumerate(index.names)]
    headings = [_heading(name) for name, _ in [*levels, *columns]]
    texts = {number: _as_text(pd.Series(values)) for number, (_, values) in enumerate([*levels, *columns])}
    body = pd.DataFrame(texts, index=np.arange(1, len(data) + 1))
    across = first_across(tuple(headings), body[0].iloc[:LOOKED_AT].tolist()) if body.size else None
    return Table(place, headings, body, across, has_typed_numbers=True) if body.size else None


def _heading(name: object) -> str:
    parts = name if isinstance(name, tuple) else [name]
    return cleaned(" ".join(str(part).removesuffix(" 00:00:00") for part in parts if part is not None))


def _as_text(values: pd.Series) -> pd.api.extensions.ExtensionArray:
    values = pd.Series(np.asarray(values)) if isinstance(values.dtype, pd.SparseDtype) else values
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_complex_dtype(values):
        text = pa.array(values, from_pandas=True).cast(pa.string())
    else:
        which, distinct = pd.factorize(values.astype(str).where(values.notna()) if values.dtype == object else values)
        written = [str(value).removesuffix(" 00:00:00") for value in distinct.tolist()]
        text = pa.array([*written, ""], pa.string()).take(which % (len(written) + 1))
    return as_column(text.fill_null(""))
