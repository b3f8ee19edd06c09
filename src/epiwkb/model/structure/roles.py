"""Which species look infected, and which susceptible? The names say nothing, so this goes by the reactions.

A *contact* makes something, and is made faster by species that it does not use up. S → E at the rate β S I / N is one,
however it is written. What a contact uses up is *susceptible*, and what hastens it is *infectious*.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags
from epiwkb.model.process.system import System
from epiwkb.model.structure.timetable import timetable_of

_FEW = 3.0
"""Of a species that is present. A rate such as X (X − 1) (X − 2) is then positive."""
_MOST_EPOCHS = 8
"""Looked at, since a contact may be switched off for a time."""
_ROUNDING = 1e-9


class Roles(NamedTuple):
    """A flag for each species."""

    susceptible: Flags
    infectious: Flags
    infected: Flags
    """Made by a contact."""
    downstream: Flags
    """Infected, or made from what is, in any number of steps."""


@lru_cache(maxsize=32)
def roles_of(system: System) -> Roles:
    changes = system.changes * np.isin(np.arange(len(system.matrix)), system.individuals)
    lowers, raises = changes < 0, changes > 0
    hastens = _hastens(system) & ~lowers & raises.any(axis=1, keepdims=True)
    # Births in proportion to the population are no infections, where there are contacts that use something up.
    if hastens[lowers.any(axis=1)].any():
        hastens &= lowers.any(axis=1, keepdims=True)
    is_contact = hastens.any(axis=1)
    infected = downstream = raises[is_contact].any(axis=0)
    while (more := raises[lowers[:, downstream].any(axis=1)].any(axis=0) & ~downstream).any():
        downstream = downstream | more
    susceptible, infectious = lowers[is_contact].any(axis=0), hastens.any(axis=0)
    return Roles(*map(np.asarray, (susceptible, infectious, infected, downstream)))


def _hastens(system: System) -> Flags:
    """Whether each reaction is faster with a few of each species than with none. Shape (r, s)."""
    timetable, species = timetable_of(system), len(system.matrix)
    present = np.maximum(system.start_counts, _FEW)[:, None]
    few, none = (np.where(np.eye(species), count, present) for count in (_FEW, 0))
    hastens = np.zeros(system.changes.shape, bool)
    for epoch in timetable.epochs[:: 1 + len(timetable.epochs) // _MOST_EPOCHS]:
        rates = [timetable.during(epoch, reaction.rate) for reaction in system.model.reactions]
        hastens |= system.evaluate(rates, few) > (1 + _ROUNDING) * system.evaluate(rates, none)
    return hastens & system.changes.any(axis=0)
