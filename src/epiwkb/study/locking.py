"""Keep two runs out of one folder.

Snakemake's lock outlives a killed run, and must be removed by hand. This one is the kernel's, which
goes with the process. `epiwkb run` holds it alone. Plain `snakemake` shares it, and leaves the rest
to Snakemake's own.
"""

import fcntl
import os
from pathlib import Path

from epiwkb.errors import EpiwkbError

_held: set[Path] = set()


def hold(folder: Path, alone: bool) -> bool:
    """Lock `folder` until this process ends. Returns False on a file system that has no such locks."""
    if (place := folder.resolve()) in _held:
        return True
    try:
        (folder / ".snakemake").mkdir(parents=True, exist_ok=True)
        lock = os.open(folder / ".snakemake" / "epiwkb.lock", os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        if not alone:  # Plain Snakemake may only mean to read.
            return False
        raise EpiwkbError(f"{folder}: cannot be written ({error.strerror}). Choose another --directory.") from None
    try:
        fcntl.flock(lock, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        raise EpiwkbError(f"{place}: another run is using it. Wait for that one, or stop it.") from None
    except OSError:
        return False
    _held.add(place)
    return True
