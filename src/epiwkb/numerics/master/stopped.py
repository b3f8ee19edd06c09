"""One outbreak as a chain on a box, in which the states where it is over are never left.

The box grows until little enough leaves it. What does leave is dropped, and so bounds the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.system import System
from epiwkb.numerics.master.box import Box
from epiwkb.numerics.master.chain import chain
from epiwkb.numerics.master.outcome import Allowance, Outcome, TooBig, TooLong

_BYTES_A_STATE_AND_COLUMN = 60
"""While the chain is built, for each reaction and each species."""
_SECONDS_A_STATE_AND_CHANNEL = 3e-7
_BOLD, _CAUTIOUS = 1.6, 1.25
"""Factors that a side moves out by, when it loses more or less than the root of what it may."""
_TOLERABLE = 1e-9
"""A loss at which the last box still answers, if the next cannot be afforded."""


@dataclass(frozen=True)
class Stopped:
    """`moves[i, j]` is the rate from state i to state j. The states are sorted by `values`, their last coordinate."""

    states: Ints
    moves: scipy.sparse.csr_array
    leaks: Floats
    """The rate out of each side of the box, with a row for each entry of `Box.ends`, and a column for each state."""
    is_over: Flags
    start: int

    @property
    def values(self) -> Ints:
        return self.states[-1]

    @property
    def rates(self) -> Floats:
        """Of leaving each state."""
        return self.moves.sum(axis=1) + self.leaks.sum(axis=0)


Solver = Callable[[Stopped], tuple[Outcome, Floats]]
"""It also returns the probability that left by each side."""


def on_growing_box(
    system: System, gone: tuple[int, ...], box: Box, solve: Solver, goal: float, allowance: Allowance
) -> Outcome:
    """Solve until at most `goal` leaves the box."""
    best: Outcome | None = None
    while True:
        try:
            best, lost = solve(_stopped(system, gone, box, allowance))
        except (TooLong, TooBig):
            if best is None or best.dropped > _TOLERABLE:
                raise
            return best
        too_near = box.open & (lost.reshape(box.ends.shape) > goal / lost.size)
        if not too_near.any():
            return best
        factors = np.where(lost.reshape(box.ends.shape) > np.sqrt(goal), _BOLD, _CAUTIOUS)
        box = box.widened(np.where(too_near, factors, 1))


def _stopped(system: System, gone: tuple[int, ...], box: Box, allowance: Allowance) -> Stopped:
    size = box.possible_states(system)
    allowance.require_bytes(size * _BYTES_A_STATE_AND_COLUMN * sum(system.changes.shape))
    allowance.spend(size * _SECONDS_A_STATE_AND_CHANNEL * len(system.channels))
    whole = chain(system, box.ends[0], box.ends[1], system.start)
    is_over = (system.counts(whole.states)[list(gone)] == 0).all(axis=0) & bool(gone)
    moves = scipy.sparse.csr_array(scipy.sparse.diags_array(1.0 * ~is_over) @ whole.moves)
    moves.eliminate_zeros()
    start = whole.index(system.start)
    kept = np.sort(breadth_first_order(moves, start, return_predecessors=False))
    kept = kept[np.argsort(whole.states[-1, kept], kind="stable")]
    states = whole.states[:, kept]
    system.require_valid_rates(system.counts(states[:, whole.negative[kept] & ~is_over[kept]]))
    leaks = _leaks(system, box, states) * ~is_over[kept]
    return Stopped(states, moves[kept][:, kept], leaks, is_over[kept], int(np.flatnonzero(kept == start)[0]))


def _leaks(system: System, box: Box, states: Ints) -> Floats:
    """A jump that passes two sides at once is put down to the first."""
    leaks, columns = np.zeros((box.ends.size, states.shape[1])), np.arange(states.shape[1])
    for jump, rate in zip(system.channel_jumps, system.channel_rates(states), strict=True):
        targets = states + jump[:, None]
        is_past = np.r_[targets < box.ends[0, :, None], targets > box.ends[1, :, None]]
        leaks[is_past.argmax(axis=0), columns] += rate * is_past.any(axis=0)
    return leaks
