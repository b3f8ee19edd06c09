"""Keep two runs out of one folder.

Snakemake's lock outlives a killed run, and must be removed by hand. This one is the kernel's, which goes with the
process. `epiwkb run` holds it alone. Plain `snakemake` shares it, and leaves the rest to Snakemake's own.

On GPFS, BeeGFS and some Lustre, the kernel's lock is seen on its own node only. So each run also leaves a *claim*: a
file that it touches while it lives, and that lapses if it is killed.
"""

import atexit
import fcntl
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from epiwkb.errors import EpiwkbError

_RENEWAL, _LAPSE = 15, 120
"""Seconds. A network file system may show a file's old time for a minute."""

_held: set[Path] = set()


def hold(folder: Path, alone: bool) -> bool:
    """Lock `folder` until this process ends. Returns False on a file system that has no such locks."""
    if (place := folder.resolve()) in _held:
        return True
    claim = place / ".snakemake" / "claims" / f"{'alone' if alone else 'shared'}@{socket.gethostname()}@{os.getpid()}"
    try:
        claim.parent.mkdir(parents=True, exist_ok=True)
        lock = os.open(place / ".snakemake" / "epiwkb.lock", os.O_CREAT | os.O_RDWR, 0o666)
        claim.touch()
    except OSError as error:
        if not alone:  # Plain Snakemake may only mean to read.
            return False
        raise EpiwkbError(f"{folder}: cannot be written ({error.strerror}). Choose another --directory.") from None
    try:
        is_locked = _lock(place, lock, alone)
        _require_no_rival(place, claim, alone)
    except EpiwkbError:
        os.close(lock)
        claim.unlink()
        raise
    atexit.register(claim.unlink, missing_ok=True)
    threading.Thread(target=_keep_renewing, args=(claim,), daemon=True).start()
    if is_locked:
        _held.add(place)
    return is_locked


def _lock(place: Path, descriptor: int, alone: bool) -> bool:
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        raise EpiwkbError(f"{place}: another run is using it. Wait for that one, or stop it.") from None
    except OSError:
        return False
    return True


def _require_no_rival(place: Path, own: Path, alone: bool) -> None:
    """Each run claims before it looks, so of two that begin together at least one sees the other."""
    now = own.stat().st_mtime  # By the file system's clock, since those of two nodes may differ.
    for claim in own.parent.glob("*@*@*"):
        kind, host, process = claim.name.split("@", 2)
        is_here = host == socket.gethostname()
        if (is_here and process == str(os.getpid())) or (kind == "shared" and not alone):
            continue
        with suppress(FileNotFoundError, PermissionError):  # Its run has just ended, or was another user's.
            if now - claim.stat().st_mtime < _LAPSE and (not is_here or Path("/proc", process, "cwd").exists()):
                raise EpiwkbError(
                    f"{place}: another run is using it, as process {process} on {host}. Wait for that one, or stop "
                    f"it. If it was killed, try again in {_LAPSE // 60} minutes."
                )
            claim.unlink()


def _keep_renewing(claim: Path) -> None:
    while True:
        time.sleep(_RENEWAL)
        with suppress(OSError):
            claim.touch()
