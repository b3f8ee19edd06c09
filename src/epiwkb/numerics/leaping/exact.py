"""The channels that are not leaped take their events one by one, by Gillespie's direct method."""

import math
from typing import Any

from epiwkb.common.arrays import Floats, Ints
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.leaping.rows import (
    CREDIT,
    IS_INVALID,
    IS_OVER,
    LEAPS,
    RECORD,
    Network,
    Work,
    flag,
    generator_in,
    put,
    put_generator,
    row,
)
from epiwkb.numerics.stepping.lanes import everywhere, fma, inline, maximum, minimum, where
from epiwkb.numerics.stepping.streams import below, draw, waiting_time

CLOCK, END, LAST_EVENT = range(3)
"""Rows of `Work.times`."""
EVENTS_A_TURN = 32
"""Of a lane that does not leap, before it asks again whether to."""


@leaf
def take_events(network: Network, work: Work) -> None:
    """From CLOCK to END, which CLOCK then is. The time that the rates read stands still.

    A lane stops sooner if its run is over. One that does not leap also stops after its turn, or if a condition turns.
    """
    lanes, times, sums, channels = work.lanes, work.times, work.by_channel[0], len(work.is_leaped)
    clock, end, leaps = row(times, CLOCK), row(times, END), row(lanes, LEAPS)
    running, taken = flag(clock < end), 0
    listed = work.exact[: _list_exact_channels(work, running)]
    while not everywhere(running < 0.5):
        call(network.rates, work.counts, network.constants, work.rates)
        total = least = 0.0 * running
        for channel in listed:
            rate = where(row(work.is_leaped, channel) < 0.5, row(work.rates, channel), 0.0)
            total, least = total + rate, minimum(rate, least)
            put(sums, channel, total)
        has_turned = running * (1.0 - row(work.rates, channels))
        running = running * (1.0 - note_faults(work, least, total, running)) * (1.0 - has_turned * (1.0 - leaps))

        first, random = draw(generator_in(work.block))
        second, random = draw(random)
        put_generator(work.block, random, (running > 0.5) & (total > 0.0))
        when = clock + waiting_time(first, total)
        fires = running * flag((when < end) & (total > 0.0))
        clock = where(fires > 0.5, when, where(running > 0.5, end, clock))
        _fire_one(network, work, listed, sums, where(fires > 0.5, below(total, second), math.inf))
        put(times, LAST_EVENT, where(fires > 0.5, clock, row(times, LAST_EVENT)))
        put(lanes, CREDIT, row(lanes, CREDIT) - fires)
        highest = maximum(row(work.counts, network.free[-1]), row(lanes, RECORD))
        put(lanes, RECORD, where(fires > 0.5, highest, row(lanes, RECORD)))

        is_over = fires * has_died_out(network, work, clock)
        put(lanes, IS_OVER, maximum(row(lanes, IS_OVER), is_over))
        taken += 1
        has_more = flag(row(lanes, CREDIT) > 0.0) if taken < EVENTS_A_TURN else 0.0 * leaps
        running = fires * (1.0 - is_over) * maximum(leaps, has_more) * (1.0 - row(lanes, IS_INVALID))
    put(times, CLOCK, clock)


@inline
def _list_exact_channels(work: Work, running: Any) -> int:
    """Those that some running lane does not leap, which in a large outbreak are few. Returns their number."""
    count = 0
    for channel in range(len(work.is_leaped)):
        if not everywhere(running <= row(work.is_leaped, channel)):
            work.exact[count] = channel
            count += 1
    return count


@inline
def note_faults(work: Work, least: Any, total: Any, among: Any) -> Any:
    """From the least of some rates and their total: a flag for a rate that is negative or not finite.

    It is also added to IS_INVALID.
    """
    is_invalid = where((least >= 0.0) & (total < 1e300), 0.0, among)
    put(work.lanes, IS_INVALID, maximum(row(work.lanes, IS_INVALID), is_invalid))
    return is_invalid


@inline
def has_died_out(network: Network, work: Work, clock: Any) -> Any:
    left = 0.0 * row(work.lanes, LEAPS) + (1.0 if len(network.gone) == 0 else 0.0)
    for species in network.gone:
        left = left + row(work.counts, species)
    return flag((left < 0.5) & (network.quiet_from <= clock))


@inline
def _fire_one(network: Network, work: Work, listed: Ints, sums: Floats, target: Any) -> None:
    """The first channel whose running sum passes the target, if any does.

    One that would overdraw a count is a fault, and is taken back, so that the state before it can be explained.
    """
    overdraws = _jump(network, work.counts, listed, sums, target, 1.0) < 0.0
    if not everywhere(flag(overdraws) < 0.5):
        _jump(network, work.counts, listed, sums, where(overdraws, target, math.inf), -1.0)
        put(work.lanes, IS_INVALID, where(overdraws, 1.0, row(work.lanes, IS_INVALID)))


@inline
def _jump(network: Network, counts: Floats, listed: Ints, sums: Floats, target: Any, sign: float) -> Any:
    """Returns the least count that it touched, or 0."""
    least = was_passed = flag(target < 0.0)
    for channel in listed:
        is_passed = where(target < row(sums, channel), sign, 0.0)
        chosen, was_passed = is_passed - was_passed, is_passed
        for entry in range(network.firsts[channel], network.firsts[channel + 1]):
            species = network.species[entry]
            count = fma(network.steps[entry], chosen, row(counts, species))
            put(counts, species, count)
            least = minimum(count, least)
    return least
