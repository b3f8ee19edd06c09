"""The accuracy that the exact method must reach, and the memory that it may use."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from epiwkb.errors import Inapplicable
from epiwkb.model.system import System

_OVERHEAD = 3e8
"""Bytes that Python and the libraries take."""


@dataclass(frozen=True)
class Limits:
    tolerance: float
    """The largest absolute error in any probability."""
    memory: float
    """Gigabytes."""

    def fits(self, needed: float) -> bool:
        return needed + _OVERHEAD <= min(self.memory * 1e9, _machine_bytes())

    def require_memory(self, system: System, needed: float, what: str) -> None:
        if not self.fits(needed):
            raise Inapplicable(
                f"{system}: {what} would need about {(needed + _OVERHEAD) / 1e9:.2g} GB, and the limit is "
                f"{min(self.memory, _machine_bytes() / 1e9):.2g} GB. Raise the memory limit or the tolerance."
            )


def _machine_bytes() -> float:
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total
