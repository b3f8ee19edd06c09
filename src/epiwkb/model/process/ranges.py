"""The counts that the conservation laws, or the reactions, allow a species."""

import math
from functools import lru_cache

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError
from epiwkb.model.process.system import System

_UNBOUNDED = 3
"""The status of `scipy.optimize.linprog` for a count that has no limit."""


def possible_range(system: System, species: int) -> tuple[float, float]:
    """The least and greatest count of `species` at which no other count need be negative."""
    laws = system.conservation_laws()
    if not laws[:, species].any():
        return 0, math.inf
    totals = laws @ system.start_counts
    if len(laws) == 1 and (laws >= 0).all():
        return 0, int(totals[0] // laws[0, species])

    from scipy.optimize import linprog  # Slow to import, and seldom needed.

    own = np.arange(laws.shape[1]) == species
    least, greatest = (linprog(sign * own, A_eq=laws, b_eq=totals) for sign in (1.0, -1.0))
    if not least.success or not (greatest.success or greatest.status == _UNBOUNDED):
        raise EpiwkbError(f"{system}: the range of its counts could not be worked out. Use smaller counts.")
    return math.ceil(least.fun - 1e-6), math.floor(1e-6 - greatest.fun) if greatest.success else math.inf


@lru_cache(maxsize=32)
def most_reachable(system: System) -> Floats:
    """The most of each coordinate that any numbers of the reactions lead to from the start, or infinity.

    This sees a total that can only fall, as that of a population with deaths and no births does.
    """
    from scipy.optimize import linprog  # Slow to import, and seldom needed.

    most = np.full(system.dimension, np.inf)
    for axis, jumps in enumerate(system.jumps.T):
        if (solution := linprog(-jumps, A_ub=-system.changes.T, b_ub=system.start_counts)).success:
            most[axis] = system.start[axis] + math.floor(1e-6 - solution.fun * (1 + 1e-9))
    return most
