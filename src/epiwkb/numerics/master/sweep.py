"""The law of an outbreak in which no state can recur, in one sweep over the chain of jumps.

If some weights φ have φ · r ≥ 1 for every jump r, then the *level* φ · n rises with each event. The chance of ever
being in a state is then complete once all the lower levels are done:

    π(n + r) += π(n) T_r(n) / T(n),     where T is the total rate.

Only sums and products of positive numbers occur, so a small probability keeps its digits. A state whose chance is
under the *cut* is dropped, and the sum of those chances bounds the error of every probability.

The states of one level are a sorted list of *keys*, each with a field of bits for every coordinate. A jump adds one
number to every key, and so keeps their order: a level's successors are merged, and are never sorted or hashed.
What is measured is the most that the last coordinate has been. If that can fall, its record is one more field.

It generalises the final sizes of Black and Ross (2015), J. Theor. Biol., doi:10.1016/j.jtbi.2014.11.029.
"""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.process.lattice import potential
from epiwkb.model.process.system import System
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.master.chain import NEGLIGIBLE
from epiwkb.numerics.master.outcome import Allowance, Outcome, TooLong
from epiwkb.numerics.stepping.stepper import STATE, chances_stepper

_LANES = 64
_KEY_BITS = 62
_MOST_OUTCOMES = 2**23
"""Values of the measure, from its start on."""
_WORK_A_CALL = 1e8
"""Between returns to Python, which sees an interrupt."""
_WORK_A_LEVEL = 100
"""However few its states are. A unit of work is one state through one channel."""
_SECONDS_A_WORK = 4e-9
_SECONDS_A_BYTE = 1e-9
"""Of memory that is touched for the first time."""

# Entries of `_Front.totals`, and the reasons for which the kernel returns early.
_LEVEL, _WORK, _DROPPED, _DURATION, _GREATEST, _STATUS = range(6)
_CROWDED, _INVALID, _OUT_OF_RANGE = 1, 2, 3


class _Plan(NamedTuple):
    address: int
    block: Floats
    constants: Floats
    chances: Floats
    origins: Ints
    shifts: Ints
    """A coordinate is its origin, plus the field that begins at its shift."""
    margins: Ints
    """Rows of the least and greatest field from which no jump can overflow."""
    bits: int
    has_record: bool
    key_jumps: Ints
    level_jumps: Ints
    """For each channel."""
    cut: float


class _Front(NamedTuple):
    """The levels that are not yet done. Each has a row of `keys` and `masses`, of which `lengths` are in use."""

    keys: Ints
    masses: Floats
    lengths: Ints
    rows: Ints
    """Level l is in row `rows[l mod (len(rows) − 1)]`. The last is a spare, to merge into."""
    flows: Floats
    """Out of each state of the present level, by channel."""
    outcomes: Floats
    totals: Floats


def sweep(system: System, gone: tuple[int, ...], least: int, cut: float, allowance: Allowance) -> Outcome:
    """The system must have a `potential`. Outcomes of `least` or less are given as `least`."""
    stepper = chances_stepper(system, _LANES, gone)
    plan = _Plan(stepper.address, stepper.block(), stepper.constants, *_layout(system), cut)
    slots = int(plan.level_jumps.max()) + 1
    front = _Front(
        np.zeros((slots + 1, 1), np.int64),
        np.ones((slots + 1, 1)),
        np.zeros(slots + 1, np.int64),
        np.arange(slots + 1),
        np.zeros((len(system.channels), 1)),
        np.zeros(_MOST_OUTCOMES),
        np.zeros(_STATUS + 1),
    )
    record = least - plan.origins[-1] if plan.has_record else 0
    if record >= 1 << plan.bits:
        raise TooLong("the count asked about is too far from the start to be packed into a key")
    front.keys[0], front.lengths[0] = ((system.start - plan.origins) << plan.shifts).sum() + record, 1

    while front.lengths.any():
        before = front.totals[_WORK]
        _sweep(plan, front, int(system.start[-1]), before + _WORK_A_CALL)
        allowance.spend(_SECONDS_A_WORK * (front.totals[_WORK] - before))
        if front.totals[_STATUS] == _INVALID:
            stepper.explain_fault(plan.block)
        if front.totals[_STATUS] == _OUT_OF_RANGE:
            raise TooLong("its counts range too widely")
        if front.totals[_STATUS] == _CROWDED:
            front = _with_more_room(front, allowance)
    seen = np.flatnonzero(front.outcomes[: int(front.totals[_GREATEST]) + 1])
    dropped, duration, levels = front.totals[[_DROPPED, _DURATION, _LEVEL]].tolist()
    return Outcome(system.start[-1] + seen, front.outcomes[seen], dropped, duration, steps=levels)


def _layout(system: System) -> tuple[Floats, Ints, Ints, Ints, int, bool, Ints, Ints]:
    jumps, has_record = system.channel_jumps, bool((system.channel_jumps[:, -1] < 0).any())
    bits = _KEY_BITS // (system.dimension + has_record)
    shifts = bits * (has_record + np.arange(system.dimension)[::-1])
    origins = np.maximum(system.start - (1 << bits) // 2, 0)
    # No jump takes a count below zero, so a field that starts there needs no margin.
    lowest = np.where(origins > 0, -jumps.min(axis=0), 0)
    margins = np.array([lowest, (1 << bits) - 1 - jumps.max(axis=0)])
    chances = np.zeros((1 + len(jumps), _LANES))
    return chances, origins, shifts, margins, bits, has_record, jumps @ (1 << shifts), jumps @ potential(system)


def _with_more_room(front: _Front, allowance: Allowance) -> _Front:
    """Twice the room. Only what is in use is copied, so that memory that is never needed is never touched."""
    held = front.keys.nbytes + front.masses.nbytes + front.flows.nbytes
    allowance.require_bytes(3 * held)
    allowance.spend(_SECONDS_A_BYTE * 2 * held)
    keys, masses, flows = (
        np.empty((len(array), 2 * array.shape[1]), array.dtype) for array in (front.keys, front.masses, front.flows)
    )
    for row, length in enumerate(front.lengths):
        keys[row, :length], masses[row, :length] = front.keys[row, :length], front.masses[row, :length]
    return front._replace(keys=keys, masses=masses, flows=flows)


@leaf
def _sweep(plan: _Plan, front: _Front, start: int, most_work: float) -> None:
    totals, lengths, slots, channels = front.totals, front.lengths, len(front.rows) - 1, len(plan.key_jumps)
    totals[_STATUS] = 0
    while totals[_WORK] < most_work and max(lengths) > 0:
        level = int(totals[_LEVEL])
        row = front.rows[level % slots]
        if max(lengths) + channels * lengths[row] > front.keys.shape[1]:
            totals[_STATUS] = _CROWDED
            return
        for first in range(0, lengths[row], _LANES):
            _branch(plan, front, row, first, start)
            if totals[_STATUS]:
                return
        for channel in range(channels):
            _merge(plan, front, row, channel, (level + plan.level_jumps[channel]) % slots)
        totals[_WORK] += _WORK_A_LEVEL + channels * lengths[row]
        totals[_LEVEL], lengths[row] = level + 1, 0


@leaf
def _branch(plan: _Plan, front: _Front, row: int, first: int, start: int) -> None:
    """Fill `flows` for up to _LANES states from number `first` on, and settle those that end or are dropped."""
    count, field = min(_LANES, front.lengths[row] - first), (1 << plan.bits) - 1
    keys, masses = front.keys[row, first : first + count], front.masses[row, first : first + count]
    for axis in range(len(plan.shifts)):
        coordinates, shift, origin = plan.block[STATE + axis], plan.shifts[axis], plan.origins[axis]
        least, most, is_outside = plan.margins[0, axis], plan.margins[1, axis], False
        for lane in range(count):
            value = (keys[lane] >> shift) & field
            is_outside |= (value < least) | (value > most)
            coordinates[lane] = origin + value
        coordinates[count:] = coordinates[0]
        if is_outside:
            front.totals[_STATUS] = _OUT_OF_RANGE
            return
    call(plan.address, plan.block, plan.constants, plan.chances)

    waits, duration = plan.chances[0], 0.0
    for lane in range(count):
        if waits[lane] > 0 and masses[lane] >= plan.cut:
            duration += masses[lane] * waits[lane]
        else:
            _settle(front, plan.origins[-1] + (keys[lane] & field) - start, masses[lane], waits[lane])
            masses[lane] = 0.0
    front.totals[_DURATION] += duration
    for channel in range(len(front.flows)):
        flows, chances = front.flows[channel, first : first + count], plan.chances[1 + channel]
        for lane in range(count):
            flows[lane] = masses[lane] * chances[lane]


@leaf
def _settle(front: _Front, outcome: int, mass: float, wait: float) -> None:
    """A state that has ended is counted, however unlikely. One with an invalid rate is dropped if it is unlikely."""
    if wait == 0 and outcome < _MOST_OUTCOMES:
        front.outcomes[outcome] += mass
        front.totals[_GREATEST] = max(front.totals[_GREATEST], outcome)
    elif wait == 0:
        front.totals[_STATUS] = _OUT_OF_RANGE
    elif wait > 0 or mass < NEGLIGIBLE:
        front.totals[_DROPPED] += mass
    else:
        front.totals[_STATUS] = _INVALID


@leaf
def _merge(plan: _Plan, front: _Front, row: int, channel: int, slot: int) -> None:
    """Add what leaves `row` by `channel` to the level in `slot`."""
    target, spare = front.rows[slot], front.rows[-1]
    sources, flows, jump, field = front.keys[row], front.flows[channel], plan.key_jumps[channel], (1 << plan.bits) - 1
    old_keys, old_masses, old_length = front.keys[target], front.masses[target], front.lengths[target]
    keys, masses = front.keys[spare], front.masses[spare]
    # Unsigned indices spare the test for a negative one.
    old, made, one, last_key = np.uint64(0), np.uint64(0), np.uint64(1), -1
    for source in range(front.lengths[row]):
        if not flows[source] > 0:
            continue
        key = sources[source] + jump
        if plan.has_record:
            key += max(((key >> plan.bits) & field) - (key & field), 0)
        while old < old_length and old_keys[old] <= key:
            last_key = keys[made] = old_keys[old]
            masses[made] = old_masses[old]
            old, made = old + one, made + one
        if key == last_key:
            masses[made - one] += flows[source]
        else:
            last_key = keys[made] = key
            masses[made] = flows[source]
            made += one
    while old < old_length:
        keys[made], masses[made] = old_keys[old], old_masses[old]
        old, made = old + one, made + one
    front.rows[slot], front.rows[-1] = spare, target
    front.lengths[spare], front.lengths[target] = made, 0
