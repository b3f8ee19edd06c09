"""The counts that the conservation laws allow a species."""

import math

import numpy as np

from epiwkb.errors import EpiwkbError
from epiwkb.model.system import System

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
