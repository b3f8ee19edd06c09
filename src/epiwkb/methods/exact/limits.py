"""The accuracy that the exact method must reach, and the memory that it may use."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from epiwkb.errors import Inapplicable
from epiwkb.model.system import System
from epiwkb.numerics.master.box import Box

_OVERHEAD = 3e8
"""Bytes that Python and the libraries take."""
_BYTES_AN_ENTRY, _BYTES_A_STATE = 14, 500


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
            self._refuse(system, needed, what)

    def fits_lattice(self, system: System, box: Box) -> bool:
        return self.fits(lattice_bytes(system, box))

    def refuse_lattice(self, system: System, box: Box) -> NoReturn:
        self._refuse(system, lattice_bytes(system, box), f"{box.possible_states(system):.3g} states")

    def _refuse(self, system: System, needed: float, what: str) -> NoReturn:
        needed += _OVERHEAD
        remedy = f" Give --memory {math.ceil(2 * needed / 1e9)}." if 2 * needed < _machine_bytes() else ""
        raise Inapplicable(
            f"{system}: {what} would need about {needed / 1e9:.2g} GB, and the limit is "
            f"{min(self.memory, _machine_bytes() / 1e9):.2g} GB.{remedy}"
        )


def lattice_bytes(system: System, box: Box) -> float:
    """For the rates on the whole box, and for the factors of its n possible states.

    As measured, the factors have about 4.7 n log₂ n entries in a plane, and 14 n^(2 − 2/d) in d dimensions.
    Jumps longer than one add to that in proportion.
    """
    states, dimension = box.possible_states(system), system.dimension
    entries = 4.7 * states * math.log2(states + 1) if dimension == 2 else 14 * states ** (2 - 2 / dimension)
    rates = 8 * box.states * (2 * len(system.jumps) + 3 * len(system.matrix))
    return max(rates, _BYTES_AN_ENTRY * entries * np.abs(system.jumps).max() + _BYTES_A_STATE * states)


def _machine_bytes() -> float:
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total
