"""The lattice of states that the jumps can reach, which may be sparser than all whole numbers."""

from functools import lru_cache

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.process.system import System


def basis(system: System) -> Ints:
    """Upper-triangular rows whose whole-number combinations are those of the jumps."""
    rows, found = system.jumps.copy(), []
    for column in range(system.dimension):
        # Euclid's algorithm down the column.
        while len(live := np.flatnonzero(rows[:, column])) > 1:
            pivot = live[np.argmin(np.abs(rows[live, column]))]
            others = live[live != pivot]
            rows[others] -= np.outer(rows[others, column] // rows[pivot, column], rows[pivot])
        found.append(rows[live[0]] * np.sign(rows[live[0], column]))
        rows = np.delete(rows, live[0], axis=0)
    return np.array(found)


def is_full(system: System) -> bool:
    return bool((np.diag(basis(system)) == 1).all())


def nearest_state(system: System, target: Floats) -> Ints:
    """The lattice state next to `target`, or the start if that one would have a negative count."""
    state = system.start.copy()
    for column, row in enumerate(basis(system)):
        state += row * round((target[column] - state[column]) / row[column])
    return state if system.allows(state) else system.start


def potential(system: System) -> Ints | None:
    """Whole weights on the coordinates whose sum rises with every jump, and by little. None if a state can recur."""
    return _potential(tuple(map(tuple, system.channel_jumps.tolist())))


@lru_cache(maxsize=32)
def _potential(rows: tuple[tuple[int, ...], ...]) -> Ints | None:
    """It is kept by the jumps, which are the same at every value of the parameters."""
    from scipy.optimize import LinearConstraint, milp  # Slow to import.

    jumps = np.array(rows)
    found = milp(jumps.sum(axis=0), integrality=1, bounds=(-np.inf, np.inf), constraints=LinearConstraint(jumps, lb=1))
    return found.x.round().astype(np.int64) if found.success else None
