"""Where a solver gets its landscape: from a study's slices, from the cache on disk, or by tracing rays.

The cache lets a second size or method trace no rays and load no compiler.
"""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from epiwkb.common.progress import progress
from epiwkb.dynamics.scaling import scaling
from epiwkb.errors import EpiwkbError
from epiwkb.methods.core.interface import Parts
from epiwkb.methods.wkb.bands import band_of
from epiwkb.methods.wkb.landscape import Coverage, Landscape
from epiwkb.model.process.system import System
from epiwkb.storage.files import atomic, cache_folder, digest
from epiwkb.storage.sources import source_digest

_KEPT = 50
"""Landscapes, of about a megabyte each."""
_ARRAYS = ("x", "y", "action", "log_prefactor")


def landscape_for(system: System, floor: float, slices: Parts) -> Landscape:
    """The landscape that serves a two-dimensional system at its size."""
    if slices is not None:
        return Landscape.from_tables(slices)
    band = band_of(system)
    identity = scaling(system), system.model.species, system.changes.tolist(), band, floor
    path = cache_folder() / "rays" / f"{digest([repr(identity), source_digest(Path(__file__))])}.npz"
    # Each array has a checksum, and a damaged archive can raise anything.
    with suppress(Exception), np.load(path) as stored:
        coverage = Coverage.from_details(json.loads(str(stored["coverage"])))
        return Landscape(**{name: stored[name] for name in _ARRAYS}, coverage=coverage)

    from epiwkb.methods.wkb.rays import trace_band

    with progress("Tracing rays"):
        landscape = trace_band(system, band, floor).slices(batch=0, batches=1)
    with suppress(EpiwkbError, OSError):
        _keep(landscape, path)
    return landscape


def _keep(landscape: Landscape, path: Path) -> None:
    with atomic(path) as scratch, scratch.open("wb") as file:
        arrays = {name: getattr(landscape, name) for name in _ARRAYS}
        np.savez(file, coverage=json.dumps(asdict(landscape.coverage)), **arrays)
    for old in sorted(path.parent.glob("*.npz"), key=lambda kept: kept.stat().st_mtime)[:-_KEPT]:
        old.unlink()
