"""Landscapes kept on disk, so that a second size or method traces no rays and loads no compiler."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from epiwkb.errors import EpiwkbError
from epiwkb.model.scaling import scaling
from epiwkb.model.system import System
from epiwkb.sources import source_digest
from epiwkb.storage import atomic, cache_folder, digest
from epiwkb.wkb.bands import band
from epiwkb.wkb.landscape import Coverage, Landscape
from epiwkb.work import progress

_KEPT = 50
_ARRAYS = ("x", "y", "action", "log_prefactor")


def landscape_for(system: System, floor: float) -> Landscape | None:
    """The landscape that serves the system's size, or None in one dimension, which needs none."""
    if system.dimension == 1:
        return None
    smallest, largest = band(system)
    identity = scaling(system), system.model.species, system.free, system.changes.tolist(), smallest, largest, floor
    path = cache_folder() / "rays" / f"{digest([repr(identity), source_digest(Path(__file__))])}.npz"
    # Each array has a checksum, and a damaged archive can raise anything.
    with suppress(Exception), np.load(path) as stored:
        return Landscape(
            **{name: stored[name] for name in _ARRAYS}, coverage=Coverage(**json.loads(str(stored["coverage"])))
        )

    from epiwkb.wkb.rays import reach_for, trace

    with progress("Tracing rays"):
        landscape = trace(system.resized(smallest), largest, reach_for(smallest, floor)).landscape()
    with suppress(EpiwkbError, OSError):
        with atomic(path) as scratch, scratch.open("wb") as file:
            arrays = {name: getattr(landscape, name) for name in _ARRAYS}
            np.savez(file, coverage=json.dumps(asdict(landscape.coverage)), **arrays)
        for old in sorted(path.parent.glob("*.npz"), key=lambda kept: kept.stat().st_mtime)[:-_KEPT]:
            old.unlink()
    return landscape
