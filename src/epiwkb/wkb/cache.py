"""Landscapes kept on disk, so that a second size or method traces no rays and loads no compiler."""

from contextlib import suppress
from pathlib import Path

from epiwkb.errors import EpiwkbError
from epiwkb.model.scaling import scaling
from epiwkb.model.system import System
from epiwkb.sources import source_digest
from epiwkb.storage import cache_folder, digest
from epiwkb.tables import read_columns, write_columns
from epiwkb.wkb.bands import band
from epiwkb.wkb.landscape import Landscape
from epiwkb.work import progress

_KEPT = 100


def landscape_for(system: System, floor: float) -> Landscape | None:
    """The landscape that serves the system's size, or None in one dimension, which needs none."""
    if system.dimension == 1:
        return None
    smallest, largest = band(system)
    identity = scaling(system), system.free, system.changes.tolist(), smallest, largest, floor
    path = cache_folder() / "rays" / f"{digest([repr(identity), source_digest(Path(__file__))])}.parquet"
    with suppress(EpiwkbError):
        columns, metadata = read_columns(path)
        return Landscape.from_table(columns, metadata["details"])

    from epiwkb.wkb.rays import reach_for, trace

    with progress("Tracing rays"):
        landscape = trace(system.resized(smallest), largest, reach_for(smallest, floor)).landscape()
    columns, details = landscape.to_table()
    with suppress(EpiwkbError, OSError):
        write_columns(path, columns, {"details": details})
        for old in sorted(path.parent.glob("*.parquet"), key=lambda kept: kept.stat().st_mtime)[:-_KEPT]:
            old.unlink()
    # Through the table, so that the first answer equals every later one.
    return Landscape.from_table(columns, details)
