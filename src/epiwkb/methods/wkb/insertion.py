"""Start a new ray midway between two neighbours.

S, p and Z are known on both, so the point between them is interpolated to high order. ln K has no
known gradient, and is only averaged. So the neighbours must still be close where this is done.
"""

from epiwkb.common.arrays import Floats, Ints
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
    quadratic,
    settle,
    slope,
)
from epiwkb.methods.wkb.integrator import step
from epiwkb.methods.wkb.metric import distance
from epiwkb.numerics.kernels import copy, leaf

CLOSE = 0.1
"""How near two rays must be, in steps, for their midpoint to start a ray. ln K then errs by 0.006² / 8 = 5e-6."""
_STRIDE_GROWTH = 1.15
"""The search back along the rays lengthens its stride, so it costs the logarithm of how far it must go."""

_ALIGNMENTS = 3
"""Parabolic steps. The first does nearly all of the work."""
_INSTANT = 1e-6
"""The relative change over which a ray's speed is measured, by a difference."""
_FURTHEST = 1.5
"""A parabola is trusted this many times as far as its samples."""
_LOOSE_TOLERANCE = 100
"""Times the integrator's. It is one step, and not a thousand."""
_WORTHWHILE = 0.9
"""A step must bring the points this much nearer, or the search has converged."""


@leaf
def last_close(flow: Flow, points: Floats, rungs: Ints, rung: int, spare: Floats) -> tuple[int, float]:
    """Go back from `rungs[rung]` until the two rays are CLOSE, or else to the first rung, and start a ray.

    Its first point is written to `spare[0]`, and the other two rows are scratch.
    A rung is a row on the left ray and a row on the right one. Returns the rung reached, and the distance across it.
    """
    seed, facing, trial, stride = spare[0], spare[1], spare[2], 1.0
    while True:
        rung = max(0, rung - int(stride))
        stride *= _STRIDE_GROWTH
        anchor = points[rungs[rung, 0]]
        apart = align(flow, anchor, points[rungs[rung, 1]], facing, trial)
        if apart < CLOSE * flow.spacing or rung == 0:
            midpoint(flow, anchor, facing, seed)
            return rung, apart


@leaf
def align(flow: Flow, anchor: Floats, start: Floats, out: Floats, trial: Floats) -> float:
    """Slide `start` along its own ray to where it is nearest `anchor`, into `out`. Returns their distance.

    Two rays that nearly coincide have their rows at different places, up to half a step apart.
    """
    copy(start, out)
    apart = distance(flow, anchor, out)
    for _ in range(_ALIGNMENTS):
        slope(flow, out, FIRST_STAGE)
        velocity = flow.slopes[0]
        relative_speed = abs(velocity[X] / out[X]) + abs(velocity[Y] / out[Y]) + abs(velocity[ACTION] / out[ACTION])
        instant = _INSTANT / relative_speed
        time_to_cross = apart * instant / _distance_after(flow, out, out, instant, trial)

        # The squared distance is nearly a parabola in time. Sample it on either side, and go to its vertex.
        behind = _distance_after(flow, anchor, out, -time_to_cross, trial) ** 2
        ahead = _distance_after(flow, anchor, out, time_to_cross, trial) ** 2
        vertex = (behind - ahead) / (2 * (behind + ahead - 2 * apart**2))
        dt = time_to_cross * max(-_FURTHEST, min(_FURTHEST, vertex))

        if not step(flow, out, dt, trial) < _LOOSE_TOLERANCE:
            break
        nearer = distance(flow, anchor, trial)
        if not nearer < _WORTHWHILE * apart:
            break
        copy(trial, out)
        apart = nearer
    return apart


@leaf
def _distance_after(flow: Flow, anchor: Floats, point: Floats, dt: float, trial: Floats) -> float:
    """The distance from `anchor` after an Euler step from `point`, whose slope is in `flow.slopes[0]`."""
    for i in range(WIDTH):
        trial[i] = point[i] + dt * flow.slopes[0, i]
    return distance(flow, anchor, trial)


@leaf
def midpoint(flow: Flow, a: Floats, b: Floats, out: Floats) -> None:
    """Hermite interpolation along δ = x_b − x_a, and then back on to H = 0. With bars for means,

    p = p̄ − ΔZ δ / 8                      exact if p is cubic,
    S = S̄ − (5/32) Δp·δ + δ·Z̄δ / 32       exact if S is quintic.
    """
    for i in range(WIDTH):
        out[i] = (a[i] + b[i]) / 2
    dx, dy = b[X] - a[X], b[Y] - a[Y]
    dz_xx, dz_xy, dz_yy = b[Z_XX] - a[Z_XX], b[Z_XY] - a[Z_XY], b[Z_YY] - a[Z_YY]
    out[P_X] -= (dz_xx * dx + dz_xy * dy) / 8
    out[P_Y] -= (dz_xy * dx + dz_yy * dy) / 8
    out[ACTION] -= 5 / 32 * ((b[P_X] - a[P_X]) * dx + (b[P_Y] - a[P_Y]) * dy)
    out[ACTION] += quadratic(out[Z_XX], out[Z_XY], out[Z_YY], dx, dy) / 32
    settle(flow, out)
