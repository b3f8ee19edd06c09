"""How near a state is to a rare event.

A count itself is a poor guide: a large outbreak is settled a year earlier, in the trough. So each
*score* is the furthest that a sum of counts goes, up or down, as the rate equations run on from the state.

They are followed by the Rosenbrock method ROS2, with the attractor's Jacobian A throughout:

    k₁ = M f(x),   k₂ = M (f(x + h k₁) − 2 k₁),   x ← x + h (3 k₁ + k₂) / 2,   M = (I − γ h A)⁻¹.

It is of second order for any A, and with this one it takes long steps over fast modes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.methods.splitting.scales import Scales
from epiwkb.model.system import System
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.stepping.burn_in import LANES
from epiwkb.numerics.stepping.stepper import STATE, drift_stepper

_GAMMA = 1.0
"""A fast mode then halves in each step, and stays stable at up to twice the rate that A gives it."""


class Goal(NamedTuple):
    """A direction to push in: `sign` is 1 to raise the sum of the `species`, and −1 to lower it."""

    species: tuple[int, ...]
    sign: int
    depth: float
    """The probability to go down to."""


class Forecast(NamedTuple):
    """Row g of `weights` and `offsets` gives goal g's signed sum from a state. The last four are work space."""

    address: int
    constants: Floats
    weights: Floats
    offsets: Floats
    steps: int
    step_matrix: Floats
    """h M."""
    step: float
    block: Floats
    drift: Floats
    first_stage: Floats
    state: Floats


def sum_of(system: System, species: Sequence[int]) -> tuple[Floats, float]:
    """The weights on the coordinates, and the offset, that give the sum of the counts of `species`."""
    rows = list(species)
    return system.matrix[rows].sum(axis=0) / system.denominator, system.offset[rows].sum() / system.denominator


def forecast_for(system: System, scales: Scales, goals: Sequence[Goal]) -> Forecast:
    stepper, identity = drift_stepper(system, LANES), np.eye(system.dimension)
    step = scales.horizon / max(scales.steps, 1)
    matrix = identity if scales.jacobian is None else np.linalg.inv(identity - _GAMMA * step * scales.jacobian)
    weights = np.array([goal.sign * sum_of(system, goal.species)[0] for goal in goals])
    offsets = np.array([goal.sign * sum_of(system, goal.species)[1] for goal in goals])
    work = np.zeros((3, system.dimension, LANES))
    return Forecast(
        stepper.address, stepper.constants, weights, offsets, scales.steps, step * matrix, step, stepper.block(), *work
    )


@leaf
def score(forecast: Forecast, states: Floats, first: int, scores: Floats) -> None:
    """Fill `scores` (goals, LANES) for the walkers from column `first` of `states` (coordinates, walkers)."""
    block, drift, state, first_stage = forecast.block, forecast.drift, forecast.state, forecast.first_stage
    dimension, twice_over_step = len(state), 2 / forecast.step if forecast.steps else 0.0
    for axis in range(dimension):
        for lane in range(LANES):
            block[STATE + axis, lane] = states[axis, first + lane]
    scores[:] = -math.inf
    _keep_furthest(forecast, scores)
    for _ in range(forecast.steps):
        call(forecast.address, block, forecast.constants, drift)
        first_stage[:] = 0.0
        _add_product(forecast.step_matrix, drift, first_stage, 1.0)  # h k₁
        for axis in range(dimension):
            for lane in range(LANES):
                state[axis, lane] = block[STATE + axis, lane] + 1.5 * first_stage[axis, lane]
                block[STATE + axis, lane] = max(block[STATE + axis, lane] + first_stage[axis, lane], 0.0)
        call(forecast.address, block, forecast.constants, drift)
        for axis in range(dimension):
            for lane in range(LANES):
                drift[axis, lane] -= twice_over_step * first_stage[axis, lane]
        _add_product(forecast.step_matrix, drift, state, 0.5)  # h k₂ / 2
        for axis in range(dimension):
            for lane in range(LANES):
                block[STATE + axis, lane] = max(state[axis, lane], 0.0)
        _keep_furthest(forecast, scores)


@leaf
def _add_product(matrix: Floats, vectors: Floats, total: Floats, factor: float) -> None:
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            entry = factor * matrix[row, column]
            for lane in range(LANES):
                total[row, lane] += entry * vectors[column, lane]


@leaf
def _keep_furthest(forecast: Forecast, scores: Floats) -> None:
    """A forecast that has blown up is NaN, and changes no score."""
    block, sums = forecast.block, forecast.drift
    for goal in range(len(scores)):
        offset = forecast.offsets[goal]
        for lane in range(LANES):
            sums[0, lane] = offset
        for axis in range(len(sums)):
            weight = forecast.weights[goal, axis]
            for lane in range(LANES):
                sums[0, lane] += weight * block[STATE + axis, lane]
        for lane in range(LANES):
            now, furthest = sums[0, lane], scores[goal, lane]
            scores[goal, lane] = now if now > furthest else furthest
