"""Where the rate equations take each walker: the most and the least that its last coordinate has still to reach.

Each walker has steps of its own, by the Rosenbrock method ROS2, with its own Jacobian J. See Verwer, Spee, Blom and
Hundsdorfer (1999), SIAM J. Sci. Comput. 20, 1456.

    (I − γ h J) k₁ = f(x),   (I − γ h J) k₂ = f(x + h k₁) − 2 k₁,   x ← x + h (3 k₁ + k₂) / 2.

It is stable however stiff the model. Its error is about h (k₁ + k₂) / 2, which sets the next step. No step is taken
again, so the result varies smoothly with the state. That matters more than its accuracy, since it only ranks walkers.
If rates change, the second stage is taken at t + h, events fire between steps, and no step passes a scheduled change.

It is of second order with any matrix for J. With J = 0 it is Heun's method, which saves the d³ of the factors but is
stable only for short steps. That is the cheaper for an outbreak with many species and no fast reaction.
"""

import math
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.trajectory import fastest_rate, trajectory
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING, Ending
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.stepping.burn_in import LANES
from epiwkb.numerics.stepping.stepper import CLOCK, STATE, WINDOW_END, drift_stepper, settling_stepper
from epiwkb.numerics.stepping.walk import COORDINATES, TIME

_GAMMA = 1 - math.sqrt(0.5)
"""Of the two values that damp a stiff mode wholly, the more accurate."""
_TOLERANCE = 0.03
"""Of each count plus one, in a step. A growing count then takes about three steps to an e-fold."""
_FIRST_STEP = 0.2
"""Times the shortest time scale in the Jacobian."""
_LEAST_GROWTH, _MOST_GROWTH = 0.2, 3.0
"""Of a step over the last: the usual limits, since its error is only an estimate."""
STEPS_A_SPAN = 16
"""At least, in a period or up to the last time, if rates change."""
_MOST_STEPS = 150
"""Fifty e-folds of growth and decay, which is more than any outbreak has."""
_MOST_STEPS_IN_TIME = 600
"""If rates change, each change takes a step too."""
_DIED_OUT = 0.02
"""Of an individual."""
_USUAL_STEPS = 100
"""That the tolerance alone asks for, in an outbreak."""
_EVENTS_AN_EXPLICIT_STEP = 10
"""As timed, with 16 to 20 species."""
_LEAST_SAVING = 3
"""The factor by which explicit steps must be cheaper. A walker far from the mean path may be stiffer than that is."""
_NUDGE = 1e-6
"""Of a coordinate plus one, for the Jacobian's differences."""

# Rows of `_Work.scalars`.
_STEP, _WANTED, _TIME, _HIGHEST, _LOWEST, _SLOPE, _LAST_STEP, _SUM, _SCALE, _ERROR = range(10)


class _Work(NamedTuple):
    """The last axis of each work array is the lanes."""

    address: int
    settling: int
    """The address of `settling_stepper`, or 0 if the rates are steady."""
    is_implicit: bool
    quiet_from: float
    most_steps: int
    constants: Floats
    block: Floats
    weights: Floats
    offsets: Floats
    scales: Floats
    """A row for the sum of the species that end the outbreak, and then one for each count. An error is judged
    beside the count, or its scale if that is less."""
    state: Floats
    drift: Floats
    first: Floats
    second: Floats
    matrix: Floats
    scalars: Floats


class Prospects(NamedTuple):
    """Of each walker's last coordinate, from now on."""

    highest: Floats
    lowest: Floats
    walkers: Floats
    """As they are at the end."""
    cost: float
    """Of them all, in events."""


class LookAhead:
    """It looks no further than `until`, or than where the `ending` species have died out for good.

    It takes STEPS_A_SPAN steps at least in each `span` of time. Where a count is near its greatest, and so
    decides the outcome, the tolerance is so many times `finer`.
    """

    def __init__(
        self,
        system: System,
        ending: Ending = NO_ENDING,
        until: float = math.inf,
        span: float = math.inf,
        finer: float = 1.0,
    ) -> None:
        # Where nothing happens yet, steps would otherwise grow past all that is to come.
        span = min(span, system.calendar.period, until) if system.depends_on_time else span
        self._until, self.finer = until, finer
        stepper, d = drift_stepper(system, LANES), system.dimension
        changing = np.flatnonzero(system.changes.any(axis=0)).tolist()
        left = system.sum_of(ending.species) if ending.species else (np.zeros(d), math.inf)
        weights, offsets = map(np.array, zip(left, *(system.sum_of([s]) for s in changing), strict=True))
        scales = np.full(len(offsets), np.inf)
        if finer > 1:
            path = trajectory(system, ending, until)
            scales = 1 + (offsets + np.maximum(weights * path.lowest, weights * path.highest).sum(axis=1)) / finer
        arrays = *np.zeros((4, d, LANES)), np.zeros((d, d, LANES)), np.zeros((_ERROR + 1, LANES))
        settling = 0 if system.is_steady else settling_stepper(system, LANES).address
        most_steps = round((_MOST_STEPS_IN_TIME if settling else _MOST_STEPS) * math.sqrt(finer))
        self._longest_step = span / STEPS_A_SPAN / math.sqrt(finer)
        explicit = _explicit_steps(system, ending, until)
        if explicit:
            self._longest_step, most_steps = min(self._longest_step, explicit.longest), most_steps + explicit.most
        events_a_step = _EVENTS_AN_EXPLICIT_STEP if explicit else _events_an_implicit_step(d)
        self._events_a_step = events_a_step * (1 if system.is_steady else 2)
        limits, model = (explicit is None, ending.quiet_from, most_steps), (stepper.constants, stepper.block())
        self._work = _Work(stepper.address, settling, *limits, *model, weights, offsets, scales, *arrays)

    def of(self, walkers: Floats, until: float = math.inf) -> Prospects:
        extremes, final = np.empty((2, walkers.shape[1])), walkers.copy()
        steps = _look_ahead(self._work, final, min(until, self._until), self._longest_step, extremes)
        return Prospects(extremes[0], extremes[1], final, steps * LANES * self._events_a_step)


class _ExplicitSteps(NamedTuple):
    longest: float
    most: int


def _explicit_steps(system: System, ending: Ending, until: float) -> _ExplicitSteps | None:
    """None unless this is an outbreak, and they are far the cheaper. The longest is half of the limit of stability."""
    affordable = _USUAL_STEPS * _events_an_implicit_step(system.dimension) / (_LEAST_SAVING * _EVENTS_AN_EXPLICIT_STEP)
    if not ending.species or affordable <= _USUAL_STEPS:
        return None
    path = trajectory(system, ending, until)
    rate = fastest_rate(system, path)
    if path.fate != "ends" or not 0 < rate * path.duration < affordable - _USUAL_STEPS:
        return None
    return _ExplicitSteps(1 / rate, math.ceil(2 * rate * path.duration))  # A walker may take twice as long.


def _events_an_implicit_step(dimension: int) -> float:
    """For the two stages, the Jacobian's differences and its factors."""
    return 2 + dimension + dimension**3 / 30


@leaf
def _look_ahead(work: _Work, walkers: Floats, until: float, longest_step: float, extremes: Floats) -> int:
    scalars, steps, count, last = work.scalars, 0, walkers.shape[1], len(work.state) - 1
    for first in range(0, count, LANES):
        for lane in range(LANES):
            walker = min(first + lane, count - 1)
            for row in range(len(walkers) - COORDINATES):
                work.block[STATE + row, lane] = walkers[COORDINATES + row, walker]
            scalars[_HIGHEST, lane] = scalars[_LOWEST, lane] = work.block[STATE + last, lane]
            scalars[_TIME, lane], scalars[_SLOPE, lane] = walkers[TIME, walker], 0.0
        for step in range(work.most_steps):
            _settle(work)
            _linearise(work)
            if step == 0:
                _choose_first_steps(work)
            _limit_steps(work, until, longest_step)
            _take_a_step(work)
            steps += 1
            if not _choose_next_steps(work, until):
                break
        for lane in range(min(LANES, count - first)):
            extremes[0, first + lane], extremes[1, first + lane] = scalars[_HIGHEST, lane], scalars[_LOWEST, lane]
            walkers[TIME, first + lane] = scalars[_TIME, lane]
            for row in range(len(walkers) - COORDINATES):
                walkers[COORDINATES + row, first + lane] = work.block[STATE + row, lane]
    return steps


@leaf
def _settle(work: _Work) -> None:
    """Between steps the state is in the block, where events can change it."""
    for lane in range(LANES):
        work.block[CLOCK, lane], work.block[WINDOW_END, lane] = work.scalars[_TIME, lane], math.inf
    if work.settling:
        call(work.settling, work.block, work.constants, work.drift)
    for axis in range(len(work.state)):
        for lane in range(LANES):
            work.state[axis, lane] = work.block[STATE + axis, lane]


@leaf
def _limit_steps(work: _Work, until: float, longest_step: float) -> None:
    """Set each lane's step, and the time at its end."""
    scalars = work.scalars
    for lane in range(LANES):
        now, wanted = scalars[_TIME, lane], min(scalars[_WANTED, lane], longest_step)
        scalars[_TIME, lane] = min(now + wanted, until, work.block[WINDOW_END, lane])
        scalars[_STEP, lane] = scalars[_TIME, lane] - now


@leaf
def _linearise(work: _Work) -> None:
    """Set `drift` to f, and for an implicit step `matrix` to J by differences."""
    block, state, nudged, dimension = work.block, work.state, work.second, len(work.state)
    call(work.address, block, work.constants, work.drift)
    for column in range(dimension if work.is_implicit else 0):
        for lane in range(LANES):
            nudge = _NUDGE * (1 + abs(state[column, lane]))
            block[STATE + column, lane] += nudge
            work.scalars[_SCALE, lane] = 1 / nudge
        call(work.address, block, work.constants, nudged)
        for lane in range(LANES):
            block[STATE + column, lane] = state[column, lane]
        for row in range(dimension):
            slopes = work.matrix[row, column]
            for lane in range(LANES):
                slopes[lane] = (nudged[row, lane] - work.drift[row, lane]) * work.scalars[_SCALE, lane]


@leaf
def _choose_first_steps(work: _Work) -> None:
    fastest = work.scalars[_SUM]
    fastest[:] = 1e-300
    for row in range(len(work.state)):
        for lane in range(LANES):
            fastest[lane] = max(fastest[lane], abs(work.drift[row, lane]) / (1 + abs(work.state[row, lane])))
        for column in range(len(work.state)):
            for lane in range(LANES):
                fastest[lane] = max(fastest[lane], abs(work.matrix[row, column, lane]))
    for lane in range(LANES):
        work.scalars[_WANTED, lane] = _FIRST_STEP / fastest[lane]


@leaf
def _take_a_step(work: _Work) -> None:
    """Move `state` on, and leave the step's error in `second`."""
    state, first, second, steps, dimension = work.state, work.first, work.second, work.scalars[_STEP], len(work.state)
    _note_a_summit(work)
    for axis in range(dimension):
        for lane in range(LANES):
            first[axis, lane] = work.drift[axis, lane]
    if work.is_implicit:
        _factor(work.matrix, steps)
        _solve(work.matrix, first)
    for axis in range(dimension):
        for lane in range(LANES):
            work.block[STATE + axis, lane] = state[axis, lane] + steps[lane] * first[axis, lane]
    for lane in range(LANES):
        work.block[CLOCK, lane] = work.scalars[_TIME, lane]
    call(work.address, work.block, work.constants, second)
    for axis in range(dimension):
        for lane in range(LANES):
            second[axis, lane] -= 2 * first[axis, lane]
    if work.is_implicit:
        _solve(work.matrix, second)
    for axis in range(dimension):
        for lane in range(LANES):
            second[axis, lane] = steps[lane] * (first[axis, lane] + second[axis, lane]) / 2
            state[axis, lane] += steps[lane] * first[axis, lane] + second[axis, lane]
            work.block[STATE + axis, lane] = state[axis, lane]


@leaf
def _note_a_summit(work: _Work) -> None:
    """Where the last coordinate turned within the last step, take the vertex of the parabola with its two slopes."""
    scalars, values, slopes = work.scalars, work.state[len(work.state) - 1], work.drift[len(work.state) - 1]
    for lane in range(LANES):
        before, now = scalars[_SLOPE, lane], slopes[lane]
        summit = values[lane] + scalars[_LAST_STEP, lane] * now * now / (2 * (before - now))
        has_turned = before * now < 0
        highest, lowest = scalars[_HIGHEST, lane], scalars[_LOWEST, lane]
        scalars[_HIGHEST, lane] = summit if has_turned & (summit > highest) else highest
        scalars[_LOWEST, lane] = summit if has_turned & (summit < lowest) else lowest
        scalars[_SLOPE, lane] = now


@leaf
def _choose_next_steps(work: _Work, until: float) -> bool:
    """Whether any lane goes on. One that has ended, or has blown up, takes steps of zero."""
    scalars, values = work.scalars, work.state[len(work.state) - 1]
    counts, errors, worst = scalars[_SUM], scalars[_SCALE], scalars[_ERROR]
    worst[:] = 0.0
    for row in range(len(work.weights) - 1, -1, -1):  # So the ending species' sum is left in `counts`.
        counts[:], errors[:] = work.offsets[row], 0.0
        for axis in range(len(work.state)):
            weight = work.weights[row, axis]
            for lane in range(LANES if weight else 0):
                counts[lane] += weight * work.state[axis, lane]
                errors[lane] += weight * work.second[axis, lane]
        for lane in range(LANES):
            share = abs(errors[lane]) / min(1 + abs(counts[lane]), work.scales[row])
            worst[lane] = share if share > worst[lane] else worst[lane]
    going_on = 0
    for lane in range(LANES):
        step, wanted, value = scalars[_STEP, lane], scalars[_WANTED, lane], values[lane]
        is_sound = (wanted > 0) & (abs(value) < 1e300)
        scalars[_HIGHEST, lane] = value if is_sound & (value > scalars[_HIGHEST, lane]) else scalars[_HIGHEST, lane]
        scalars[_LOWEST, lane] = value if is_sound & (value < scalars[_LOWEST, lane]) else scalars[_LOWEST, lane]
        # A step that was cut short says little of the next, unless its error was already large.
        fitting = step * max(math.sqrt(_TOLERANCE / worst[lane]), _LEAST_GROWTH) if worst[lane] > 0 else math.inf
        is_alive = (counts[lane] > _DIED_OUT) | (scalars[_TIME, lane] < work.quiet_from)
        goes_on = is_sound & (scalars[_TIME, lane] < until) & is_alive
        scalars[_WANTED, lane] = min(fitting, max(_MOST_GROWTH * step, wanted)) if goes_on else 0.0
        scalars[_LAST_STEP, lane] = step
        going_on += goes_on
    return going_on > 0


@leaf
def _factor(matrix: Floats, steps: Floats) -> None:
    """From J to the LU factors of I − γ h J, in place, with the reciprocals of the pivots on the diagonal."""
    dimension = len(matrix)
    for row in range(dimension):
        for column in range(dimension):
            entries, identity = matrix[row, column], 1.0 * (row == column)
            for lane in range(LANES):
                entries[lane] = identity - _GAMMA * steps[lane] * entries[lane]
    for pivot in range(dimension):
        reciprocals = matrix[pivot, pivot]
        for lane in range(LANES):
            reciprocals[lane] = 1 / reciprocals[lane]
        for row in range(pivot + 1, dimension):
            factors = matrix[row, pivot]
            for lane in range(LANES):
                factors[lane] *= reciprocals[lane]
            for column in range(pivot + 1, dimension):
                _subtract_product(matrix[row, column], factors, matrix[pivot, column])


@leaf
def _solve(factors: Floats, vectors: Floats) -> None:
    dimension = len(vectors)
    for row in range(dimension):
        for column in range(row):
            _subtract_product(vectors[row], factors[row, column], vectors[column])
    for row in range(dimension - 1, -1, -1):
        for column in range(row + 1, dimension):
            _subtract_product(vectors[row], factors[row, column], vectors[column])
        values, reciprocals = vectors[row], factors[row, row]
        for lane in range(LANES):
            values[lane] *= reciprocals[lane]


@leaf
def _subtract_product(total: Floats, first: Floats, second: Floats) -> None:
    for lane in range(LANES):
        total[lane] -= first[lane] * second[lane]
