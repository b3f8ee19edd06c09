"""One outbreak as a chain on a projection, in which the states where it is over are never left.

The projection grows until little enough leaves it. What does leave is dropped, and so bounds the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.errors import NoAnswer, OutOfTime
from epiwkb.model.process.system import System
from epiwkb.numerics.master.chain import NEGLIGIBLE, chain
from epiwkb.numerics.master.outcome import Allowance, Outcome, TooBig, TooLong
from epiwkb.numerics.master.projection import Projection

_BYTES_A_STATE_AND_COLUMN = 60
"""While the chain is built, for each reaction and each species."""
_SECONDS_A_STATE_AND_CHANNEL = 3e-7
_BOLD, _CAUTIOUS = 1.6, 1.25
"""Factors that a side moves out by, when it loses more or less than the root of what it may."""
_TOLERABLE = 1e-9
"""A loss at which the last projection still answers, if the next cannot be afforded."""


@dataclass(frozen=True)
class Stopped:
    """`moves[i, j]` is the rate from state i to state j. The states are sorted by `values`, their last coordinate."""

    states: Ints
    moves: scipy.sparse.csr_array
    leaks: Floats
    """The rate out of each side of the projection, shape (entries of `Projection.ends`, states).

    A last row takes away whatever reaches a state with a negative rate.
    """
    is_over: Flags
    start: int
    invalid: Ints
    """The states that have a negative rate."""

    @property
    def values(self) -> Ints:
        return self.states[-1]

    @property
    def rates(self) -> Floats:
        """Of leaving each state."""
        return self.moves.sum(axis=1) + self.leaks.sum(axis=0)


Solver = Callable[[Stopped], tuple[Outcome, Floats]]
"""It also returns the probability that left by each side."""


def solved_on(
    system: System, gone: tuple[int, ...], projection: Projection, solve: Solver, allowance: Allowance, must_end: bool
) -> tuple[Outcome, Floats]:
    """The outcome, and the probability that left by each side."""
    stopped = _stopped(system, gone, projection, allowance)
    if must_end:
        _require_a_way_out(system, stopped)
    outcome, lost = solve(stopped)
    if lost[-1] > NEGLIGIBLE:
        system.require_valid_rates(system.counts(stopped.invalid))
    return outcome, lost[:-1]


def on_growing_projection(
    solve_on: Callable[[Projection], tuple[Outcome, Floats]], projection: Projection, goal: float
) -> Outcome:
    """Solve until at most `goal` leaves the projection."""
    best: Outcome | None = None
    while True:
        try:
            best, lost = solve_on(projection)
        except (TooLong, TooBig, OutOfTime):
            if best is None or best.dropped > _TOLERABLE:
                raise
            return best
        by_side = lost.reshape(projection.ends.shape)
        too_near = projection.open & (by_side > goal / by_side.size)
        if not too_near.any():
            return best
        projection = projection.widened(np.where(too_near, np.where(by_side > np.sqrt(goal), _BOLD, _CAUTIOUS), 1))


def are_over(system: System, gone: tuple[int, ...], states: Ints) -> Flags:
    """Whether all of `gone` are zero in each. If there are none, it is never over."""
    return (system.counts(states)[list(gone)] == 0).all(axis=0) & bool(gone)


def _stopped(system: System, gone: tuple[int, ...], projection: Projection, allowance: Allowance) -> Stopped:
    size = projection.possible_states(system)
    allowance.require_bytes(size * _BYTES_A_STATE_AND_COLUMN * sum(system.changes.shape))
    allowance.spend(size * _SECONDS_A_STATE_AND_CHANNEL * len(system.channels))
    whole = chain(system, projection.ends[0], projection.ends[1], system.start)
    is_over = are_over(system, gone, whole.states)
    is_invalid, goes_on = ~is_over & whole.negative, ~is_over & ~whole.negative
    moves = scipy.sparse.csr_array(scipy.sparse.diags_array(1.0 * goes_on) @ whole.moves)
    moves.eliminate_zeros()
    start = whole.index(system.start)
    kept = np.sort(breadth_first_order(moves, start, return_predecessors=False))
    kept = kept[np.argsort(whole.states[-1, kept], kind="stable")]
    states = whole.states[:, kept]
    leaks = np.r_[_leaks(system, projection, states) * goes_on[kept], [is_invalid[kept] * whole.rates.mean()]]
    first = int(np.flatnonzero(kept == start)[0])
    return Stopped(states, moves[kept][:, kept], leaks, is_over[kept], first, states[:, is_invalid[kept]])


def _require_a_way_out(system: System, stopped: Stopped) -> None:
    exits = np.flatnonzero((stopped.rates == 0) | stopped.leaks.any(axis=0))
    steps = dijkstra(stopped.moves.T, indices=exits, unweighted=True, min_only=True)
    for trapped in np.flatnonzero(np.isinf(steps))[:1]:
        place = system.describe(system.counts(stopped.states[:, trapped]))
        raise NoAnswer(f"{system}: the outbreak need not end, and never does from {place}. Give --until.")


def _leaks(system: System, projection: Projection, states: Ints) -> Floats:
    """A jump that passes two sides at once is put down to the first."""
    leaks, columns = np.zeros((projection.ends.size, states.shape[1])), np.arange(states.shape[1])
    for jump, rate in zip(system.channel_jumps, system.channel_rates(states), strict=True):
        targets = states + jump[:, None]
        is_past = np.r_[targets < projection.ends[0, :, None], targets > projection.ends[1, :, None]]
        leaks[is_past.argmax(axis=0), columns] += rate * is_past.any(axis=0)
    return leaks
