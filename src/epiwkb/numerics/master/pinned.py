"""Solve a chain that has slow parts, without losing digits to them.

Sparse LU gets a pivot as a difference, whose relative error is ε times the mean number of jumps that
the chain makes before it leaves. In a well that is left once in 1e16 jumps, no digit remains. So a few
states, one in each well, are *pinned*: held out of the factorisation.

Each visit to a pin starts an excursion, which ends at the next pin. Excursions are short, so the
times that they spend in each state are found accurately, however small. The pins then make a small
chain of their own, which is solved without any subtraction.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import SolverFailure

_EPSILON = float(np.finfo(float).eps)
_MOST_JUMPS = 1e7
"""On average, from any state to a pin. Past this a well has been missed, and rounding would pass 1e-9."""
_MOST_ADDED_PINS, _ON_A_LINE = 4, 40
"""A long flat stretch needs many, and on a line each costs next to nothing."""
_TRACE = 1e-150
_LEAK = 1e-15
"""Each state loses this share of its rate, so that a missed well shows as 1e15 jumps, and not as a zero pivot."""

_MOST_DIRECT, _MOST_AS_FALLBACK = 10_000, 100_000
"""States that sparse LU takes in three or more dimensions: in a fraction of a second, and in half a minute."""
_THIN, _MOST_THIN = 4, 1_200_000
"""Planes, and the states times the planes, whose factors take about a gigabyte."""
_RESIDUAL = 1e-13
"""What iteration aims at, as a share of each state's flux."""


def pinned_in(states: Ints, moves: scipy.sparse.csr_array, exits: Floats, pins: list[int]) -> "Pinned":
    """By iteration where that is faster, and by sparse LU if it fails and there is room. `states` has a column each."""
    # A lattice that is a few planes thick, as with a switch, fills in little more than a plane does.
    thickness = math.prod(sorted((np.ptp(states, axis=1) + 1).tolist())[:-2])
    is_flat = thickness == 1 or (thickness <= _THIN and thickness * len(exits) <= _MOST_THIN)
    if not is_flat and len(exits) > _MOST_DIRECT:
        try:
            return Pinned(moves, exits, pins, iterates=True)
        except SolverFailure:
            if len(exits) > _MOST_AS_FALLBACK:
                raise
    return Pinned(moves, exits, pins)


class Pinned:
    """`moves[i, j]` is the rate from state i to j, and `exits[i]` the rate at which i leaves for good.

    Attributes:
        pins: Those given, in order, and any that had to be added.
        floor: The share of the greatest flux through a state, below which `rounding` does not hold.
        longest_time: The greatest mean time, from any state, to a pin or an exit.
    """

    def __init__(self, moves: scipy.sparse.csr_array, exits: Floats, pins: list[int], iterates: bool = False) -> None:
        self.pins, self._iterates = list(dict.fromkeys(pins)), iterates
        self._rates = moves.sum(axis=1) + exits
        is_line = moves.nnz <= 2 * len(exits)
        for _ in range((_ON_A_LINE if is_line else _MOST_ADDED_PINS) + 1):
            self._factor(moves)
            jumps = np.abs(self._solve(self._rates[self._free], "T"))
            if jumps.max(initial=0) < _MOST_JUMPS:
                break
            self._add_pin(jumps)
        else:
            raise SolverFailure("the chain has too many slow parts for sparse LU")
        self._most_jumps = max(1.0, jumps.max(initial=0))
        self.floor: float = getattr(self._lu, "floor", 0.0)
        self.longest_time = float(self._solve(np.ones(len(jumps)), "T").max(initial=0))

        # For each pin and unit of time in it: the time that its excursions spend in each free state, ...
        from_pins = moves[self.pins]
        self._excursions = np.array([self._solve(row) for row in from_pins[:, self._free].toarray()])
        # ... and the rates at which they end at each pin, and at an exit.
        self._to_pins = moves[self._free][:, self.pins]
        self._between = from_pins[:, self.pins].toarray() + self._excursions @ self._to_pins
        self._exits = exits[self.pins] + self._excursions @ exits[self._free]

    @property
    def rounding(self) -> float:
        """A bound on the relative error of each result so far. It grows by each equation's own at every jump."""
        return (_LEAK + 10 * _EPSILON + getattr(self._lu, "residual", 0.0)) * self._most_jumps

    def stationary(self, returns_to: int | None = None) -> Floats:
        """The stationary law, if whatever exits starts again at its last pin, or at pin number `returns_to`."""
        between = self._between.copy()
        # A trace goes to the first pin in any case, so that every pin leads there.
        between[:, 0] += _TRACE * self._exits
        if returns_to is not None:
            between[:, returns_to] += self._exits
        # The time in the other pins, for each unit of time in the first.
        others = _occupation(between[1:, 1:], between[1:, 0], between[0, 1:])
        weights = self._from_pins(np.r_[1, others] / max(1, others.max(initial=0)), 0)
        return weights / weights.sum()

    def occupation(self, source: Floats) -> Floats:
        """The mean time in each state before the exit, when states are entered from outside as `source` says."""
        first = self._solve(source[self._free])
        at_pins = _occupation(self._between, self._exits, source[self.pins] + first @ self._to_pins)
        return self._from_pins(at_pins, first)

    def _from_pins(self, at_pins: Floats, before_any_pin: Floats | float) -> Floats:
        values = np.empty(len(self._rates))
        with np.errstate(all="ignore"):
            values[self.pins], values[self._free] = at_pins, at_pins @ self._excursions + before_any_pin
        if not np.isfinite(values).all():
            raise SolverFailure("a rate between the chain's wells is below the smallest float")
        return values

    def _factor(self, moves: scipy.sparse.csr_array) -> None:
        self._free = np.setdiff1d(np.arange(len(self._rates)), self.pins)
        self._lu: Any = None  # Free the last factors first.
        rates, between = (1 + _LEAK) * self._rates[self._free], moves[self._free][:, self._free]
        if self._iterates:
            from epiwkb.numerics.master.iterative import Iterative  # It loads a compiler.

            self._lu = Iterative(rates, between, _RESIDUAL)
            return
        matrix = scipy.sparse.csc_array(scipy.sparse.diags_array(rates) - between.T)
        # An M-matrix needs no pivoting. One thread keeps the result the same on any number of cores.
        try:
            with threadpool_limits(1):
                if len(self._free):
                    self._lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise SolverFailure(f"SuperLU: {error}") from None

    def _solve(self, right: Floats, transposed: str = "N") -> Floats:
        return right if self._lu is None else self._lu.solve(right, transposed)

    def _add_pin(self, jumps: Floats) -> None:
        """Pin the state that is visited most, from the one that is furthest from every pin."""
        visits = np.abs(self._solve(1.0 * (jumps == jumps.max()))) * self._rates[self._free]
        self.pins.append(int(self._free[np.argmax(visits)]))


def _occupation(between: Floats, exits: Floats, source: Floats) -> Floats:
    """The mean time in each state of a small dense chain, by the elimination in `elimination`."""
    between, exits, source = between.copy(), exits.copy(), source.copy()
    pivots, times = np.empty(len(exits)), np.empty(len(exits))
    with np.errstate(all="ignore"):
        for k in reversed(range(len(exits))):
            pivots[k] = exits[k] + between[k, :k].sum()
            onwards = between[k, :k] / pivots[k]
            exits[:k] += between[:k, k] * (exits[k] / pivots[k])
            between[:k, :k] += np.outer(between[:k, k], onwards)
            source[:k] += source[k] * onwards
        for k in range(len(exits)):
            times[k] = (source[k] + times[:k] @ between[:k, k]) / pivots[k]
    return times
