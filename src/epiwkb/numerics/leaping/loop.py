"""Take walkers forward in steps. In each, a lane either takes a turn of exact events, or leaps:

    the exact channels for half the step,   the leaped ones for the whole of it,   the exact ones for the other half

That is Strang's splitting, whose error is of second order. No step passes a deadline, or a change of a schedule.
"""

import math

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.leaping import exact
from epiwkb.numerics.leaping.choosing import LEAP_COST, choose_leaps
from epiwkb.numerics.leaping.leap import leap
from epiwkb.numerics.leaping.rows import (
    CREDIT,
    HORIZON,
    IS_ACTIVE,
    IS_INVALID,
    IS_OVER,
    LANES,
    LEAPS,
    LEAPS_TAKEN,
    LONGEST_NEXT,
    NOW,
    RECORD,
    SPAN,
    STEP,
    STILL,
    TIME_LEAPT,
    WORK_DONE,
    Network,
    Work,
    flag,
    put,
    row,
)
from epiwkb.numerics.leaping.variation import hold_time_still
from epiwkb.numerics.stepping import stepper, walk
from epiwkb.numerics.stepping.lanes import everywhere, maximum, minimum, where
from epiwkb.numerics.stepping.streams import NEVER, seed_lane


@leaf
def advance(
    network: Network,
    work: Work,
    walkers: Floats,
    has_ended: Flags,
    credit: float,
    deadlines: Floats,
    seen: Floats,
    key: Ints,
    streams: int,
) -> bool:
    """Each walker does work worth about `credit` events, or reaches the last deadline. Returns False at a fault.

    `seen` gets its last coordinate at each deadline that it reaches, and keeps those that it had passed.
    """
    count, lanes = walkers.shape[1], work.lanes
    for first in range(0, count, LANES):
        width = min(LANES, count - first)
        for lane in range(LANES):
            seed_lane(work.block, lane, key, streams + first + lane)
            _load(network, work, lane, walkers, first + min(lane, width - 1))
            lanes[CREDIT, lane] = credit if lane < width else 0.0
        for index in range(len(deadlines)):
            while _begin_step(network, work, deadlines[index]):
                _step(network, work)
            if not everywhere(row(lanes, IS_INVALID) < 0.5):
                return False
            for lane in range(width):
                if walkers[walk.TIME, first + lane] <= deadlines[index]:
                    seen[index, first + lane] = work.counts[network.free[-1], lane]
        for lane in range(width):
            _store(network, work, lane, walkers, first + lane)
            has_ended[first + lane] = lanes[IS_OVER, lane] > 0 or lanes[NOW, lane] >= deadlines[-1]
            lanes[WORK_DONE, lane] += credit - lanes[CREDIT, lane]
    return True


@leaf
def _begin_step(network: Network, work: Work, deadline: float) -> bool:
    """Fire any events, and find the rates. Returns whether any lane goes on."""
    lanes, counts = work.lanes, work.counts
    now = row(lanes, NOW)
    horizon = where(now < network.quiet_from, min(deadline, network.quiet_from), deadline)
    if network.settling:
        _settle(network, work)
        horizon = minimum(horizon, row(work.block, stepper.WINDOW_END))
    in_time = flag(now < deadline)
    highest = maximum(row(counts, network.free[-1]), row(lanes, RECORD))
    put(lanes, RECORD, where(in_time > 0.5, highest, row(lanes, RECORD)))
    put(lanes, IS_OVER, maximum(row(lanes, IS_OVER), exact.has_died_out(network, work, now)))
    is_active = in_time * (1.0 - row(lanes, IS_OVER)) * flag(row(lanes, CREDIT) > 0.0)
    if everywhere(is_active < 0.5) or not everywhere(row(lanes, IS_INVALID) < 0.5):
        return False
    put(lanes, IS_ACTIVE, is_active)
    put(lanes, SPAN, where(now < row(lanes, HORIZON), row(lanes, SPAN), horizon - now))
    put(lanes, HORIZON, horizon)
    put(counts, len(counts) - 1, now)
    if network.variation:
        hold_time_still(network, work)
    call(network.rates, counts, network.constants, work.rates)
    total = least = 0.0 * now
    for channel in range(len(work.is_leaped)):
        total, least = total + row(work.rates, channel), minimum(row(work.rates, channel), least)
    exact.note_faults(work, least, total, is_active)
    return bool(everywhere(row(lanes, IS_INVALID) < 0.5))


@leaf
def _step(network: Network, work: Work) -> None:
    lanes, times, time_row = work.lanes, work.times, len(work.counts) - 1
    choose_leaps(network, work)
    now, horizon, is_active = row(lanes, NOW), row(lanes, HORIZON), row(lanes, IS_ACTIVE) > 0.5
    leaps, total, exact_channels = row(lanes, LEAPS) > 0.5, 0.0 * now, 0.0 * now
    for channel in range(len(work.is_leaped)):
        total = total + row(work.rates, channel)
        exact_channels = exact_channels + row(lanes, IS_ACTIVE) - row(work.is_leaped, channel)
    step, has_exact = where(leaps, row(lanes, STEP), 0.0), exact_channels > 0.5
    end = where(horizon - now <= step, horizon, now + step)
    middle, turn_end = now + 0.5 * step, minimum(horizon, now + row(lanes, STILL))

    # If rates read it, the exact channels see the time at the middle of what they are likely to cover.
    turn = minimum(turn_end - now, minimum(exact.EVENTS_A_TURN / total, NEVER))
    put(work.counts, time_row, now + 0.5 * where(leaps, 0.5 * step, turn))
    put(times, exact.CLOCK, now)
    put(times, exact.LAST_EVENT, now)
    put(times, exact.END, where(is_active & has_exact, where(leaps, middle, turn_end), now))
    exact.take_events(network, work)
    reached = row(times, exact.CLOCK)
    if not everywhere(row(lanes, LEAPS) < 0.5):
        leap(network, work)
        goes_on = leaps & has_exact & (row(lanes, IS_OVER) + row(lanes, IS_INVALID) < 0.5)
        put(work.counts, time_row, now + 0.75 * step)
        put(times, exact.CLOCK, middle)
        put(times, exact.END, where(goes_on, end, middle))
        exact.take_events(network, work)
        reached = where(leaps, end, reached)
        put(lanes, CREDIT, row(lanes, CREDIT) - LEAP_COST * row(lanes, LEAPS))
        put(lanes, LEAPS_TAKEN, row(lanes, LEAPS_TAKEN) + row(lanes, LEAPS))
        put(lanes, TIME_LEAPT, row(lanes, TIME_LEAPT) + step)

    # A run in which nothing more can happen has waited for ever. It ended with its last event.
    is_over = is_active & ((row(lanes, IS_OVER) > 0.5) | (reached >= NEVER))
    put(lanes, IS_OVER, where(is_over, 1.0, row(lanes, IS_OVER)))
    put(lanes, NOW, where(is_over, row(times, exact.LAST_EVENT), reached))
    # A step is work even if nothing happens in it, so that a budget bounds the time.
    put(lanes, CREDIT, row(lanes, CREDIT) - row(lanes, IS_ACTIVE))


@leaf
def _settle(network: Network, work: Work) -> None:
    """In the lanes whose window has ended. With conditions on the counts, that is after every step."""
    block, lanes, species, dimension = work.block, work.lanes, len(network.roles), len(network.free)
    now = row(lanes, NOW)
    put(block, stepper.CLOCK, now)
    if len(network.in_conditions):
        put(block, stepper.WINDOW_END, now)
    if everywhere(now < row(block, stepper.WINDOW_END)):
        return
    for axis in range(dimension):
        put(block, stepper.STATE + axis, row(work.counts, network.free[axis]))
    call(network.settling, block, network.constants, work.faults)
    put(lanes, IS_INVALID, maximum(row(lanes, IS_INVALID), flag(row(work.faults, 0) > 0.0)))
    for each in range(species if network.has_settings else 0):
        count = network.offset[each] + 0.0 * now
        for axis in range(dimension):
            if network.matrix[each, axis]:
                count = count + network.matrix[each, axis] * row(block, stepper.STATE + axis)
        put(work.counts, each, count / network.denominator)
    for held in range(len(work.counts) - 1 - species):
        put(work.counts, species + held, row(block, stepper.STATE + dimension + held))


@leaf
def _load(network: Network, work: Work, lane: int, walkers: Floats, walker: int) -> None:
    lanes, dimension = work.lanes, len(network.free)
    lanes[NOW, lane] = lanes[HORIZON, lane] = work.block[stepper.WINDOW_END, lane] = walkers[walk.TIME, walker]
    lanes[LONGEST_NEXT, lane] = lanes[STILL, lane] = math.inf
    lanes[RECORD, lane], lanes[IS_OVER, lane] = walkers[walk.RECORD, walker], 0.0
    for species in range(len(network.roles)):
        count = network.offset[species]
        for axis in range(dimension):
            count += network.matrix[species, axis] * walkers[walk.COORDINATES + axis, walker]
        work.counts[species, lane] = count / network.denominator
    for carried in range(dimension, len(walkers) - walk.COORDINATES):
        work.block[stepper.STATE + carried, lane] = walkers[walk.COORDINATES + carried, walker]


@leaf
def _store(network: Network, work: Work, lane: int, walkers: Floats, walker: int) -> None:
    walkers[walk.TIME, walker], walkers[walk.RECORD, walker] = work.lanes[NOW, lane], work.lanes[RECORD, lane]
    for axis in range(len(network.free)):
        walkers[walk.COORDINATES + axis, walker] = work.counts[network.free[axis], lane]
    for carried in range(len(network.free), len(walkers) - walk.COORDINATES):
        walkers[walk.COORDINATES + carried, walker] = work.block[stepper.STATE + carried, lane]
