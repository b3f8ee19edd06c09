"""Where the rate equations take each walker of one outbreak: the most that its last coordinate has still to reach.

Each walker has steps of its own, by the Rosenbrock method ROS2 (Verwer et al. 1999), with its own Jacobian J:

    (I − γ h J) k₁ = f(x),   (I − γ h J) k₂ = f(x + h k₁) − 2 k₁,   x ← x + h (3 k₁ + k₂) / 2.

It is stable however stiff the model. Its error is about h (k₁ + k₂) / 2, which sets the next step. No step is taken
again, so the result varies smoothly with the state. That matters more than its accuracy, since it only ranks walkers.
"""

import math
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.system import System
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.stepping.burn_in import LANES
from epiwkb.numerics.stepping.stepper import STATE, drift_stepper
from epiwkb.numerics.stepping.walk import COORDINATES, TIME

_GAMMA = 1 - math.sqrt(0.5)
"""Of the two values that damp a stiff mode wholly, the more accurate."""
_TOLERANCE = 0.03
"""Of each count plus one, in a step. A growing count then takes about three steps to an e-fold."""
_FIRST_STEP = 0.2
"""Times the shortest time scale in the Jacobian."""
_LEAST_GROWTH, _MOST_GROWTH = 0.2, 3.0
_MOST_STEPS = 150
_DIED_OUT = 0.02
"""Of an individual."""
_NUDGE = 1e-6
"""Of a coordinate plus one, for the Jacobian's differences."""

# Rows of `_Work.scalars`.
_STEP, _LEFT, _BEST, _SLOPE, _LAST_STEP, _SUM, _SCALE, _ERROR = range(8)


class _Work(NamedTuple):
    """The last axis of each work array is the lanes."""

    address: int
    constants: Floats
    block: Floats
    weights: Floats
    offsets: Floats
    """A row for the sum of the species that end the outbreak, and then one for each count."""
    until: float
    state: Floats
    drift: Floats
    first: Floats
    second: Floats
    matrix: Floats
    scalars: Floats


class Outlook:
    def __init__(self, system: System, gone: tuple[int, ...], until: float) -> None:
        stepper, d = drift_stepper(system, LANES), system.dimension
        changing = np.flatnonzero(system.changes.any(axis=0)).tolist()
        ending = system.sum_of(gone) if gone else (np.zeros(d), math.inf)
        weights, offsets = map(np.array, zip(ending, *(system.sum_of([s]) for s in changing), strict=True))
        arrays = *np.zeros((4, d, LANES)), np.zeros((d, d, LANES)), np.zeros((_ERROR + 1, LANES))
        self._work = _Work(stepper.address, stepper.constants, stepper.block(), weights, offsets, until, *arrays)
        self._events_a_step = 2 + d + d**3 / 30

    def of(self, walkers: Floats) -> tuple[Floats, float]:
        """The outlook of each walker, and what they cost in all, in events."""
        outlooks = np.empty(walkers.shape[1])
        steps = _look_ahead(self._work, walkers, outlooks)
        return outlooks, steps * LANES * self._events_a_step


@leaf
def _look_ahead(work: _Work, walkers: Floats, outlooks: Floats) -> int:
    scalars, steps = work.scalars, 0
    for first in range(0, len(outlooks), LANES):
        for lane in range(LANES):
            walker = min(first + lane, len(outlooks) - 1)
            for axis in range(len(work.state)):
                work.state[axis, lane] = walkers[COORDINATES + axis, walker]
            scalars[_LEFT, lane], scalars[_BEST, lane] = work.until - walkers[TIME, walker], work.state[-1, lane]
            scalars[_SLOPE, lane] = 0.0
        for step in range(_MOST_STEPS):
            _linearise(work)
            if step == 0:
                _choose_first_steps(work)
            _take_a_step(work)
            steps += 1
            if not _choose_next_steps(work):
                break
        for lane in range(min(LANES, len(outlooks) - first)):
            outlooks[first + lane] = scalars[_BEST, lane]
    return steps


@leaf
def _linearise(work: _Work) -> None:
    """Set `drift` to f, and `matrix` to J by differences."""
    block, state, nudged, dimension = work.block, work.state, work.second, len(work.state)
    for axis in range(dimension):
        for lane in range(LANES):
            block[STATE + axis, lane] = state[axis, lane]
    call(work.address, block, work.constants, work.drift)
    for column in range(dimension):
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
        work.scalars[_STEP, lane] = min(_FIRST_STEP / fastest[lane], work.scalars[_LEFT, lane])


@leaf
def _take_a_step(work: _Work) -> None:
    """Move `state` on, and leave the step's error in `second`."""
    state, first, second, steps, dimension = work.state, work.first, work.second, work.scalars[_STEP], len(work.state)
    _note_a_summit(work)
    _factor(work.matrix, steps)
    for axis in range(dimension):
        for lane in range(LANES):
            first[axis, lane] = work.drift[axis, lane]
    _solve(work.matrix, first)
    for axis in range(dimension):
        for lane in range(LANES):
            work.block[STATE + axis, lane] = state[axis, lane] + steps[lane] * first[axis, lane]
    call(work.address, work.block, work.constants, second)
    for axis in range(dimension):
        for lane in range(LANES):
            second[axis, lane] -= 2 * first[axis, lane]
    _solve(work.matrix, second)
    for axis in range(dimension):
        for lane in range(LANES):
            second[axis, lane] = steps[lane] * (first[axis, lane] + second[axis, lane]) / 2
            state[axis, lane] += steps[lane] * first[axis, lane] + second[axis, lane]


@leaf
def _note_a_summit(work: _Work) -> None:
    """Where the last coordinate turned within the last step, take the top of the parabola with its two slopes."""
    scalars, values, slopes = work.scalars, work.state[len(work.state) - 1], work.drift[len(work.state) - 1]
    for lane in range(LANES):
        before, now = scalars[_SLOPE, lane], slopes[lane]
        summit = values[lane] + scalars[_LAST_STEP, lane] * now * now / (2 * (before - now))
        has_turned = (before > 0) & (now < 0) & (summit > scalars[_BEST, lane])
        scalars[_BEST, lane] = summit if has_turned else scalars[_BEST, lane]
        scalars[_SLOPE, lane] = now


@leaf
def _choose_next_steps(work: _Work) -> bool:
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
            share = abs(errors[lane]) / (1 + abs(counts[lane]))
            worst[lane] = share if share > worst[lane] else worst[lane]
    going_on = 0
    for lane in range(LANES):
        step, value = scalars[_STEP, lane], values[lane]
        is_sound = (step > 0) & (abs(value) < 1e300)
        scalars[_BEST, lane] = value if is_sound & (value > scalars[_BEST, lane]) else scalars[_BEST, lane]
        scalars[_LAST_STEP, lane], left = step, scalars[_LEFT, lane] - step
        growth = min(max(math.sqrt(_TOLERANCE / worst[lane]), _LEAST_GROWTH), _MOST_GROWTH)
        goes_on = is_sound & (left > 0) & (counts[lane] > _DIED_OUT)
        scalars[_STEP, lane], scalars[_LEFT, lane] = min(step * growth, left) if goes_on else 0.0, left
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
