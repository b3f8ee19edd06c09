"""Solve a one-dimensional chain without subtraction and in logarithms.

This is the elimination of Grassmann, Taksar and Heyman (1985), Oper. Res. 33, 1107. A pivot is the sum of the rates out
of its state, never a difference. So every entry keeps its relative accuracy, however small it is.
"""

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Floats
from epiwkb.numerics.kernels import kernel


class Elimination:
    """States leave by `moves` to other states, and by `exits` for good."""

    def __init__(self, moves: scipy.sparse.sparray, exits: Floats) -> None:
        entries = scipy.sparse.coo_array(moves)
        steps = entries.col.astype(int) - entries.row
        self._down = -int(steps.min(initial=0))
        self._band = np.zeros((len(exits), self._down + steps.max(initial=0) + 1))
        self._band[entries.row, self._down + steps] = entries.data
        self._pivots = _eliminate(self._band, self._down, exits.copy())

    def log_occupation(self, log_source: Floats) -> Floats:
        """The mean time in each state, when states are entered from outside at the rates `source`."""
        return _substitute(self._band, self._down, self._pivots, log_source.copy(), 0)

    def log_stationary(self) -> Floats:
        """The stationary weights of a chain without exits. States below a point of no return get none."""
        bottom = int(np.flatnonzero(self._pivots == 0)[-1])
        pivots, log_source = self._pivots.copy(), np.full(len(self._pivots), -np.inf)
        pivots[bottom], log_source[bottom] = 1, 0
        return _substitute(self._band, self._down, pivots, log_source, bottom)


@kernel
def _eliminate(band: Floats, down: int, exits: Floats) -> Floats:
    """Remove the states from the top down, rerouting what passed through each. Returns the pivots."""
    pivots, up = np.zeros(len(band)), band.shape[1] - down - 1
    for state in range(len(band) - 1, -1, -1):
        pivots[state] = exits[state] + band[state, :down].sum()
        for rise in range(1, min(up, state) + 1):
            if pivots[state] > 0:
                share = band[state - rise, down + rise] / pivots[state]
                exits[state - rise] += share * exits[state]
                for fall in range(1, down + 1):
                    band[state - rise, down + rise - fall] += share * band[state, down - fall]
    return pivots


@kernel
def _substitute(band: Floats, down: int, pivots: Floats, values: Floats, bottom: int) -> Floats:
    up = band.shape[1] - down - 1
    for state in range(len(band) - 1, bottom, -1):
        for fall in range(1, min(down, state) + 1):
            passed = values[state] + np.log(band[state, down - fall] / pivots[state])
            values[state - fall] = np.logaddexp(values[state - fall], passed)
    for state in range(bottom, len(band)):
        values[state] -= np.log(pivots[state])
        for rise in range(1, min(up, state) + 1):
            arriving = values[state - rise] + np.log(band[state - rise, down + rise] / pivots[state])
            values[state] = np.logaddexp(values[state], arriving)
    return values
