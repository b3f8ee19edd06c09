"""Take many runs forward, each by the same number of events or to the same time.

A set of *walkers* is an array with a column for each run, and the rows named below. Between two calls the caller may
drop or copy columns. Every walker gets a new random stream in each call, so copies part at once, and no result
depends on the width of the processor's vectors.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import Ending
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.stepping.inputs import carried_from
from epiwkb.numerics.stepping.listing import constants_of
from epiwkb.numerics.stepping.stepper import (
    CLOCK,
    DEADLINE,
    FAULT,
    HIGH,
    HIGHEST,
    LAST_EVENT,
    LOW,
    STATE,
    STEPS,
    WATCHED,
    WINDOW_END,
    timed_lanes,
    timed_stepper,
)
from epiwkb.numerics.stepping.streams import NEVER, seed_lane

TIME, RECORD, COORDINATES = range(3)
"""A walker's clock, the most that its last coordinate has been, and the first of its coordinates.

After those come the rows that it carries if the model has variables or events.
"""

_EVENTS_A_CALL = 10**8
"""Between returns to Python, which sees an interrupt."""


class _Lanes(NamedTuple):
    address: int
    block: Floats
    constants: Floats
    control: Floats
    key: Ints
    until: float
    quiet_from: float


def walkers_at_start(system: System, count: int, states: Ints | None, time: float, parameters: Floats | None) -> Floats:
    """So many walkers, which take the rows of `states` in turn. By default there is one, the model's start.

    They take the rows of `parameters` likewise, which has a column for each of the model's last variables.
    """
    starts = np.atleast_2d(system.start if states is None else states) * 1.0
    columns = np.array([np.r_[time, start[-1], carried_from(system, start)] for start in starts]).T
    walkers = columns.take(np.arange(count) % len(starts), axis=1)
    if parameters is not None:
        end = COORDINATES + system.dimension + len(system.model.variables)
        walkers[end - parameters.shape[1] : end] = parameters[np.arange(count) % len(parameters)].T
    return walkers


class TooManyEvents(Exception):
    """A `Walk` has passed its limit. Its walkers are left part of the way."""


class Walk:
    """Runs of `system` that end at `until`, or at their `ending`, or when nothing can happen.

    Attributes:
        work: The events that `advance_through` has taken, with those of its idle lanes.
        limit: On that work.
    """

    def __init__(self, system: System, ending: Ending, until: float, key: Ints) -> None:
        self._stepper = stepper = timed_stepper(system, timed_lanes(), ending.species, system.dimension - 1)
        times = until, ending.quiet_from
        self._lanes = _Lanes(stepper.address, stepper.block(), stepper.constants, np.zeros(2), key, *times)
        self.dimension, self._streams = system.dimension, 0
        self.work, self.limit = 0.0, np.inf

    def retune(self, system: System) -> None:
        """To a system that differs only in its numbers: see `model.observed.family.shape_of`."""
        self._stepper = replace(self._stepper, system=system, constants=constants_of(system))
        self._lanes = self._lanes._replace(constants=self._stepper.constants, control=np.zeros(2))

    def at_start(self, count: int, states: Ints | None, time: float, parameters: Floats | None) -> Floats:
        return walkers_at_start(self._stepper.system, count, states, time, parameters)

    def advance_through(self, walkers: Floats, times: Floats) -> Floats:
        """Move the `walkers` on in place to the last of the increasing `times`, by however many events that takes.

        Returns the last coordinate at each, shape (times, walkers).
        """
        lanes, seen = self._lanes, np.empty((len(times), walkers.shape[1]))
        last, scratch = STATE + self.dimension - 1, np.zeros((2, self._stepper.lanes), np.int64)
        self.work += _advance_through(lanes, walkers, times, last, seen, scratch, self._streams, self.limit - self.work)
        if lanes.control[FAULT]:
            self._stepper.explain_fault(lanes.block, lanes.control[FAULT])
        self._streams += walkers.shape[1]
        if self.work > self.limit:
            raise TooManyEvents
        return seen

    def advance(self, walkers: Floats, events: int) -> Flags:
        """Move the `walkers` on in place, and return which have ended."""
        count, lanes = walkers.shape[1], self._stepper.lanes
        has_ended, at_once = np.zeros(count, bool), lanes * max(1, _EVENTS_A_CALL // (lanes * events))
        for first in range(0, count, at_once):
            _advance(self._lanes, walkers, has_ended, first, min(first + at_once, count), events, self._streams)
            if self._lanes.control[FAULT]:
                self._stepper.explain_fault(self._lanes.block, self._lanes.control[FAULT])
        self._streams += count
        return has_ended


@leaf
def _advance(lanes: _Lanes, walkers: Floats, has_ended: Flags, begin: int, end: int, events: int, streams: int) -> None:
    block, control, width = lanes.block, lanes.control, lanes.block.shape[1]
    for first in range(begin, end, width):
        running = min(width, end - first)
        for lane in range(width):
            # A lane without a walker idles, in a state that is known to be valid.
            _load(lanes, lane, walkers, min(first + lane, end - 1), streams)
            _watch(lanes, lane)
            block[DEADLINE, lane] = block[DEADLINE, lane] if lane < running else -1.0
        control[STEPS] = events
        while running:
            call(lanes.address, block, lanes.constants, control)
            if control[FAULT]:
                return
            for lane in range(width):
                if block[DEADLINE, lane] >= 0:
                    _watch(lanes, lane)
                    is_over = block[CLOCK, lane] >= min(lanes.until, NEVER) or block[WATCHED, lane] < block[LOW, lane]
                    if is_over or control[STEPS] == 0:
                        _store(lanes, lane, walkers, first + lane)
                        has_ended[first + lane], block[DEADLINE, lane] = is_over, -1.0
                        running -= 1


@leaf
def _watch(lanes: _Lanes, lane: int) -> None:
    """While imports are yet to come, a lane goes on without any infected, and stops when the last has passed."""
    is_quiet = lanes.block[CLOCK, lane] >= lanes.quiet_from
    lanes.block[LOW, lane] = 0.5 if is_quiet else -np.inf
    lanes.block[DEADLINE, lane] = lanes.until if is_quiet else min(lanes.until, lanes.quiet_from)


@leaf
def _advance_through(
    lanes: _Lanes, walkers: Floats, times: Floats, row: int, seen: Floats, work: Ints, streams: int, most: float
) -> float:
    """A lane that is done takes the next walker, so none waits for the busiest. `row` is the block's that is `seen`.

    It returns the events of all the lanes, and stops once those pass `most`.
    """
    block, control, count = lanes.block, lanes.control, walkers.shape[1]
    owners, passed = work[0], work[1]
    for lane in range(len(owners)):
        owners[lane] = min(lane, count - 1)
        _load(lanes, lane, walkers, owners[lane], streams)
        block[DEADLINE, lane] = times[0] if lane < count else -1.0
    waiting, running, events = len(owners), min(len(owners), count), 0.0
    while running:
        control[STEPS] = steps = min(_EVENTS_A_CALL, np.floor((most - events) / len(owners)) + 1)
        call(lanes.address, block, lanes.constants, control)
        events += (steps - control[STEPS]) * len(owners)
        if control[FAULT] or events > most:
            break
        for lane in range(len(owners)):
            if not block[CLOCK, lane] >= block[DEADLINE, lane] >= 0:
                continue
            seen[passed[lane], owners[lane]] = block[row, lane]
            passed[lane] += 1
            if passed[lane] < len(times):
                block[DEADLINE, lane] = times[passed[lane]]
                continue
            _store(lanes, lane, walkers, owners[lane])
            if waiting < count:
                _load(lanes, lane, walkers, waiting, streams)
                owners[lane], passed[lane], block[DEADLINE, lane] = waiting, 0, times[0]
                waiting += 1
            else:
                block[DEADLINE, lane], running = -1.0, running - 1
    return events


@leaf
def _load(lanes: _Lanes, lane: int, walkers: Floats, walker: int, streams: int) -> None:
    block = lanes.block
    seed_lane(block, lane, lanes.key, streams + walker)
    block[LAST_EVENT, lane] = block[CLOCK, lane] = block[WINDOW_END, lane] = walkers[TIME, walker]
    block[HIGHEST, lane] = walkers[RECORD, walker]
    block[LOW, lane], block[HIGH, lane], block[WATCHED, lane] = 0.5, np.inf, 1.0
    for axis in range(len(walkers) - COORDINATES):
        block[STATE + axis, lane] = walkers[COORDINATES + axis, walker]


@leaf
def _store(lanes: _Lanes, lane: int, walkers: Floats, walker: int) -> None:
    block = lanes.block
    # A run in which nothing more can happen has waited for ever. It ended with its last event.
    walkers[TIME, walker] = block[CLOCK if block[CLOCK, lane] < np.inf else LAST_EVENT, lane]
    walkers[RECORD, walker] = block[HIGHEST, lane]
    for axis in range(len(walkers) - COORDINATES):
        walkers[COORDINATES + axis, walker] = block[STATE + axis, lane]
