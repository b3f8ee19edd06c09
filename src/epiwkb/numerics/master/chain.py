"""The master equation state by state, on the part of a box that can be reached."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.system import System

_NEGLIGIBLE = 1e-12
"""The probability of a state at which a negative rate cannot be said to be met."""


@dataclass(frozen=True)
class Chain:
    """`moves[i, j]` is the rate from state i to state j. `states` has a sorted column for each.

    From each state, `lost` is the rate out of the box and `absorbed` the rate to extinction.
    `negative` marks the states at which some rate is below zero, and was taken as zero.
    """

    states: Ints
    moves: scipy.sparse.csr_array
    lost: Floats
    absorbed: Floats
    negative: Flags

    def index(self, state: Ints) -> int:
        return int(np.abs(self.states - state[:, None]).sum(axis=0).argmin())

    def require_valid_where_likely(self, system: System, probability: Floats) -> None:
        """Refuse a negative rate, unless its state has no real probability.

        A law such as c (c − 1) in a concentration is negative at counts that the model never comes near.
        """
        system.require_valid_rates(system.counts(self.states[:, self.negative & ~(probability < _NEGLIGIBLE)]))


def chain(system: System, low: Ints, high: Ints, start: Ints, gone: Sequence[int] = ()) -> Chain:
    """The states from `low` to `high` that `start` leads to, without those where all of `gone` are zero."""
    shape = tuple(high - low + 1)
    states = np.indices(shape).reshape(system.dimension, -1) + low[:, None]
    as_written = system.rates(states)
    negative = (as_written.min(axis=0) < 0) & np.isfinite(as_written.sum(axis=0))
    size = states.shape[1]
    moves, lost, absorbed = scipy.sparse.csr_array((size, size)), np.zeros(size), np.zeros(size)
    for jump, rate in zip(system.channel_jumps, system.channel_rates(states), strict=True):
        targets = states + jump[:, None]
        extinct = (system.counts(targets)[list(gone)] == 0).all(axis=0) & bool(gone)
        within = ((targets >= low[:, None]) & (targets <= high[:, None])).all(axis=0)
        absorbed += np.where(extinct, rate, 0)
        lost += np.where(~extinct & ~within, rate, 0)
        rows = np.flatnonzero(within & ~extinct & (rate > 0))
        columns = np.ravel_multi_index(tuple(targets[:, rows] - low[:, None]), shape)
        moves += scipy.sparse.csr_array((rate[rows], (rows, columns)), shape=(size, size))
    first = np.ravel_multi_index(tuple(start - low), shape)
    kept = np.sort(breadth_first_order(moves, first, return_predecessors=False))
    # The way to extinction leads through the least likely states, so there every rate matters.
    system.require_valid_rates(system.counts(states[:, kept if gone else kept[~negative[kept]]]))
    return Chain(states[:, kept], moves[kept][:, kept], lost[kept], absorbed[kept], negative[kept])
