"""Runs with a clock: time series, first passages and counts of outbreaks.

Each run has its own random stream, and a lane that finishes takes the next run. So a run's result
depends on neither the lanes, the threads nor the other runs.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.common.clock import note_shortage
from epiwkb.common.progress import Advance
from epiwkb.common.work import cores, in_threads
from epiwkb.errors import OutOfTime
from epiwkb.model.process.system import System
from epiwkb.numerics.kernels import call, copy, leaf
from epiwkb.numerics.stepping.stepper import (
    CLOCK,
    DEADLINE,
    FAULT,
    HIGH,
    LAST_EVENT,
    LOW,
    STATE,
    STEPS,
    WATCHED,
    WINDOW_END,
    timed_lanes,
    timed_stepper,
)
from epiwkb.numerics.stepping.streams import seed_lane
from epiwkb.numerics.stepping.walk import COORDINATES, walkers_at_start

# Further entries of the control array: the next run to start, the run to stop before, runs ended.
_NEXT, _STOP, _ENDED = range(2, 5)
_STEPS_A_CALL = 2**20
"""Events a lane between returns to Python, which moves the progress bar and sees an interrupt."""
_FEW_RUNS = 4
"""A full vector costs about what this many single lanes do."""


class _Engine(NamedTuple):
    """One thread's stepper and lanes."""

    address: int
    block: Floats
    constants: Floats
    control: Floats
    run: Ints
    """For each lane, its run, or -1 when it is idle."""
    progress: Ints
    """For each lane, how far through its task its run is: the times recorded, or the levels passed."""
    key: Ints
    start: Floats
    """A row for each, with what a run carries besides its coordinates."""
    start_time: float


@dataclass(frozen=True)
class Runs:
    """`runs` independent runs from the state `start`, or from its rows in turn, with streams derived from `key`."""

    system: System
    start: Ints
    runs: int
    key: Ints
    threads: int | None = None
    start_time: float = 0.0
    advance: Advance | None = None
    """If the caller is itself one of several threads: its own progress bar. No more are then started."""
    fewest: int | None = None
    """If the time runs out when at least so many have ended, those are returned. By default all must end."""
    parameters: Floats | None = None
    """A row for each run, if they have their own: see `model.process.per_run`."""

    def series(self, times: Floats) -> Floats:
        """Every species' count at the increasing `times`, indexed by species, run and time."""
        return self.system.counts(self.states(times)[: self.system.dimension])

    def states(self, times: Floats) -> Floats:
        """The same for the coordinates, and then the variables."""
        states = np.empty((self.runs, len(times), self.system.dimension + len(self.system.model.variables)))
        return np.moveaxis(states[self._drive(_series, (), times, states)], -1, 0)

    def passages(
        self, watched: tuple[int, ...], level: float, axis: int = 0, above: float = -1, until: float = np.inf
    ) -> Floats:
        """Each run's time, then its state, when the sum of the `watched` species first falls below `level`.

        A fall counts only if coordinate `axis` is then over `above`. The time is infinite if none came by `until`.
        """
        ends = np.empty((self.runs, 1 + self.system.dimension))
        return ends[self._drive(_passages, watched, float(level), axis, float(above), float(until), ends)]

    def outbreaks(self, species: int, reset: int, thresholds: Floats, settle: float, duration: float) -> Floats:
        """For each run and increasing threshold, how often `species` went from `reset` or less to above it."""
        passes = np.zeros((self.runs, len(thresholds)))
        levels = np.r_[thresholds, np.inf]
        times = float(settle), float(settle + duration)
        return passes[self._drive(_outbreaks, (species,), float(reset), levels, *times, passes)]

    def _drive(self, attend: Callable[..., None], watched: tuple[int, ...], *arguments: Any) -> Flags | slice:
        """Returns the runs to keep. Those after one that has not ended are left out too, as they are the short ones."""
        lanes = 1 if self.runs < _FEW_RUNS else timed_lanes()
        stepper = timed_stepper(self.system, lanes, watched)
        distinct = len(np.atleast_2d(self.start)) if self.parameters is None else self.runs
        walkers = walkers_at_start(self.system, distinct, self.start, 0.0, self.parameters)
        start = walkers[COORDINATES:].T.copy(), float(self.start_time)
        shares = min(self.threads or cores(), self.runs)
        edges = np.linspace(0, self.runs, max(shares, 1) + 1).astype(int)
        is_kept = np.zeros(self.runs, bool)

        def run(share: tuple[int, int], advance: Advance) -> None:
            block, control = stepper.block(), np.array([0, 0, *share, 0], float)
            runs, progress = np.full((2, lanes), -1)
            engine = _Engine(stepper.address, block, stepper.constants, control, runs, progress, self.key, *start)
            wanted = share[1] - share[0]
            while (ended := control[_ENDED]) < wanted:
                attend(engine, *arguments)
                if control[FAULT]:
                    stepper.explain_fault(block, control[FAULT])
                is_kept[share[0] : runs[runs >= 0].min(initial=int(control[_NEXT]))] = True
                advance((control[_ENDED] - ended) / wanted)

        try:
            if self.advance:
                run((0, self.runs), self.advance)
            else:
                list(in_threads(run, itertools.pairwise(edges), "Simulating", self.threads))
        except OutOfTime:
            if is_kept.sum() < min(self.fewest or self.runs, self.runs):
                raise
            note_shortage()
            return is_kept
        return slice(None)


@leaf
def _start_next(engine: _Engine, lane: int) -> bool:
    """End the lane's run, if it has one, and start the next, if there is one."""
    block, control, runs, progress = engine.block, engine.control, engine.run, engine.progress
    control[_ENDED] += runs[lane] >= 0
    run = int(control[_NEXT])
    copy(engine.start[run % len(engine.start)], block[STATE:, lane])
    if run >= control[_STOP]:
        runs[lane], block[DEADLINE, lane] = -1, -1.0
        return False
    control[_NEXT] += 1
    seed_lane(block, lane, engine.key, run)
    runs[lane], progress[lane] = run, 0
    block[LAST_EVENT, lane] = block[CLOCK, lane] = block[WINDOW_END, lane] = engine.start_time
    return True


@leaf
def _step(engine: _Engine) -> bool:
    """Run the stepper unless the call's steps are spent, a rate was invalid or every lane is idle."""
    control = engine.control
    is_busy = False
    for lane in range(len(engine.run)):
        is_busy |= engine.run[lane] >= 0
    if control[STEPS] <= 0 or control[FAULT] or not is_busy:
        return False
    call(engine.address, engine.block, engine.constants, control)
    return not control[FAULT]


@leaf
def _series(engine: _Engine, times: Floats, states: Floats) -> None:
    block, control, runs, progress = engine.block, engine.control, engine.run, engine.progress
    control[STEPS] = _STEPS_A_CALL
    for lane in range(block.shape[1]):
        if runs[lane] < 0 and _start_next(engine, lane):
            block[DEADLINE, lane] = times[0]
    while _step(engine):
        for lane in range(block.shape[1]):
            if block[CLOCK, lane] >= block[DEADLINE, lane] >= 0:
                for axis in range(states.shape[2]):
                    states[runs[lane], progress[lane], axis] = block[STATE + axis, lane]
                progress[lane] += 1
                if progress[lane] < len(times) or _start_next(engine, lane):
                    block[DEADLINE, lane] = times[progress[lane]]


@leaf
def _passages(engine: _Engine, level: float, axis: int, above: float, until: float, ends: Floats) -> None:
    block, control, runs = engine.block, engine.control, engine.run
    control[STEPS] = _STEPS_A_CALL
    while True:
        for lane in range(block.shape[1]):
            run, value = runs[lane], block[WATCHED, lane]
            fell = run >= 0 and value < block[LOW, lane]
            if run < 0 or block[CLOCK, lane] >= until or (fell and block[STATE + axis, lane] > above):
                if run >= 0:
                    ends[run, 0] = block[CLOCK, lane] if fell else np.inf
                    copy(block[STATE : STATE + ends.shape[1] - 1, lane], ends[run, 1:])
                if _start_next(engine, lane):
                    block[DEADLINE, lane], block[WATCHED, lane] = until, level
                    block[LOW, lane], block[HIGH, lane] = level, np.inf
            elif fell:
                block[LOW, lane], block[HIGH, lane] = -np.inf, level - 0.5
            elif value > block[HIGH, lane]:
                block[LOW, lane], block[HIGH, lane] = level, np.inf
        if not _step(engine):
            return


@leaf
def _outbreaks(engine: _Engine, reset: float, levels: Floats, settle: float, until: float, passes: Floats) -> None:
    block, control, runs, progress = engine.block, engine.control, engine.run, engine.progress
    control[STEPS] = _STEPS_A_CALL
    while True:
        for lane in range(block.shape[1]):
            if runs[lane] < 0 or block[CLOCK, lane] >= until:
                if not _start_next(engine, lane):
                    continue
                block[DEADLINE, lane], block[WATCHED, lane] = until, reset
            if block[WATCHED, lane] <= reset:
                progress[lane] = 0
            while block[WATCHED, lane] > levels[progress[lane]]:
                passes[runs[lane], progress[lane]] += block[CLOCK, lane] >= settle
                progress[lane] += 1
            block[LOW, lane] = reset + 1 if progress[lane] else -np.inf
            block[HIGH, lane] = levels[progress[lane]]
        if not _step(engine):
            return
