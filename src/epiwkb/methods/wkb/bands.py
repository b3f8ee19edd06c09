"""Which sizes share one set of rays.

S and K do not depend on N. But a small N needs rays that go further out, and a large one needs them
nearer to the boundary. So one set serves a decade of sizes, and a size's answer does not depend on
which others are asked for.
"""

from typing import NamedTuple

from epiwkb.dynamics.equilibria import attractors
from epiwkb.dynamics.scaling import scaling
from epiwkb.errors import EpiwkbError
from epiwkb.model.process.system import System


class Band(NamedTuple):
    """A range of sizes, and the numbers of the species that are the rays' x and y."""

    smallest: int
    largest: int
    x: int
    y: int

    def __str__(self) -> str:
        return "-".join(map(str, self))

    @classmethod
    def parse(cls, text: str) -> "Band":
        return cls(*map(int, text.split("-")))


def band_of(system: System) -> Band:
    """The powers of ten on either side of N if S and K hold for all sizes between; else N alone."""
    alone = Band(system.size, system.size, *system.free)
    smallest = 10 ** (len(str(system.size)) - 1)
    try:
        ends = [system.resized(size) for size in (smallest, smallest * 10)]
    except EpiwkbError:  # Starting counts that are fixed numbers need not fit another size.
        return alone
    if all(scaling(end) == scaling(system) and len(attractors(end)) == 1 for end in ends):
        return Band(smallest, smallest * 10, *system.free)
    return alone
