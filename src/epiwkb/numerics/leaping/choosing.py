"""Which channels does a lane leap, and how far? It depends only on what has already happened, and so adds no bias."""

import math
from typing import Any

from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.leaping.rows import (
    FEW,
    HORIZON,
    IS_ACTIVE,
    LEAPS,
    LONGEST_NEXT,
    NOW,
    ONLY_COUNTED,
    READ_BY_OTHERS,
    RECORD,
    SPAN,
    STEP,
    STILL,
    Network,
    Work,
    add_events,
    flag,
    put,
    row,
)
from epiwkb.numerics.stepping.lanes import absolute, everywhere, inline, maximum, minimum, sqrt, where

LEAP_COST = 25.0
"""A leap takes as long as about so many exact events."""
_WORTH_A_LEAP = 2 * LEAP_COST
"""Events. It is more than the cost, since few events are where a leap is least accurate."""
_SAG = 0.4
"""Near a peak, how far the mean path may bend from a straight line, over the noise, for each unit of tolerance."""
_ROUNDED_UP = 1 + 1e-9
"""So that two half spans reach the horizon."""
_NEAR = 4.0
"""Deviations. Noise takes a count no further than this within a step, but once in 30,000."""


@leaf
def choose_leaps(network: Network, work: Work) -> None:
    """From the `rates` at the present counts, set `is_leaped`, STEP and LEAPS."""
    lanes = work.lanes
    _mark_leaped_channels(network, work)
    leaped_rate = 0.0 * row(lanes, NOW)
    for channel in range(len(work.is_leaped)):
        leaped_rate = leaped_rate + row(work.is_leaped, channel) * row(work.rates, channel)
    step = minimum(_shortest_stay(network, work), minimum(row(lanes, LONGEST_NEXT), row(lanes, STILL)))
    # Were a step cut short by the horizon alone, to halve the tolerance would not show its bias.
    step = minimum(step, _ROUNDED_UP * network.tolerance * row(lanes, SPAN))
    # Two even steps to the horizon are better than a long one and a sliver.
    left = row(lanes, HORIZON) - row(lanes, NOW)
    step = where(left <= step, left, minimum(step, 0.5 * left))
    put(lanes, STEP, step)
    put(lanes, LEAPS, row(lanes, IS_ACTIVE) * flag((leaped_rate * step > _WORTH_A_LEAP) & (step < math.inf)))
    is_wary = network.can_fall or len(network.in_conditions) > 0
    while is_wary and not everywhere(row(lanes, LEAPS) < 0.5) and _halve_rash_steps(network, work):
        put(lanes, LEAPS, row(lanes, LEAPS) * flag(leaped_rate * row(lanes, STEP) > _WORTH_A_LEAP))
    # A step that was halved grows back by degrees, which saves halving it afresh each time.
    longest = where(row(lanes, STEP) < step, row(lanes, STEP), row(lanes, LONGEST_NEXT))
    put(lanes, LONGEST_NEXT, (1.0 + row(lanes, IS_ACTIVE)) * longest)
    for channel in range(len(work.is_leaped)):
        put(work.is_leaped, channel, row(work.is_leaped, channel) * row(lanes, LEAPS))


@leaf
def _mark_leaped_channels(network: Network, work: Work) -> None:
    for channel in range(len(work.is_leaped)):
        is_leaped = row(work.lanes, IS_ACTIVE)
        for entry in range(network.first_needs[channel], network.first_needs[channel + 1]):
            is_leaped = is_leaped * flag(row(work.counts, network.needs[entry]) >= network.least[entry])
        put(work.is_leaped, channel, is_leaped)


@inline
def _shortest_stay(network: Network, work: Work) -> Any:
    """Times the tolerance: the least of count / (rate in) and count / (rate out), over the species that matter.

    A small count matters if other channels read it, since they will see it as it is at the middle of the step.
    Any other small count may only not fill far past FEW, since its channels stay exact for the whole step.
    """
    rising, falling, zero = work.by_species[0], work.by_species[1], 0.0 * row(work.lanes, NOW)
    for species in range(len(network.roles)):
        put(rising, species, zero)
        put(falling, species, zero)
    for channel in range(len(work.is_leaped)):
        for entry in range(network.firsts[channel], network.firsts[channel + 1]):
            species, change = network.species[entry], network.steps[entry]
            flow = rising if change > 0 else falling
            put(flow, species, row(flow, species) + abs(change) * row(work.rates, channel))
    fastest = zero
    for species in range(len(network.roles)):
        if network.roles[species] != ONLY_COUNTED:
            count, turnover = row(work.counts, species), maximum(row(rising, species), row(falling, species))
            if network.roles[species] != READ_BY_OTHERS:
                filling = (row(rising, species) - row(falling, species)) * maximum(count, 1.0) * (0.25 / FEW)
                turnover = where(count >= FEW, turnover, filling)
            fastest = maximum(turnover / maximum(count, 1.0), fastest)
    return network.tolerance / fastest


@leaf
def _halve_rash_steps(network: Network, work: Work) -> bool:
    """Look two steps ahead by Euler's method, and return whether any lane's step was halved.

    A step is rash if an event's condition turns by then, or may by chance. So the steps shrink towards that moment,
    until the last events are exact. It is rash too if a peak may lie within it, and the mean path is too curved for a
    Brownian bridge.
    """
    lanes, followed, channels = work.lanes, network.free[-1], len(work.is_leaped)
    step, present, ahead = row(lanes, STEP), work.by_species[0], work.by_channel[0]
    reach, slope = 2.0 * where(row(lanes, LEAPS) > 0.5, step, 0.0), 0.0 * row(lanes, NOW)
    variance, later_slope = slope, slope
    for species in range(len(network.roles)):
        put(present, species, row(work.counts, species))
    for channel in range(channels):
        rate = row(work.is_leaped, channel) * row(work.rates, channel)
        slope = slope + network.followed_steps[channel] * rate
        variance = variance + network.followed_steps[channel] ** 2 * rate
        add_events(network, work.counts, channel, reach * rate)
    call(network.rates, work.counts, network.constants, ahead)
    for species in range(len(network.roles)):
        put(work.counts, species, row(present, species))
    is_rash = 1.0 - row(ahead, channels)
    if network.can_fall:
        for channel in range(channels):
            rate = row(work.is_leaped, channel) * maximum(row(ahead, channel), 0.0)
            later_slope = later_slope + network.followed_steps[channel] * rate
        sag, noise = absolute(later_slope - slope) * step * (1 / 16), sqrt(variance * step)
        margin, move = _NEAR * (4.0 * sag + noise), absolute(slope) * step
        may_peak = (move < margin) & (row(lanes, RECORD) < row(work.counts, followed) + move + margin)
        is_rash = maximum(is_rash, flag(may_peak & (_SAG * network.tolerance * noise < sag)))
    if len(network.in_conditions):
        is_rash = maximum(is_rash, _noise_may_turn(network, work, 0.5 * reach))
    is_rash = is_rash * row(lanes, LEAPS)
    put(lanes, STEP, where(is_rash > 0.5, 0.5 * step, step))
    return not everywhere(is_rash < 0.5)


@inline
def _noise_may_turn(network: Network, work: Work, step: Any) -> Any:
    """A flag: whether a condition turns if the counts that it reads all move up, or down, as far as they may."""
    present, spread, ahead = work.by_species[0], work.by_species[1], work.by_channel[0]
    for species in range(len(network.roles)):
        put(spread, species, 0.0 * step)
    for channel in range(len(work.is_leaped)):
        for entry in range(network.firsts[channel], network.firsts[channel + 1]):
            species, variance = network.species[entry], network.steps[entry] ** 2 * step * row(work.rates, channel)
            put(spread, species, row(spread, species) + variance)
    turns = 0.0 * step
    for sign in (_NEAR, -_NEAR):
        for species in network.in_conditions:
            put(work.counts, species, maximum(row(present, species) + sign * sqrt(row(spread, species)), 0.0))
        call(network.rates, work.counts, network.constants, ahead)
        turns = maximum(turns, 1.0 - row(ahead, len(work.is_leaped)))
    for species in network.in_conditions:
        put(work.counts, species, row(present, species))
    return turns
