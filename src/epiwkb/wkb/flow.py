"""One ray: Hamilton's equations with S, ln K and Z, by Dormand–Prince 5(4) with error control."""

from typing import NamedTuple

import numpy as np

from epiwkb.arrays import Floats
from epiwkb.kernels import call, kernel
from epiwkb.wkb.hamiltonian import CORRECTION, ENERGY, H_P, H_PP, H_PX, H_X, H_XX, LEAST_RATE, TOTAL_RATE

COLUMNS = ("x", "y", "p_x", "p_y", "action", "log_prefactor", "z_xx", "z_xy", "z_yy")
X, Y, P_X, P_Y, ACTION, LOG_K, Z_XX, Z_XY, Z_YY = range(9)
WIDTH = len(COLUMNS)

FAR_ENOUGH, BOUNDARY, CAUSTIC, STALLED = range(4)
"""Why a ray ends."""

_TOLERANCE = 1e-8
_MAX_STEPS = 400_000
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
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


class Flow(NamedTuple):
    """A Hamiltonian with what the integrator needs. `terms` and `slopes` are scratch space."""

    address: int
    constants: Floats
    species: Floats
    centre: tuple[float, float]
    curvature: tuple[float, float, float]
    """Z at the fixed point, whose norm whitens the Gaussian."""
    room: float
    """The whitened distance from the fixed point to the nearest boundary."""
    spacing: float
    """The longest step, as `distance` measures it."""
    one: float
    """The fraction that one individual is, at the largest size served."""
    terms: Floats
    slopes: Floats


@kernel
def quadratic(xx: float, xy: float, yy: float, dx: float, dy: float) -> float:
    return xx * dx * dx + 2 * xy * dx * dy + yy * dy * dy


@kernel
def distance(flow: Flow, a: Floats, b: Floats) -> float:
    """How much changes between two points, in units of the scale on which S and K bend.

    That is the whitened length (an angle, near the fixed point), the change in the logarithm of each
    species and of K, and the third derivative of S.
    """
    dx, dy = b[X] - a[X], b[Y] - a[Y]
    xx, xy, yy = flow.curvature
    radius = np.sqrt(
        max(
            quadratic(xx, xy, yy, a[X] - flow.centre[0], a[Y] - flow.centre[1]),
            quadratic(xx, xy, yy, b[X] - flow.centre[0], b[Y] - flow.centre[1]),
        )
    )
    total = quadratic(xx, xy, yy, dx, dy) / min(6 * radius, flow.room + radius) ** 2
    for row in range(len(flow.species)):
        offset, by_x, by_y = flow.species[row, 0], flow.species[row, 1], flow.species[row, 2]
        total += ((by_x * dx + by_y * dy) / (offset + by_x * (a[X] + dx / 2) + by_y * (a[Y] + dy / 2))) ** 2
    bend = abs(quadratic(b[Z_XX] - a[Z_XX], b[Z_XY] - a[Z_XY], b[Z_YY] - a[Z_YY], dx, dy))
    bend /= 40 * flow.spacing * (a[ACTION] + b[ACTION])
    return np.sqrt(max(total, (b[LOG_K] - a[LOG_K]) ** 2, bend))


@kernel
def slope(flow: Flow, point: Floats, stage: int) -> None:
    """Write the time derivative at `point` to `flow.slopes[stage]`, leaving H's terms in `flow.terms`."""
    h, out = flow.terms, flow.slopes
    call(flow.address, point, flow.constants, h)
    xx, xy, yy = point[Z_XX], point[Z_XY], point[Z_YY]
    # With M = H_pp Z + H_px, the Riccati equation is dZ/dt = −(Z M + H_xp Z + H_xx).
    m00 = h[H_PP] * xx + h[H_PP + 1] * xy + h[H_PX]
    m01 = h[H_PP] * xy + h[H_PP + 1] * yy + h[H_PX + 1]
    m10 = h[H_PP + 1] * xx + h[H_PP + 2] * xy + h[H_PX + 2]
    m11 = h[H_PP + 1] * xy + h[H_PP + 2] * yy + h[H_PX + 3]
    out[stage, X], out[stage, Y] = h[H_P], h[H_P + 1]
    out[stage, P_X], out[stage, P_Y] = -h[H_X], -h[H_X + 1]
    out[stage, ACTION] = point[P_X] * h[H_P] + point[P_Y] * h[H_P + 1]
    out[stage, LOG_K] = h[CORRECTION] - (m00 + m11 + h[H_PX] + h[H_PX + 3]) / 2
    out[stage, Z_XX] = -(xx * m00 + xy * m10 + h[H_PX] * xx + h[H_PX + 2] * xy + h[H_XX])
    out[stage, Z_XY] = -(xx * m01 + xy * m11 + h[H_PX] * xy + h[H_PX + 2] * yy + h[H_XX + 1])
    out[stage, Z_YY] = -(xy * m01 + yy * m11 + h[H_PX + 1] * xy + h[H_PX + 3] * yy + h[H_XX + 2])


@kernel
def step(flow: Flow, start: Floats, dt: float, end: Floats) -> float:
    """Advance by `dt`, given the slope at `start` in stage 0. Returns the error over the tolerance."""
    slopes = flow.slopes
    for stage in range(6):
        for i in range(WIDTH):
            change = 0.0
            for earlier in range(stage + 1):
                change += _TABLEAU[stage, earlier] * slopes[earlier, i]
            end[i] = start[i] + dt * change
        slope(flow, end, stage + 1)
    # Errors are relative to the distance from the fixed point, which starts very small.
    radius = np.sqrt(2 * start[ACTION])
    root_x, root_y = np.sqrt(flow.curvature[0]), np.sqrt(flow.curvature[2])
    z_x, z_y = abs(start[Z_XX]) + flow.curvature[0], abs(start[Z_YY]) + flow.curvature[2]
    scales = (
        min(start[X], radius / root_x + 1e-6 * start[X]),
        min(start[Y], radius / root_y + 1e-6 * start[Y]),
        radius * root_x + abs(start[P_X]),
        radius * root_y + abs(start[P_Y]),
        start[ACTION] * 10,
        10.0,
        z_x * 10,
        np.sqrt(z_x * z_y) * 10,
        z_y * 10,
    )
    error = 0.0
    for i in range(WIDTH):
        estimate = 0.0
        for stage in range(7):
            estimate += _ERROR[stage] * slopes[stage, i]
        error += (estimate / scales[i]) ** 2
    return abs(dt) * np.sqrt(error) / _TOLERANCE


@kernel
def energy_drift(flow: Flow, point: Floats) -> float:
    """|H| over the size of its terms, for the point of the last call to `slope`."""
    h = flow.terms
    return abs(h[ENERGY]) / quadratic(h[H_PP], h[H_PP + 1], h[H_PP + 2], point[P_X], point[P_Y])


@kernel
def _ending(flow: Flow, point: Floats, reach: float) -> int:
    """Why the ray ends at the point of the last call to `slope`, or -1."""
    h = flow.terms
    if point[ACTION] > reach:
        return FAR_ENOUGH
    if h[LEAST_RATE] < 0:
        return BOUNDARY
    for row in range(len(flow.species)):
        by_x, by_y = flow.species[row, 1], flow.species[row, 2]
        count = (flow.species[row, 0] + by_x * point[X] + by_y * point[Y]) / flow.one
        # A ray may dip far below one individual and return, to feed the largest outbreaks. It is
        # lost only once nearly all of its jumps lead down.
        falling = -(by_x * h[H_P] + by_y * h[H_P + 1])
        if count < 1e-5 or (count < 0.3 and falling > 0.9 * quadratic(h[H_PP], h[H_PP + 1], h[H_PP + 2], by_x, by_y)):
            return BOUNDARY
    # Neighbouring rays close in at the rate −tr(H_pp Z), which has a pole where they meet.
    closing = -(h[H_PP] * point[Z_XX] + 2 * h[H_PP + 1] * point[Z_XY] + h[H_PP + 2] * point[Z_YY])
    natural = abs(h[H_PX]) + abs(h[H_PX + 3]) + np.sqrt(abs(h[H_PX + 1] * h[H_PX + 2]))
    return CAUSTIC if closing > 200 * (natural + h[TOTAL_RATE] / (point[X] + point[Y])) else -1


@kernel
def integrate(flow: Flow, points: Floats, first: int, reach: float) -> tuple[int, int, float]:
    """Continue the ray at `points[first]` into the rows after it.

    Returns its last row, why it ended, and the largest drift of H along it.
    """
    slope(flow, points[first], 0)
    h = flow.terms
    dt = 0.01 / (abs(h[H_PX]) + abs(h[H_PX + 3]) + np.sqrt(abs(h[H_PX + 1] * h[H_PX + 2])))
    last, drift = first, 0.0
    for _ in range(_MAX_STEPS):
        if last + 1 >= len(points):
            break
        here, there = points[last], points[last + 1]
        error = step(flow, here, dt, there)
        length = distance(flow, here, there) / flow.spacing
        if not (np.isfinite(error) and np.isfinite(length) and there[X] > 0 and there[Y] > 0):
            dt /= 4
            continue
        dt *= max(0.2, min(3.0, 0.9 * error**-0.2, 0.9 / length))
        if error <= 1 and length <= 1:
            last += 1
            flow.slopes[0] = flow.slopes[6]
            drift = max(drift, energy_drift(flow, there))
            ending = _ending(flow, there, reach)
            if ending >= 0:
                return last, ending, drift
    return last, STALLED, drift
