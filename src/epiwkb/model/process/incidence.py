"""The process that counts cases, and the scales from which its samplers take their settings.

A case is an entry into a species. The *counted* system has one more coordinate, last, that adds them up. Without that
coordinate it is the *driver*, which has a long run.
"""

import math
from fractions import Fraction
from functools import lru_cache

from epiwkb.model.process.counters import holding, holding_all_but, with_entries, without_notes
from epiwkb.model.process.system import System

_MOST_PHASES = 400
"""Of intervals that are as long as the period, or longer. Shorter ones may have more, in proportion."""


def counted(system: System, species: int) -> System:
    """Species that make no difference to the cases are held at their start. They need have no long run."""
    model = with_entries(without_notes(system.model), species)
    counter = len(model.species) - 1
    return System(holding_all_but(model, [counter]), system.size, (counter,))


@lru_cache(maxsize=32)
def driver_of(system: System) -> System | None:
    """Of a counted system. None if the cases depend on no count, as with imports alone."""
    model = holding(system.model, [*system.model.held, system.free[-1]])
    return System(model, system.size, system.free[:-1]) if model.reactions else None


def intervals_a_turn(system: System, every: float) -> int:
    """The fewest intervals that fill whole periods, or very nearly: 365 weeks, for a year of 365 days.

    A run of whole *turns* gives each part of the period its due.
    """
    if not system.seasons:
        return 1
    share = every / system.seasons.period
    return Fraction(share).limit_denominator(_MOST_PHASES * math.ceil(1 / (8 * share))).denominator
