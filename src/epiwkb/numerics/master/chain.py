"""The master equation state by state, on the part of a projection that can be reached."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.process.system import System

NEGLIGIBLE = 1e-12
"""The probability of a state at which a negative rate cannot be said to be met."""


@dataclass(frozen=True)
class Chain:
    """`moves[i, j]` is the rate from state i to state j. `states` has a sorted column for each.

    From each state, `lost` is the rate out of the projection and `absorbed` the rate to extinction.
    `negative` marks the states at which some rate is below zero, and was taken as zero.
    """

    states: Ints
    moves: scipy.sparse.csr_array
    lost: Floats
    absorbed: Floats
    negative: Flags

    @property
    def rates(self) -> Floats:
        """Of leaving each state."""
        return self.moves.sum(axis=1) + self.lost + self.absorbed

    def index(self, state: Ints) -> int:
        return int(np.abs(self.states - state[:, None]).sum(axis=0).argmin())

    def require_valid_where_likely(self, system: System, probability: Floats) -> None:
        """Refuse a negative rate, unless its state has no real probability.

        A law such as c (c − 1) in a concentration is negative at counts that the model never comes near.
        """
        system.require_valid_rates(system.counts(self.states[:, self.negative & ~(probability < NEGLIGIBLE)]))


def chain(system: System, low: Ints, high: Ints, start: Ints, gone: Sequence[int] = ()) -> Chain:
    """The states from `low` to `high` that `start` leads to, without those where all of `gone` are zero."""
    shape, states = tuple(high - low + 1), _possible_states(system, low, high)
    keys, size = np.ravel_multi_index(tuple(states - low[:, None]), shape), states.shape[1]
    as_written = system.rates(states)
    negative = (as_written.min(axis=0) < 0) & np.isfinite(as_written.sum(axis=0))
    del as_written

    def numbers_of(some: Ints) -> Ints:
        return np.searchsorted(keys, np.ravel_multi_index(tuple(some - low[:, None]), shape))

    moves, lost, absorbed = scipy.sparse.csr_array((size, size)), np.zeros(size), np.zeros(size)
    for jump, rate in zip(system.channel_jumps, system.channel_rates(states), strict=True):
        targets = states + jump[:, None]
        counts = system.counts(targets)
        # A jump that overdraws is refused below, unless its state cannot be reached.
        rate = np.where((counts >= 0).all(axis=0), rate, 0)
        extinct = (counts[list(gone)] == 0).all(axis=0) & bool(gone)
        within = ((targets >= low[:, None]) & (targets <= high[:, None])).all(axis=0)
        absorbed += np.where(extinct, rate, 0)
        lost += np.where(~extinct & ~within, rate, 0)
        rows = np.flatnonzero(within & ~extinct & (rate > 0))
        places = rows.astype(np.int32), numbers_of(targets[:, rows]).astype(np.int32)
        moves += scipy.sparse.csr_array((rate[rows], places), shape=(size, size))
    first = numbers_of(start[:, None])[0]
    kept = np.sort(breadth_first_order(moves, first, return_predecessors=False))
    # The way to extinction leads through the least likely states, so there every rate matters.
    system.require_valid_rates(system.counts(states[:, kept if gone else kept[~negative[kept]]]))
    return Chain(states[:, kept], moves[kept][:, kept], lost[kept], absorbed[kept], negative[kept])


def _possible_states(system: System, low: Ints, high: Ints) -> Ints:
    """The states of the projection with no negative count, in sorted order.

    They are built up a coordinate at a time, and a beginning that cannot be completed is dropped at once. With a
    conserved total and d coordinates, the whole projection can be d! times larger.
    """
    states = np.zeros((0, 1), np.int64)
    most = np.maximum(system.matrix * low, system.matrix * high)
    for axis in range(system.dimension):
        values = np.arange(low[axis], high[axis] + 1)
        states = np.vstack([np.repeat(states, len(values), axis=1), np.tile(values, states.shape[1])])
        is_possible = np.ones(states.shape[1], bool)
        for weights, rest in zip(system.matrix, system.offset + most[:, axis + 1 :].sum(axis=1), strict=True):
            is_possible &= rest + weights[: axis + 1] @ states >= 0
        states = states[:, is_possible]
    return states
