"""The master equation state by state, on a finite state projection that grows until its edges do not matter.

A jump out of the projection is sent back to the well that it came from. That misplaces at most the flux out, times the
time that it would have taken to return, unless it was on its way to another well. Each open side is moved out until
neither matters.

See Munsky and Khammash (2006), J. Chem. Phys. 124, 044104, and for a stationary law Gupta, Mikelson and Khammash
(2017), J. Chem. Phys. 147, 154101.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import require_time
from epiwkb.dynamics.traps import most_beside, traps
from epiwkb.errors import NoAnswer
from epiwkb.model.process.system import System
from epiwkb.numerics.master.chain import Chain, chain
from epiwkb.numerics.master.pinned import Pinned, pinned_in
from epiwkb.numerics.master.projection import Projection, first_projection

_DEVIATIONS = 8
"""About the attractors, in the first projection. That is enough for a Gaussian."""
_FAR_TOO_NEAR = 1e-5
_BOLD, _CAUTIOUS = 2.0, 1.4
"""Factors that a side moves out by, when it misplaces more or less than _FAR_TOO_NEAR."""
_NEARLY_WHOLE = 4
"""In many dimensions, a projection that has one in so many of all the states would soon have grown to them all."""
_WELLS_LENIENCY = 1e4
"""The weights of deep wells may be this much less certain than the tolerance on the edges, which is strict."""
_TRAP_MARGIN = 10
"""An import may fail to take hold, so a trap can be held for several times 1 / (its escape rate)."""


class TooLarge(Exception):
    """The lattice outgrew what was allowed. `projection` is the one that was not solved."""

    def __init__(self, projection: Projection) -> None:
        self.projection = projection


@dataclass(frozen=True)
class Solved:
    """`weights` has a value for each state of `chain`: its probability, or the mean time in it before extinction."""

    chain: Chain
    pinned: Pinned
    weights: Floats
    cut: float
    """A bound on the share of the weights that the projection's edges misplace."""

    def marginal(self, system: System, species: int, weights: Floats | None = None) -> tuple[Ints, Floats]:
        """The counts of `species`, and the sum at each of `weights`, which are by default its own."""
        counts, which = np.unique(system.counts(self.chain.states)[species].round().astype(int), return_inverse=True)
        return counts, np.bincount(which, self.weights if weights is None else weights).astype(float)


def stationary(
    system: System, tolerance: float, fits: Callable[[Projection], bool], projection: Projection | None = None
) -> Solved:
    def solve(projection: Projection) -> tuple[Solved, Floats]:
        states = chain(system, projection.ends[0], projection.ends[1], projection.anchors[-1])
        pinned = pinned_in(states.states, states.moves, states.lost, _pins(system, states, projection))
        probability = pinned.stationary()
        misplaced = by_side(system, states, projection, probability) * pinned.longest_time
        misplaced += _lost_to_traps(system, states, projection, probability)
        doubt = _doubt_between_wells(states, projection, pinned, probability)
        cut = (
            float(misplaced.sum())
            + doubt
            + _unresolved_flux(states, pinned, probability) * _longest_stay(states, pinned)
        )
        return Solved(states, pinned, probability, cut), misplaced + projection.open * doubt / _WELLS_LENIENCY

    solved = _grown(system, solve, projection or starting_projection(system), tolerance, fits)
    solved.chain.require_valid_where_likely(system, solved.weights)
    return solved


def until_extinction(
    system: System, gone: list[int], start: Ints, tolerance: float, fits: Callable[[Projection], bool]
) -> Solved:
    """The mean time in each state, from `start` until all of `gone` are zero."""

    def solve(projection: Projection) -> tuple[Solved, Floats]:
        states = chain(system, projection.ends[0], projection.ends[1], start, gone)
        if _closed_classes(states):
            raise NoAnswer(f"{system}: some runs never die out, so the mean time is infinite.")
        pinned = pinned_in(states.states, states.moves, states.absorbed + states.lost, _wells(states, projection))
        times = pinned.occupation(1.0 * (np.arange(len(states.lost)) == states.index(start)))
        # The flux of these times is the chance that a run leaves the projection before it dies out.
        lost = by_side(system, states, projection, times)
        # So is the unresolved flux a chance of having died out, unseen.
        unresolved = _unresolved_flux(states, pinned, times)
        return Solved(states, pinned, times, float(lost.sum()) + unresolved), lost

    return _grown(system, solve, starting_projection(system, gone, start), tolerance, fits)


def starting_projection(system: System, gone: list[int] | None = None, start: Ints | None = None) -> Projection:
    projection = first_projection(system, _DEVIATIONS)
    if start is not None:
        projection = projection.including(start)
    return projection.down_to_zero([axis for axis, species in enumerate(system.free) if species in (gone or [])])


def _grown(
    system: System,
    solve: Callable[[Projection], tuple[Solved, Floats]],
    projection: Projection,
    tolerance: float,
    fits: Callable[[Projection], bool],
) -> Solved:
    while fits(projection):
        require_time()
        if system.dimension > 2 and (whole := projection.whole()) and fits(whole):
            projection = (
                whole
                if whole.possible_states(system) < _NEARLY_WHOLE * projection.possible_states(system)
                else projection
            )
        solved, misplaced = solve(projection)
        too_near = projection.open & ~(misplaced <= tolerance / misplaced.size)
        if not too_near.any():
            return solved
        del solved  # Its factors are most of the memory.
        projection = projection.widened(np.where(too_near, np.where(misplaced > _FAR_TOO_NEAR, _BOLD, _CAUTIOUS), 1))
    raise TooLarge(projection)


def _doubt_between_wells(states: Chain, projection: Projection, pinned: Pinned, probability: Floats) -> float:
    """The most that the law would move, if all that leaves the projection were on its way to one and the same well.

    The slowest state is left out. It is a well only if it is a trap, and `_lost_to_traps` has a closer bound for those.
    """
    anchors, slowest = [states.index(anchor) for anchor in projection.anchors], np.argmin(states.rates)
    wells = [number for number, pin in enumerate(pinned.pins) if pin in anchors or pin != slowest]
    moved = max(float(np.abs(pinned.stationary(well) - probability).sum()) / 2 for well in wells or [0])
    return max(moved - pinned.rounding, 0.0)


def _unresolved_flux(states: Chain, pinned: Pinned, weights: Floats) -> float:
    """What the equations may fail by in all, at the states whose flux is below the solver's floor."""
    return float(pinned.floor * pinned.rounding * (weights * states.rates).max() * len(weights))


def _longest_stay(states: Chain, pinned: Pinned) -> float:
    return pinned.longest_time + _TRAP_MARGIN / float(states.rates[pinned.pins].min())


def _wells(states: Chain, projection: Projection) -> list[int]:
    """The states at the attractors, and the slowest state of all: with rare imports, the one free of disease."""
    return [*(states.index(anchor) for anchor in projection.anchors[::-1]), int(np.argmin(states.rates))]


def by_side(system: System, states: Chain, projection: Projection, weights: Floats) -> Floats:
    """The flux out of each side, laid out as `Projection.ends`. A state within a jump of two sides counts for both."""
    leaking = states.lost > 0
    at, flux = states.states[:, leaking], (weights * states.lost)[leaking]
    reach = np.array([-system.channel_jumps.min(axis=0), system.channel_jumps.max(axis=0)])
    is_near = np.abs(at - projection.ends[:, :, None]) < reach[:, :, None]
    return (is_near @ flux) * projection.open


def _lost_to_traps(system: System, states: Chain, projection: Projection, probability: Floats) -> Floats:
    """What the flux out of each side would weigh, if all of it were on its way to a trap."""
    flux, weight = by_side(system, states, projection, probability), np.zeros(projection.ends.shape)
    for trap in traps(system):
        # Along each axis, the side that the trap's species fall towards.
        slope = system.sum_of(trap.species)[0]
        towards = np.array([slope > 0, slope < 0])
        entering = np.minimum(flux, most_beside(system, trap) * trap.entry_rate)
        weight += towards * entering * _TRAP_MARGIN / trap.escape_rate
    return weight


def _closed_classes(states: Chain) -> list[Ints]:
    """The sets of states that are never left. A jump out of the projection counts as leaving."""
    count, labels = connected_components(states.moves, connection="strong")
    moves = states.moves.tocoo()
    is_open = np.zeros(count, bool)
    is_open[labels[moves.row[labels[moves.row] != labels[moves.col]]]] = True
    is_open[labels[states.absorbed + states.lost > 0]] = True
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(~is_open)[:2]]


def _pins(system: System, states: Chain, projection: Projection) -> list[int]:
    """The wells, with one first that every state leads to."""
    classes = _closed_classes(states)
    places = [system.describe(system.counts(states.states[:, each[0]])) for each in classes]
    if len(classes) > 1:
        raise NoAnswer(
            f"{system}: it ends for good either about {places[0]} or about {places[1]}, so it has no one "
            "long-run distribution. Use `epiwkb simulate`."
        )
    if classes and len(classes[0]) == 1:
        raise NoAnswer(f"{system}: {places[0]} is an absorbing state. Use `epiwkb simulate`.")
    wells = _wells(states, projection)
    if not classes:  # Every state leads out of the projection, and so to the first pin.
        return wells
    return [well for well in wells if well in classes[0]] or [int(classes[0][0])]
