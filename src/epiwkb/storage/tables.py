"""Parquet files that say where they came from."""

import itertools
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from epiwkb.errors import EpiwkbError
from epiwkb.storage.files import atomic, user_path
from epiwkb.version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_KEY = b"epiwkb"

Columns = Mapping[str, Any]


def write_columns(path: str | Path, columns: Columns, metadata: Mapping[str, Any]) -> None:
    """Write atomically. A column given as a single value is repeated down the table."""
    write_pieces(path, [columns], lambda: metadata)


def write_pieces(path: str | Path, pieces: Iterable[Columns], metadata: Callable[[], Mapping[str, Any]]) -> None:
    """Write one table from pieces with the same columns, holding one at a time. `metadata` is called after the last."""
    tables = (pa.table(dict(zip(p, np.broadcast_arrays(*map(_array, p.values())), strict=True))) for p in pieces)
    first = next(tables)
    text = [field.name for field in first.schema if field.type == pa.string()]
    # Arrow is given open files throughout, since it takes a name with a colon for a URI. Its own copy
    # of the schema is left out, since that would hide metadata that is added at the end.
    with (
        atomic(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(
            file, first.schema, use_dictionary=text, write_page_checksum=True, store_schema=False
        ) as writer,
    ):
        for table in itertools.chain([first], tables):
            writer.write_table(table.cast(first.schema))
        stamp = {**metadata(), "format_version": FORMAT_VERSION, "package_version": __version__}
        writer.add_key_value_metadata({_KEY: json.dumps(stamp, default=lambda value: value.tolist())})


def _array(values: Any) -> Any:
    """A size past 2^53, as for a model in moles, is stored as a float."""
    return np.atleast_1d(float(values) if isinstance(values, int) and values > 2**53 else values)


def read_columns(path: str | Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """A table's columns as arrays, and its metadata."""
    with _opened(path) as (file, metadata):
        table = file.read(use_threads=False)
    return {name: table[name].to_numpy() for name in table.column_names}, metadata


def column_names(path: str | Path) -> list[str]:
    with _opened(path) as (file, _):
        return list(file.schema_arrow.names)


def read_metadata(path: str | Path) -> dict[str, Any]:
    with _opened(path) as (_, metadata):
        return metadata


def read_table(path: str | Path) -> "pd.DataFrame":
    """A Parquet file that epiwkb wrote, with its model, parameters, seed and versions in `.attrs`."""
    import pandas as pd

    columns, metadata = read_columns(path)
    table = pd.DataFrame(columns)
    table.attrs.update(metadata)
    return table


def write_table(table: "pd.DataFrame", path: str | Path) -> None:
    """Write a DataFrame as Parquet that `read_table` opens, with its `.attrs`. The index is not kept."""
    write_columns(path, {str(name): column.to_numpy() for name, column in table.items()}, table.attrs)  # type: ignore[arg-type]


@contextmanager
def _opened(path: str | Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    try:
        raw = user_path(path).open("rb")
    except FileNotFoundError:
        raise EpiwkbError(f"{path}: does not exist. Check the path.") from None
    except OSError as error:
        raise EpiwkbError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        with raw, pq.ParquetFile(_if_parquet(raw, path), page_checksum_verification=True) as file:
            header = (file.schema_arrow.metadata or {}).get(_KEY)
            if header is None:
                raise EpiwkbError(f"{path}: was not written by epiwkb. Read it with pandas.read_parquet.")
            metadata = json.loads(header)
            if metadata["format_version"] > FORMAT_VERSION:
                raise EpiwkbError(f"{path}: has the newer format {metadata['format_version']}. Upgrade epiwkb.")
            yield file, metadata
    except (OSError, ValueError, pa.ArrowException):
        raise EpiwkbError(f"{path}: is truncated or damaged. Delete it and run again to rebuild it.") from None


def _if_parquet(raw: BinaryIO, path: str | Path) -> BinaryIO:
    """Tell a file of another kind from a damaged one, which is the only kind that is safe to delete."""
    if raw.read(4) != b"PAR1" and Path(path).suffix.lower() != ".parquet":
        raise EpiwkbError(f"{path}: is not a Parquet file. Read a CSV file with pandas.read_csv.")
    return raw
