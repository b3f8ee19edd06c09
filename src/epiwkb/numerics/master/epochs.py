"""One outbreak whose rates are constant between known times: under schedules, and events that the time sets off.

The law is carried from one *epoch* to the next. In each:

    1. Apply the event that begins it, if that changes any count.
    2. List the states that can be reached, within the projection. Each has the record of the last coordinate with it.
    3. Move the law on by uniformisation. If the epoch has no end, solve for the mean time x in each state:
       (D − Gᵀ) x = p, where D holds the total rates and G the rates between states.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
import sympy
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.special import gammaln, xlog1py, xlogy

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.process.system import System
from epiwkb.model.spec.kinks import Drawn
from epiwkb.model.spec.moves import rounded
from epiwkb.model.spec.network import SIZE
from epiwkb.model.spec.printing import vectorise
from epiwkb.model.spec.timing import Event
from epiwkb.model.structure.ending import Ending
from epiwkb.model.structure.timetable import Epoch, changing_counts, timetable_of
from epiwkb.numerics.master.outcome import Allowance, Outcome, TooBig, TooLong
from epiwkb.numerics.master.projection import Projection
from epiwkb.numerics.master.stopped import are_over
from epiwkb.numerics.master.uniformisation import evolved, spread

_SECONDS_A_LAYER, _SECONDS_A_MOVE = 3e-4, 3e-7
"""Of the search for the states, which goes out from the known ones a jump at a time."""
_BYTES_A_MOVE = 150
_SECONDS_A_FACTOR_ENTRY = 5e-8
"""States that can recur form a block of the LU factors. One of n states in a plane has about n^1.5 entries."""


class RecordedLaw(NamedTuple):
    states: Ints
    """A column for each: its coordinates, and then the most that the last of them has been."""
    probability: Floats


class _Chain(NamedTuple):
    """`moves[i, j]` is the rate from i to j. After the `states` comes one more for each side of the projection."""

    states: Ints
    moves: scipy.sparse.csr_array
    is_over: Flags


def through_epochs(
    system: System, ending: Ending, until: float, least: int, goal: float, allowance: Allowance, projection: Projection
) -> tuple[Outcome, Floats]:
    """Records of `least` or less are given as `least`. It also returns the probability that left by each side."""
    epochs = timetable_of(system).before(until)
    law = RecordedLaw(np.r_[system.start, max(system.start[-1], least)][:, None], np.ones(1))
    ended: list[RecordedLaw] = []
    lost, cut_off, duration, steps = np.zeros(projection.ends.size), 0.0, 0.0, 0.0
    can_leave = False
    for epoch in epochs:
        for event in changing_counts(system, epoch):
            law = after_event(system, event, law, allowance)
            side = _side_passed(projection, law.states)
            can_leave |= bool((side < len(lost)).any())
            lost += np.bincount(side, law.probability, len(lost) + 1)[:-1]
            law = RecordedLaw(law.states[:, side == len(lost)], law.probability[side == len(lost)])
        if not len(law.probability):
            break
        gone = ending.species if epoch.end > ending.quiet_from * (1 + 1e-9) else ()
        chain, before = _chain(system, epoch, gone, law, projection, allowance)
        can_leave |= chain.moves[:, -len(lost) :].nnz > 0
        is_running = np.r_[~chain.is_over, [False] * len(lost)]
        if (length := min(epoch.end, until) - epoch.begin) < np.inf:
            after, time, dropped, taken = evolved(
                chain.moves, before, is_running, length, goal / len(epochs), allowance
            )
        else:
            after, time, dropped, taken = _to_the_end(chain.moves, before, is_running, allowance)
        duration, cut_off, steps = duration + time, cut_off + dropped, steps + taken
        inside, lost = after[: -len(lost)], lost + after[-len(lost) :]
        ended.append(RecordedLaw(chain.states[-1:, chain.is_over], inside[chain.is_over]))
        law = RecordedLaw(chain.states[:, ~chain.is_over], inside[~chain.is_over])

    values, which = np.unique(np.concatenate([each.states[-1] for each in (*ended, law)]), return_inverse=True)
    probability = np.bincount(which, np.concatenate([each.probability for each in (*ended, law)])).astype(float)
    return Outcome(values, probability, lost.sum() + cut_off, duration, steps, has_every_value=not can_leave), lost


def after_event(system: System, event: Event, law: RecordedLaw, allowance: Allowance) -> RecordedLaw:
    """Each state becomes one for every way that the event's binomial draws can fall."""
    model, probability = system.model, law.probability
    assigned = rounded(event.assignments, model.counts)
    formulas = [assigned.get(count, count) for count in model.counts]
    symbols, values = list(model.counts), np.r_[law.states[-1:], system.counts(law.states[:-1])]
    names: dict[sympy.Expr, sympy.Symbol] = {}

    def numbers(parts: list[sympy.Expr]) -> Floats:
        function = vectorise([part.xreplace(names) for part in parts], (*symbols, *model.constants, SIZE))
        return function(*values[1:], *system.constants)

    for draw in sorted({draw for each in formulas for draw in each.atoms(Drawn)}, key=lambda draw: draw.args[-1]):
        people, share, share_left = numbers(list(draw.args[:-1]))
        if not ((share >= 0) & (share <= share_left + 1e-12)).all():
            raise TooLong("an event's shares are not between 0 and 1")
        ways = people.astype(int) + 1
        allowance.require_bytes(_BYTES_A_MOVE * float(ways.sum()))
        allowance.spend(_SECONDS_A_MOVE * float(ways.sum()))
        source, k = spread(ways)
        n = people[source]
        chance = np.minimum(share / np.maximum(share_left, np.finfo(float).tiny), 1)[source]
        log_ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
        log_chance = log_ways + xlogy(k, chance) + xlog1py(n - k, -chance)
        source, k, log_chance = (each[log_chance > -np.inf] for each in (source, k, log_chance))
        probability = probability[source] * np.exp(log_chance)
        names[draw] = sympy.Symbol(f"drawn{len(names)}", integer=True)
        symbols, values = [*symbols, names[draw]], np.r_[values[:, source], k[None]]

    counts, records = numbers(formulas), values[0]
    if not (counts >= 0).all():
        raise TooLong("an event could make a count negative")
    coordinates = counts[system.free].round().astype(np.int64)
    return RecordedLaw(np.r_[coordinates, [np.maximum(records.astype(np.int64), coordinates[-1])]], probability)


def _side_passed(projection: Projection, states: Ints) -> Ints:
    """The first of `Projection.ends` that each is past, or else their number."""
    low, high = projection.ends[:, :, None]
    return np.r_[states[:-1] < low, states[:-1] > high, np.ones((1, states.shape[1]), bool)].argmax(axis=0)


def _chain(
    system: System, epoch: Epoch, gone: tuple[int, ...], law: RecordedLaw, projection: Projection, allowance: Allowance
) -> tuple[_Chain, Floats]:
    """On all that the `law` leads to, and that law on the same states."""
    low, high = np.c_[projection.ends, [projection.ends[0, -1], max(projection.ends[1, -1], law.states[-1].max())]]
    if (size := np.prod(high - low + 1.0)) > 2**62:
        raise TooBig(size)
    shape, sides = tuple(high - low + 1), projection.ends.size

    def keys_of(states: Ints) -> Ints:
        return np.ravel_multi_index(tuple(states - low[:, None]), shape, mode="clip")

    def states_of(keys: Ints) -> Ints:
        return np.array(np.unravel_index(keys, shape)) + low[:, None]

    new = np.unique(keys_of(law.states))
    seen, pieces = set(new.tolist()), []
    while len(new):
        allowance.spend(_SECONDS_A_LAYER + _SECONDS_A_MOVE * len(new) * len(system.channels))
        allowance.require_bytes(_BYTES_A_MOVE * len(seen) * len(system.channels))
        source, targets, rates = _moves(system, epoch, gone, states_of(new))
        side = _side_passed(projection, targets)
        # A side's key is past those of all the states.
        target_keys = np.where(side < sides, int(size) + side, keys_of(targets))
        pieces.append((new[source], target_keys, rates))
        fresh = set(target_keys[side == sides].tolist()) - seen
        seen |= fresh
        new = np.array(sorted(fresh), np.int64)

    keys = np.r_[np.array(sorted(seen), np.int64), int(size) + np.arange(sides)]
    sources, targets, rates = map(np.concatenate, zip(*pieces, strict=True))
    places = np.searchsorted(keys, sources), np.searchsorted(keys, targets)
    moves, states = scipy.sparse.csr_array((rates, places), shape=(len(keys), len(keys))), states_of(keys[:-sides])
    probability = np.bincount(np.searchsorted(keys, keys_of(law.states)), law.probability, len(keys))
    return _Chain(states, moves, are_over(system, gone, states[:-1])), probability.astype(float)


def _moves(system: System, epoch: Epoch, gone: tuple[int, ...], states: Ints) -> tuple[Ints, Ints, Floats]:
    """For each jump that can happen: the number of its state, where it leads, and its rate."""
    variables = np.array([epoch.known[variable] for variable in system.model.variables])
    rates = system.rates_of_counts(system.counts(states[:-1]), epoch.inside, variables)
    rates = np.where(are_over(system, gone, states[:-1]), 0, rates)
    by_channel = np.array(system.by_channel(rates))
    channel, source = np.nonzero(by_channel)
    targets = states[:-1, source] + system.channel_jumps[channel].T
    if not (((rates >= 0) & (rates < np.inf)).all() and system.allows(targets).all()):
        raise TooLong("a rate is negative, is not finite or overdraws, at a state that can be reached")
    return source, np.r_[targets, [np.maximum(states[-1, source], targets[-1])]], by_channel[channel, source]


def _to_the_end(
    moves: scipy.sparse.csr_array, law: Floats, is_running: Flags, allowance: Allowance
) -> tuple[Floats, float, float, float]:
    """As `evolved` gives, for a time without end."""
    rates = moves.sum(axis=1)
    # These labels fall along every move from one block to another, so in their order the factors hardly fill in.
    blocks = connected_components(moves, connection="strong")[1]
    moving = np.flatnonzero(rates > 0)
    moving = moving[np.argsort(-blocks[moving], kind="stable")]
    allowance.spend(_SECONDS_A_FACTOR_ENTRY * float((np.bincount(blocks) ** 1.5).sum()))
    edges = moves.tocoo()
    if not np.isin(blocks[moving], blocks[edges.row[blocks[edges.row] != blocks[edges.col]]]).all():
        raise TooLong("from some states it never ends")
    times = np.zeros(len(law))
    if len(moving):
        matrix = scipy.sparse.csc_array(scipy.sparse.diags_array(rates[moving]) - moves[moving][:, moving].T)
        times[moving] = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0).solve(law[moving])
    final = np.where(rates > 0, 0, law + times @ moves)
    # Only a pivot is found by a subtraction. What that loses shows in the total, and is counted as so many steps.
    steps = len(moving) + abs(final.sum() - law.sum()) / max(law.sum(), np.finfo(float).tiny) / np.finfo(float).eps
    return final, np.inf if final[is_running].any() else float(times.sum()), 0.0, steps
