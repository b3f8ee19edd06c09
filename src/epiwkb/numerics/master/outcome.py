"""What the solvers for one outbreak return, and what they may spend."""

from dataclasses import dataclass

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import require_time


@dataclass(frozen=True)
class Outcome:
    """The `probability` of each of the increasing `values` of the measure. Each is a lower bound."""

    values: Ints
    probability: Floats
    dropped: float
    """The probability that was not followed to its end. Any sum of `probability` lacks at most this."""
    mean_duration: float
    steps: float
    """The length of the longest chain of operations. Rounding errors grow in proportion."""
    has_every_value: bool = False
    """Whether it is known that no other value is possible."""


class TooLong(Exception):
    """The solve would take too long. The message, if there is one, is a clause that says why."""


class TooBig(Exception):
    def __init__(self, needed: float) -> None:
        self.needed = needed


@dataclass
class Allowance:
    """Seconds are reckoned from counts of operations, so that no result depends on the machine's speed."""

    seconds: float
    bytes: float

    def spend(self, seconds: float) -> None:
        require_time()
        self.require_seconds(seconds)
        self.seconds -= seconds

    def require_seconds(self, seconds: float) -> None:
        if seconds > self.seconds:
            raise TooLong

    def require_bytes(self, needed: float) -> None:
        if needed > self.bytes:
            raise TooBig(needed)
