"""What the leaping kernels work on: arrays of shape (rows, LANES), each row of which is one vector.

A *flag* is a row of ones and zeros, so that to multiply by it masks a row.
"""

from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.numerics.stepping.lanes import inline, load, pointer_to, reinterpret, store, where

FEW = 20.0
"""A channel that changes a smaller count takes its events one by one. A larger is overdrawn once in 1e7 leaps."""

LANES = 16
"""Two registers of AVX-512. No result depends on it, since a lane draws only the random numbers that it uses."""

# Rows of `Work.lanes`.
NOW, HORIZON, SPAN = range(3)
"""The time reached, the time that no step may pass, and how far off that was when it was set."""
STEP, LONGEST_NEXT, STILL = range(3, 6)
"""This step's length, the most for the next, and the most over which the time itself changes the rates little."""
CREDIT, RECORD = range(6, 8)
"""The work that the lane may still do, and the most that the last coordinate has been."""
IS_ACTIVE, LEAPS, IS_OVER, IS_INVALID = range(8, 12)
"""Flags."""
LEAPS_TAKEN, TIME_LEAPT, WORK_DONE = range(12, 15)
"""Running totals, over every walker that the lane has had."""
LANE_ROWS = 15


class Network(NamedTuple):
    """What is fixed. The changes are sparse: channel c has the entries from `firsts[c]` to `firsts[c + 1]`."""

    rates: int
    """The address of `source.rates_source`'s function."""
    settling: int
    """And of `source.settling_source`'s, or 0 if the rates are steady."""
    variation: int
    """And of `source.variation_source`'s, or 0 if no rate changes smoothly with the time."""
    constants: Floats
    firsts: Ints
    species: Ints
    steps: Floats
    """Of each entry: the species that it changes, and by how much."""
    first_needs: Ints
    needs: Ints
    least: Floats
    """Likewise: the species that a channel needs to be large in order to be leaped, and how large."""
    in_conditions: Ints
    """The species that an event's condition reads."""
    roles: Ints
    """For each species, one of the three below."""
    gone: Ints
    """The species that end a run when all are zero."""
    free: Ints
    matrix: Floats
    offset: Floats
    denominator: float
    """As in `System`. The last of `free` is the followed species."""
    followed_steps: Floats
    can_fall: bool
    """Its change in each channel, and whether its peak is wanted and may be past."""
    has_settings: bool
    """Whether an event changes a count."""
    tolerance: float
    longest: float
    """Of a step: as a share of the shortest stay in any species, and in units of time."""
    quiet_from: float


ONLY_COUNTED, READ_BY_ITS_OWN, READ_BY_OTHERS = range(3)
"""A species that no rate reads and nothing lowers, one that only the channels which change it read, and any other."""


class Work(NamedTuple):
    block: Floats
    """An exact stepper's, for the random generators and for firing events."""
    faults: Floats
    """One row, of what firing the events returned."""
    lanes: Floats
    times: Floats
    """Of the exact channels: see `exact.take_events`."""
    counts: Floats
    """A row for each species. Then come the inputs that a lane holds, and last the time: it is what the rates read."""
    rates: Floats
    """A row for each channel, and then a flag for whether every event's condition is as it was."""
    is_leaped: Floats
    """A flag for each channel."""
    exact: Ints
    """Room for a list of the channels that some lane does not leap."""
    by_channel: Floats
    by_species: Floats
    """Scratch. The first axis is for several arrays."""


@inline
def row(array: Floats, index: int) -> Any:
    return load(pointer_to(array), np.int64(index) * LANES, LANES)


@inline
def put(array: Floats, index: int, lanes: Any) -> None:
    store(pointer_to(array), np.int64(index) * LANES, lanes)


@inline
def flag(mask: Any) -> Any:
    return where(mask, 1.0, 0.0)


@inline
def add_events(network: Network, counts: Floats, channel: int, events: Any) -> None:
    for entry in range(network.firsts[channel], network.firsts[channel + 1]):
        species = network.species[entry]
        put(counts, species, row(counts, species) + network.steps[entry] * events)


@inline
def generator_in(block: Floats) -> tuple[Any, Any]:
    return reinterpret(row(block, 0)), reinterpret(row(block, 1))


@inline
def put_generator(block: Floats, random: tuple[Any, Any], mask: Any) -> None:
    """The lanes outside the mask keep the state that they had."""
    put(block, 0, where(mask, reinterpret(random[0]), row(block, 0)))
    put(block, 1, where(mask, reinterpret(random[1]), row(block, 1)))
