"""Atomic writes, content digests and the cache folder."""

import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epiwkb.errors import EpiwkbError


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A scratch path that replaces `path` once the block has written it in full."""
    path = Path(path)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise EpiwkbError(
            f"{path}: cannot be written ({cause}). Free some space or choose another place, then run again."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def digest(parts: Iterable[str | bytes]) -> str:
    summary = hashlib.sha256()
    for part in parts:
        summary.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return summary.hexdigest()[:16]


def cache_folder() -> Path:
    """Where compiled kernels and rays are kept. It may be deleted at any time."""
    if chosen := os.environ.get("EPIWKB_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "epiwkb"  # noqa: PTH111
