"""The weighted ensemble of `sampling.ensemble` for the long run under steady rates, compiled as one kernel.

It is the hot path. An interval may be as short as four events, and a return to Python costs 1e5. So the whole loop of
propagating, scoring and resampling is in `_run`, and it resamples in `bins`, which need no sort.

It runs on the chain of jumps. Every walker takes the same number of events, so no clock is needed, and no lane waits
for another. As in plain simulation, a state counts for its mean waiting time, here times its walker's weight. One state
is recorded in each *stride* of events, at a random place in it.

If the watched species can die out, a walker in which they have is put back at the start. The mean time
to extinction is then the time gathered for each unit of weight that ended.
"""

import math
import mmap
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.progress import Advance
from epiwkb.errors import Inapplicable
from epiwkb.numerics.kernels import call, kernel, leaf
from epiwkb.numerics.stepping.burn_in import LANES
from epiwkb.numerics.stepping.stepper import FAULT, HIGHEST, PEAK, RESET, STATE, STEPS, TOTAL, jump_stepper
from epiwkb.numerics.stepping.streams import seed_lane
from epiwkb.sampling.importance.near_attractor import Forecast, forecast_for, score
from epiwkb.sampling.long_run.bins import Bins, bin_of, bins_for, cell_of, learn_levels, most_walkers, resample
from epiwkb.sampling.long_run.occupation import Occupation, passes_from
from epiwkb.sampling.long_run.steady_design import SteadyDesign

_COUNTS = 2**21
"""In the histogram."""
_EVENTS_A_CALL = 5e7
"""Between returns to Python, which moves the progress bar and sees an interrupt."""
_RESAMPLINGS_AN_UPDATE = 4
"""The levels are learnt again after so many."""

# Entries of `_Walkers.totals`.
_WALKERS, _WALKER_INTERVALS, _LOWEST, _HIGHEST, _BESIDE, _INSIDE, _ENDED, _OUT_OF_RANGE = range(8)


class _Walkers(NamedTuple):
    """`states` has a column for each walker: its coordinates, and then its peak since the last outbreak ended."""

    states: Floats
    weights: Floats
    time: Floats
    """At each count from `first` on."""
    passes: Floats
    """The passes of a count are the sum of this over all higher counts."""
    totals: Floats
    first: int


class _Stepping(NamedTuple):
    address: int
    block: Floats
    constants: Floats
    control: Floats
    earlier_peaks: Floats
    stride: int
    strides: int
    axis: int
    counts_passes: bool
    watched_weights: Floats
    watched_offset: float
    restart: Floats
    """Empty if nothing dies out."""


class JumpChainEnsemble:
    """A `controller.Group`, whose length is in intervals. The `index` chooses its start among the attractors."""

    def __init__(self, design: SteadyDesign, key: Ints, index: int) -> None:
        system, axis = design.system, design.system.axis(design.species)
        self.design, self.events, self._early_ending = design, 0.0, 0.0
        self._random = np.random.default_rng(key)
        self._forecast = forecast_for(system, design.scales, design.goals)
        self._bins = bins_for(system, design.scales, design.goals, design.per_efold)

        counts_passes, may_end = design.reset is not None, design.restart is not None
        self._stepper = stepper = jump_stepper(system, LANES, may_end, axis if counts_passes else None)
        block = stepper.block()
        for lane in range(LANES):
            seed_lane(block, lane, key, lane)
        block[RESET] = design.reset or 0
        restart = np.zeros(0) if design.restart is None else design.restart * 1.0
        compiled = stepper.address, block, stepper.constants, np.zeros(2), np.zeros(LANES)
        watched = system.sum_of(design.watched)
        self._stepping = _Stepping(*compiled, design.stride, design.strides, axis, counts_passes, *watched, restart)

        start = design.scales.starts[index % len(design.scales.starts)]
        self._start = self._early_mean = float(start[axis])
        states = np.tile(np.r_[start, max(start[axis], design.reset or 0)][:, None] * 1.0, most_walkers(self._bins))
        weights, first = np.full(states.shape[1], 1 / LANES), max(0, int(start[axis]) - _COUNTS // 2)
        self._walkers = _Walkers(states, weights, np.zeros(0), np.zeros(0), np.zeros(_OUT_OF_RANGE + 1), first)
        self._walkers.totals[_WALKERS] = LANES
        self.forget()

    def forget(self) -> None:
        """Drop what has been recorded, as at the end of the burn-in."""
        self._walkers = self._walkers._replace(time=_lazy_zeros(), passes=_lazy_zeros())
        self._walkers.totals[[_LOWEST, _HIGHEST, _BESIDE, _INSIDE, _ENDED]] = _COUNTS, -1, 0, 0, 0

    def run(self, length: int, advance: Advance) -> None:
        if self._walkers.totals[_HIGHEST] >= 0:
            before = self.occupation()
            self._early_mean = before.first + float(np.average(np.arange(len(before.time)), weights=before.time))
            self._early_ending = before.ended / float(before.time.sum())
        cost, left = self.design.cost_of_a_unit, length
        while left:
            now = min(left, math.ceil(_EVENTS_A_CALL / (cost * len(self._walkers.weights))))
            _run(self._stepping, self._forecast, self._bins, self._walkers, self._random.random((now, 2)))
            self._check()
            left -= now
            advance(now / length)
        self.events = cost * self._walkers.totals[_WALKER_INTERVALS]

    def occupation(self) -> Occupation:
        walkers, totals = self._walkers, self._walkers.totals
        seen = slice(int(totals[_LOWEST]), int(totals[_HIGHEST]) + 1)
        passes = passes_from(walkers.passes[seen])
        beside, inside, ended = totals[[_BESIDE, _INSIDE, _ENDED]].tolist()
        first, time = walkers.first + seen.start, walkers.time[seen].copy()
        return Occupation(
            first,
            time,
            passes,
            beside,
            inside,
            ended,
            self._early_mean,
            self._early_ending,
            self._start,
            float(self.events),
        )

    def _check(self) -> None:
        if self._stepping.control[FAULT]:
            self._stepper.explain_fault(self._stepping.block)
        if self._walkers.totals[_OUT_OF_RANGE]:
            raise Inapplicable(
                f"{self.design.system}: the count ranges over more than {_COUNTS // 2:,} values. If it grows "
                "without end there is no stationary distribution: use `epiwkb simulate`."
            )


def _lazy_zeros() -> Floats:
    """A histogram of which only the pages that are touched take memory. `np.zeros` does not promise that."""
    return np.frombuffer(mmap.mmap(-1, _COUNTS * np.dtype(float).itemsize))


@kernel
def _run(stepping: _Stepping, forecast: Forecast, bins: Bins, walkers: _Walkers, uniforms: Floats) -> None:
    """One interval and one resampling for each row of `uniforms`."""
    states, weights, totals = walkers.states, walkers.weights, walkers.totals
    goals, room = len(bins.centres), len(weights)
    scores = np.empty((goals, LANES), np.float64)
    cells = np.empty((goals, room), np.int64)
    homes, order, parents = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    new_weights, copied = np.empty(room), np.empty(room)
    for interval in range(len(uniforms)):
        count = int(totals[_WALKERS])
        totals[_WALKER_INTERVALS] += count
        for first in range(0, count, LANES):
            _walk(stepping, walkers, first, int(uniforms[interval, 0] * stepping.stride))
            if stepping.control[FAULT] or totals[_OUT_OF_RANGE]:
                return
            score(forecast, states, first, scores)
            for goal in range(goals):
                for lane in range(LANES):
                    cell = cells[goal, first + lane] = cell_of(bins, goal, scores[goal, lane])
                    bins.occupancy[goal, cell] += weights[first + lane]

        if interval % _RESAMPLINGS_AN_UPDATE == 0:
            learn_levels(bins)
        for walker in range(count):
            homes[walker] = bin_of(bins, cells, walker)
        totals[_WALKERS] = count = resample(
            bins, homes[:count], weights, uniforms[interval, 1], order, parents, new_weights
        )
        for row in range(len(states)):
            for walker in range(count):
                copied[walker] = states[row, parents[walker]]
            for walker in range(count):
                states[row, walker] = copied[walker]
        for walker in range(count):
            weights[walker] = new_weights[walker]


@leaf
def _walk(stepping: _Stepping, walkers: _Walkers, first: int, recorded_after: int) -> None:
    """Take LANES walkers, from number `first` on, through one interval."""
    block, control, states = stepping.block, stepping.control, walkers.states
    dimension = len(states) - 1
    for lane in range(LANES):
        for axis in range(dimension):
            block[STATE + axis, lane] = states[axis, first + lane]
        block[PEAK, lane] = states[dimension, first + lane]
    for _ in range(stepping.strides):
        for lane in range(LANES):
            block[HIGHEST, lane] = stepping.earlier_peaks[lane] = block[PEAK, lane]
        control[STEPS] = recorded_after
        call(stepping.address, block, stepping.constants, control)
        _record(stepping, walkers, first)
        control[STEPS] = stepping.stride - recorded_after
        call(stepping.address, block, stepping.constants, control)
        if control[FAULT]:
            return
        if stepping.counts_passes:
            _count_passes(stepping, walkers, first)
        if len(stepping.restart):
            _restart_the_ended(stepping, walkers, first)
    for lane in range(LANES):
        for axis in range(dimension):
            states[axis, first + lane] = block[STATE + axis, lane]
        states[dimension, first + lane] = block[PEAK, lane]


@leaf
def _record(stepping: _Stepping, walkers: _Walkers, first: int) -> None:
    block, totals = stepping.block, walkers.totals
    lowest, highest, beside, inside = totals[_LOWEST], totals[_HIGHEST], 0.0, 0.0
    for lane in range(LANES):
        left = _watched_sum(stepping, lane)
        if len(stepping.restart) and left < 0.5:
            continue
        place = block[STATE + stepping.axis, lane] - walkers.first
        if not 0 <= place < _COUNTS:
            totals[_OUT_OF_RANGE] = 1
            return
        events = stepping.stride * walkers.weights[first + lane]
        time = events / block[TOTAL, lane]
        inside += events * (left < 0.5)
        walkers.time[np.uint64(place)] += time
        beside += time * (0.5 < left < 1.5)
        lowest, highest = min(lowest, place), max(highest, place)
    totals[_LOWEST], totals[_HIGHEST] = lowest, highest
    totals[_BESIDE] += beside
    totals[_INSIDE] += inside


@leaf
def _count_passes(stepping: _Stepping, walkers: _Walkers, first: int) -> None:
    """A walker has passed each count from its peak before the stride, up to but not at its highest within it."""
    for lane in range(LANES):
        low, high = stepping.earlier_peaks[lane] - walkers.first, stepping.block[HIGHEST, lane] - walkers.first
        if 0 <= low < high < _COUNTS:
            walkers.passes[np.uint64(high)] += walkers.weights[first + lane]
            walkers.passes[np.uint64(low)] -= walkers.weights[first + lane]
            walkers.totals[_HIGHEST] = max(walkers.totals[_HIGHEST], high)


@leaf
def _restart_the_ended(stepping: _Stepping, walkers: _Walkers, first: int) -> None:
    for lane in range(LANES):
        if _watched_sum(stepping, lane) < 0.5:
            walkers.totals[_ENDED] += walkers.weights[first + lane]
            for axis, count in enumerate(stepping.restart):
                stepping.block[STATE + axis, lane] = count


@leaf
def _watched_sum(stepping: _Stepping, lane: int) -> float:
    total = stepping.watched_offset
    for axis, weight in enumerate(stepping.watched_weights):
        total += weight * stepping.block[STATE + axis, lane]
    return total
