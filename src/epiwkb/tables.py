"""Parquet files that say where they came from."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from epiwkb.errors import EpiwkbError
from epiwkb.storage import atomic, user_path
from epiwkb.version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_KEY = b"epiwkb"

Columns = Mapping[str, Any]


def write_columns(path: str | Path, columns: Columns, metadata: Mapping[str, Any]) -> None:
    """Write atomically. A column given as a single value is repeated down the table."""
    write_pieces(path, [columns], metadata)


def write_pieces(path: str | Path, pieces: Iterable[Columns], metadata: Mapping[str, Any]) -> None:
    """Write one table from pieces with the same columns, holding one piece at a time."""
    stamp = {**metadata, "format_version": FORMAT_VERSION, "package_version": __version__}
    header = {_KEY: json.dumps(stamp, default=lambda value: value.tolist())}
    # Arrow is given open files throughout, since it takes a name with a colon for a URI.
    with atomic(path) as scratch, scratch.open("wb") as file, ExitStack() as stack:
        writer = None
        for piece in pieces:
            table = pa.table(dict(zip(piece, np.broadcast_arrays(*map(_array, piece.values())), strict=True)))
            if writer is None:
                schema = table.schema.with_metadata(header)
                text = [field.name for field in schema if field.type == pa.string()]
                writer = pq.ParquetWriter(file, schema, use_dictionary=text, write_page_checksum=True)
                stack.enter_context(writer)
            writer.write_table(table.cast(schema))


def _array(values: Any) -> Any:
    """A size past 2^53, as for a model in moles, is stored as a float."""
    return np.atleast_1d(float(values) if isinstance(values, int) and values > 2**53 else values)


def read_columns(path: str | Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """A table's columns as arrays, and its metadata."""
    with _opened(path) as (file, metadata):
        table = file.read(use_threads=False)
    return {name: table[name].to_numpy() for name in table.column_names}, metadata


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
