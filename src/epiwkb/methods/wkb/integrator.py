"""Follow one ray by the Dormand–Prince 5(4) pair, until it is far enough out or can go no further.

A step is kept if its error is within TOLERANCE and its length is within `flow.spacing`. Every kept
step is a row of the mesh.

The pair is from Dormand and Prince (1980), J. Comput. Appl. Math. 6, 19.
"""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.methods.wkb.flow import (
    ACTION,
    FIRST_STAGE,
    P_X,
    P_Y,
    WIDTH,
    Z_XX,
    Z_XY,
    Z_YY,
    Flow,
    X,
    Y,
    energy_drift,
    quadratic,
    slope,
)
from epiwkb.methods.wkb.hamiltonian import H_P, H_PP, H_PX, LEAST_RATE, TOTAL_RATE
from epiwkb.methods.wkb.metric import distance
from epiwkb.numerics.kernels import leaf

GOING, FAR_ENOUGH, BOUNDARY, CAUSTIC, STALLED = range(5)
"""Why a ray ends. A STALLED one ran out of steps or of rows."""

TOLERANCE = 1e-8
"""Relative, for each step. A ray's thousand steps leave S off by 1e-4 of itself at worst, and typically by 1e-7."""
_MAX_STEPS = 400_000
"""Enough for time scales about a thousand apart. Past that an explicit method is the wrong tool."""

# Row i gives the argument of stage i + 1. The last row is also the fifth-order solution, so the
# last stage of one step is the first of the next.
_TABLEAU = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_FIFTH_LESS_FOURTH = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_STAGES = 7

# The usual controller: aim a little short, and neither trust one estimate far nor give up on it at once.
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.9, 0.2, 3.0
_FACTOR_AFTER_OVERFLOW = 0.25
_FIRST_STEP = 0.01
"""In units of the fastest time scale."""

_ROUNDING = 1e-6
"""The least scale of a coordinate, as a share of it. TOLERANCE times this is still a hundred roundings."""
_SLACK = 10.0
"""S, ln K and Z may err this much more than x and p. Their errors do not steer the ray."""

_VANISHED = 1e-5
"""A count at which a ray has met the boundary, whatever its direction."""
_LOW = 0.3
"""Below this count a ray is also lost, if it is mostly going down."""
_MOSTLY_DOWN = 0.9
"""Its drift down, over its jumps' second moment. For jumps of one, 95% of them then lead down.
Longer jumps leave it to _VANISHED."""
_POLE = 200
"""Z is taken to have a pole where rays close in this many times faster than any rate of the model.
The pole is then within a 200th of the fastest time scale, and no regular ray comes near that."""


@leaf
def integrate(flow: Flow, points: Floats, first: int, reach: float) -> tuple[int, int, float]:
    """Continue the ray at `points[first]` into the rows after it, out to the action `reach`.

    `points` has the shape (rows, WIDTH). Returns the ray's last row, why it ended, and its largest `energy_drift`.
    """
    slope(flow, points[first], FIRST_STAGE)
    dt = _FIRST_STEP / _fastest_rate(flow)
    last, drift = first, 0.0
    for _ in range(_MAX_STEPS):
        if last + 1 >= len(points):
            break
        here, there = points[last], points[last + 1]
        scaled_error = step(flow, here, dt, there)
        scaled_length = distance(flow, here, there) / flow.spacing
        if not (np.isfinite(scaled_error) and np.isfinite(scaled_length) and there[X] > 0 and there[Y] > 0):
            dt *= _FACTOR_AFTER_OVERFLOW
            continue

        # The error goes as dt⁵, and the length as dt.
        factor = min(_SAFETY * scaled_error**-0.2, _SAFETY / scaled_length)
        dt *= max(_LEAST_FACTOR, min(_GREATEST_FACTOR, factor))
        keep_step = scaled_error <= 1 and scaled_length <= 1
        if keep_step:
            last += 1
            for i in range(WIDTH):
                flow.slopes[0, i] = flow.slopes[_STAGES - 1, i]
            drift = max(drift, energy_drift(flow, there))
            ending = _ending(flow, there, reach)
            if ending != GOING:
                return last, ending, drift
    return last, STALLED, drift


@leaf
def step(flow: Flow, start: Floats, dt: float, end: Floats) -> float:
    """Write the point `dt` after `start` to `end`, and return the error over TOLERANCE.

    `flow.slopes[0]` must hold the slope at `start`. Afterwards `flow.terms` are those at `end`.
    """
    slopes = flow.slopes
    for stage in range(_STAGES - 1):
        for i in range(WIDTH):
            change = 0.0
            for earlier in range(stage + 1):
                change += _TABLEAU[stage, earlier] * slopes[earlier, i]
            end[i] = start[i] + dt * change
        slope(flow, end, stage + 1)

    scales = _error_scales(flow, start)
    squared = 0.0
    for i in range(WIDTH):
        estimate = 0.0
        for stage in range(_STAGES):
            estimate += _FIFTH_LESS_FOURTH[stage] * slopes[stage, i]
        squared += (estimate / scales[i]) ** 2
    return abs(dt) * np.sqrt(squared) / TOLERANCE


@leaf
def _error_scales(flow: Flow, point: Floats) -> tuple[float, ...]:
    """What each column's error is relative to.

    A ray starts very near the fixed point, so x is judged by its distance from there, and p likewise.
    Beside a boundary x is judged by itself.
    """
    radius = np.sqrt(2 * point[ACTION])  # Whitened, since S = ½ δ·Z*δ there.
    root_xx, root_yy = np.sqrt(flow.curvature[0]), np.sqrt(flow.curvature[2])
    z_xx, z_yy = abs(point[Z_XX]) + flow.curvature[0], abs(point[Z_YY]) + flow.curvature[2]
    return (
        min(point[X], radius / root_xx + _ROUNDING * point[X]),
        min(point[Y], radius / root_yy + _ROUNDING * point[Y]),
        radius * root_xx + abs(point[P_X]),
        radius * root_yy + abs(point[P_Y]),
        _SLACK * point[ACTION],
        _SLACK,  # An absolute error in ln K is a relative one in K.
        _SLACK * z_xx,
        _SLACK * np.sqrt(z_xx * z_yy),
        _SLACK * z_yy,
    )


@leaf
def _ending(flow: Flow, point: Floats, reach: float) -> int:
    """Why the ray ends at `point`, or GOING. `flow.terms` must be those at `point`."""
    h = flow.terms
    if point[ACTION] > reach:
        return FAR_ENOUGH
    if h[LEAST_RATE] < 0:
        return BOUNDARY

    # A ray may dip far below one individual and return, to feed the largest outbreaks. It is
    # lost only once nearly all of its jumps lead down.
    for row in range(len(flow.species)):
        offset, by_x, by_y = flow.species[row, 0], flow.species[row, 1], flow.species[row, 2]
        count = (offset + by_x * point[X] + by_y * point[Y]) / flow.individual
        net_rate_down = -(by_x * h[H_P] + by_y * h[H_P + 1])
        second_moment = quadratic(h[H_PP], h[H_PP + 1], h[H_PP + 2], by_x, by_y)
        if count < _VANISHED or (count < _LOW and net_rate_down > _MOSTLY_DOWN * second_moment):
            return BOUNDARY

    # Neighbouring rays close in at the rate −tr(H_pp Z), which has a pole where they meet.
    closing = -(h[H_PP] * point[Z_XX] + 2 * h[H_PP + 1] * point[Z_XY] + h[H_PP + 2] * point[Z_YY])
    # H_px can vanish, and the rate of events per individual cannot.
    turnover = h[TOTAL_RATE] / (point[X] + point[Y])
    return CAUSTIC if closing > _POLE * (_fastest_rate(flow) + turnover) else GOING


@leaf
def _fastest_rate(flow: Flow) -> float:
    """A bound on the eigenvalues of H_px that does not depend on the units of x and y."""
    h = flow.terms
    return abs(h[H_PX]) + abs(h[H_PX + 3]) + np.sqrt(abs(h[H_PX + 1] * h[H_PX + 2]))
