"""What each of a sample's independent groups is given: its stepper, and its own random streams."""

import math
from collections.abc import Iterable

from epiwkb.common.arrays import Ints
from epiwkb.methods.core.interface import Leaps
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING, Ending
from epiwkb.numerics.leaping.leaper import Leaper
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.numerics.stepping.walk import Walk
from epiwkb.sampling.controller import GROUPS
from epiwkb.sampling.ensemble import Propagator


def seeded_steppers(
    system: System,
    leaps: Leaps | None,
    seed: int,
    *purpose: object,
    indices: Iterable[int] = range(GROUPS),
    ending: Ending = NO_ENDING,
    until: float = math.inf,
    follows_peak: bool = True,
) -> list[tuple[Propagator, Ints]]:
    """Each with its key. Without `leaps` they take every event. Runs end at their `ending`, or at `until`."""
    if leaps is None:
        keys = (key_for(system, seed, *purpose, index) for index in indices)
        return [(Walk(system, ending, until, key), key) for key in keys]
    keys = (key_for(system, seed, *purpose, leaps.tolerance, index) for index in indices)
    return [(Leaper(system, ending, until, key, leaps.tolerance, follows_peak), key) for key in keys]
