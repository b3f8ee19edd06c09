"""What the exact method accepts, and the memory that it may use."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from epiwkb.errors import Inapplicable
from epiwkb.model.system import System

TOLERANCE = 1e-9
MEMORY = 2.0

_OVERHEAD = 3e8
"""Bytes that Python and the libraries take."""


@dataclass(frozen=True)
class Limits:
    tolerance: float = TOLERANCE
    """The largest absolute error in any probability."""
    memory: float = MEMORY
    """Gigabytes."""

    def fits(self, needed: float) -> bool:
        return needed + _OVERHEAD <= min(self.memory * 1e9, _machine_bytes())

    def require_room(self, system: System, needed: float, what: str) -> None:
        if not self.fits(needed):
            raise Inapplicable(
                f"{system}: {what} would need about {(needed + _OVERHEAD) / 1e9:.2g} GB, and the limit is "
                f"{min(self.memory, _machine_bytes() / 1e9):.2g} GB. Raise the memory limit or the tolerance, "
                "or use the method 'wkb-matched' or 'simulation'."
            )


def require_applicable(system: System) -> None:
    if system.dimension > 2:
        raise Inapplicable(
            f"{system}: the exact method needs one or two independent species, and there are "
            f"{system.dimension}. Use the method 'simulation' or 'gaussian'."
        )


def _machine_bytes() -> float:
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total
