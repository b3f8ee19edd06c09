"""Cover the plane with rays, adding one wherever two neighbours part.

Neighbouring rays are zipped together with triangles. Where the zip gapes, a new ray starts midway
between them, at the last place where they were very close. So the launch angle, which runs out of
digits long before the tail is reached, is never refined.

A row of `links` gives the third corner of the triangles on either side of the step that ends at
that point. For the first point of an inserted ray, it gives the two points that it lies between.
"""

import heapq

import numpy as np

from epiwkb.arrays import Flags, Floats, Ints
from epiwkb.kernels import kernel
from epiwkb.wkb.flow import (
    ACTION,
    CAUSTIC,
    P_X,
    P_Y,
    STALLED,
    WIDTH,
    Z_XX,
    Z_XY,
    Z_YY,
    Flow,
    X,
    Y,
    distance,
    integrate,
    quadratic,
    slope,
    step,
)  # fmt: skip
from epiwkb.wkb.hamiltonian import ENERGY, H_P

RAY, LEFT, RIGHT = range(3)

_GAPE = 1.6
"""The widest zip, in steps."""
_CLOSE = 0.1
"""How near two rays must be, in steps, for their midpoint to be a ray. K's error is quadratic in it."""
_OVERSHOOT = 1.04
_CELLS = 2**19


@kernel
def cover(
    flow: Flow, launches: Floats, reach: float, folded: bool, points: Floats, links: Ints
) -> tuple[int, float, int, bool, float]:
    """Fill `points` and `links` with rays out to the action `reach`.

    The cover stops at the action of the first caustic, unless it is told that the rays are `folded`.

    Returns the rows used, the action out to which the cover is whole, the row of the first caustic
    (or -1), whether a stalled ray is what limits the cover, and the largest drift of H.
    """
    used, caustic, stall, drift = 0, -1, np.inf, 0.0
    lowest, overtaken = np.full(_CELLS, -1), np.zeros(len(points), np.bool_)
    ends, path, seed = [0][:0], np.empty((len(points), 2), np.int32), np.empty(WIDTH)
    # Pairs still to zip, as (action, row on the left ray, row on the right ray), lowest action first.
    pairs = [(0.0, 0, 0)][:0]
    while len(ends) < len(launches) or (pairs and pairs[0][0] < reach):
        left = right = -1
        if len(ends) < len(launches):
            seed[:] = launches[len(ends)]
        else:
            action, left, right = heapq.heappop(pairs)
            last = ends[links[left, RAY]], ends[links[right, RAY]]
            length, gapes = _zip(flow, points, left, right, last, overtaken, reach, path)
            apart = 0.0
            if gapes:
                length, apart = _last_close(flow, points, path, length, seed)
            _link(links, path, length)
            # Rays that cannot be told apart and still part mark the edge of a hole.
            if apart < 1e-7 * flow.spacing:
                continue
            if used >= 0.95 * len(points):
                reach = stall = action
                break
            left, right = int(path[length, 0]), int(path[length, 1])

        # Each launch has an equal share of the rows that are left, so there is always one for the next.
        rows = (len(points) - used) // max(1, len(launches) - len(ends))
        points[used] = seed
        end, ending, ray_drift = integrate(flow, points[: used + rows], used, _OVERSHOOT * reach)
        if ending == CAUSTIC and points[end, ACTION] < reach and not folded:
            caustic, reach = end, points[end, ACTION]
        kept = _register(flow, points, used, end, lowest, folded)
        if ending == STALLED and kept == end and points[end, ACTION] < reach:
            reach = stall = points[end, ACTION]
        end, overtaken[kept] = kept, kept < end
        links[used : end + 1, RAY], links[used : end + 1, LEFT:] = len(ends), -1
        links[used, LEFT], links[used, RIGHT] = left, right
        if left >= 0:
            heapq.heappush(pairs, (seed[ACTION], left, used))
            heapq.heappush(pairs, (seed[ACTION], used, right))
        else:
            if ends:
                heapq.heappush(pairs, (0.0, ends[-2] + 1 if len(ends) > 1 else 0, used))
            if len(ends) == len(launches) - 1:
                heapq.heappush(pairs, (0.0, used, 0))
        ends.append(end)
        used, drift = end + 1, max(drift, 0.0 if ending == CAUSTIC or overtaken[end] else ray_drift)
    return used, reach, caustic, stall == reach, drift


@kernel
def _register(flow: Flow, points: Floats, first: int, last: int, lowest: Ints, prune: bool) -> int:
    """Note a ray in `lowest`, a hash from small cells of the plane to the row of least action there.

    With `prune`, return the row at which another sheet has clearly less action. Past a cusp such rays
    would spiral on through the plane, and fold again and again, to no effect.
    """
    for row in range(first, last + 1):
        point = points[row]
        cell = (int(np.log(point[X]) * 40) * 1543 + int(np.log(point[Y]) * 20)) % _CELLS
        if lowest[cell] < 0:
            lowest[cell] = row
            continue
        other = points[lowest[cell]]
        dx, dy = point[X] - other[X], point[Y] - other[Y]
        bend = quadratic(other[Z_XX], other[Z_XY], other[Z_YY], dx, dy) / 2
        excess = point[ACTION] - (other[ACTION] + other[P_X] * dx + other[P_Y] * dy + bend)
        near = abs(dx) < 0.03 * point[X] and abs(dy) < 0.06 * point[Y]
        if prune and near and excess > 0.002 * point[ACTION] + abs(bend):
            return row
        if point[ACTION] < other[ACTION]:
            lowest[cell] = row
    return last


@kernel
def _zip(
    flow: Flow, points: Floats, i: int, j: int, last: tuple[int, int], overtaken: Flags, reach: float, path: Ints
) -> tuple[int, bool]:
    """Walk along two rays by the shorter diagonal. Returns the last index of `path`, and whether it gaped."""
    length = 0
    while True:
        path[length, 0], path[length, 1] = i, j
        if (i == last[0] and j == last[1]) or min(points[i, ACTION], points[j, ACTION]) > reach:
            return length, False
        if overtaken[i] or overtaken[j]:
            return length, False
        by_left = distance(flow, points[i + 1], points[j]) if i < last[0] else np.inf
        by_right = distance(flow, points[i], points[j + 1]) if j < last[1] else np.inf
        if not min(by_left, by_right) <= _GAPE * flow.spacing:
            return length, True
        i, j = (i + 1, j) if by_left <= by_right else (i, j + 1)
        length += 1


@kernel
def _link(links: Ints, path: Ints, length: int) -> None:
    for index in range(1, length + 1):
        i, j = path[index, 0], path[index, 1]
        if i > path[index - 1, 0]:
            links[i, RIGHT] = j
        else:
            links[j, LEFT] = i


@kernel
def _last_close(flow: Flow, points: Floats, path: Ints, length: int, seed: Floats) -> tuple[int, float]:
    """Go back along `path` until the rays are close, and put their midpoint in `seed`.

    Returns the index reached and how far apart they are there.
    """
    other, back = np.empty(WIDTH), 1.0
    while True:
        length = max(0, length - int(back))
        back *= 1.15
        anchor = points[path[length, 0]]
        apart = _align(flow, anchor, points[path[length, 1]], other)
        if apart < _CLOSE * flow.spacing or length == 0:
            _midpoint(flow, anchor, other, seed)
            return length, apart


@kernel
def _align(flow: Flow, anchor: Floats, start: Floats, out: Floats) -> float:
    """Slide `start` along its own ray to face `anchor`, into `out`. Returns their distance."""
    out[:] = start
    apart, trial = distance(flow, anchor, out), np.empty(WIDTH)
    for _ in range(3):
        slope(flow, out, 0)
        velocity = flow.slopes[0]
        instant = 1e-6 / (abs(velocity[X] / out[X]) + abs(velocity[Y] / out[Y]) + abs(velocity[ACTION] / out[ACTION]))
        dt = apart * instant / _distance_after(flow, out, out, instant, trial)
        # The squared distance is nearly a parabola in time: go to its vertex.
        behind = _distance_after(flow, anchor, out, -dt, trial) ** 2
        ahead = _distance_after(flow, anchor, out, dt, trial) ** 2
        dt *= max(-1.5, min(1.5, (behind - ahead) / (2 * (behind + ahead - 2 * apart**2))))
        if not step(flow, out, dt, trial) < 100:
            break
        nearer = distance(flow, anchor, trial)
        if not nearer < 0.9 * apart:
            break
        out[:], apart = trial, nearer
    return apart


@kernel
def _distance_after(flow: Flow, anchor: Floats, point: Floats, dt: float, trial: Floats) -> float:
    """The distance from `anchor` after an Euler step from `point`."""
    for i in range(WIDTH):
        trial[i] = point[i] + dt * flow.slopes[0, i]
    return distance(flow, anchor, trial)


@kernel
def _midpoint(flow: Flow, a: Floats, b: Floats, out: Floats) -> None:
    """Hermite interpolation, quintic for S and cubic for p, then back on to H = 0."""
    for i in range(WIDTH):
        out[i] = (a[i] + b[i]) / 2
    dx, dy = b[X] - a[X], b[Y] - a[Y]
    xx, xy, yy = b[Z_XX] - a[Z_XX], b[Z_XY] - a[Z_XY], b[Z_YY] - a[Z_YY]
    out[P_X] -= (xx * dx + xy * dy) / 8
    out[P_Y] -= (xy * dx + yy * dy) / 8
    out[ACTION] -= 5 / 32 * ((b[P_X] - a[P_X]) * dx + (b[P_Y] - a[P_Y]) * dy)
    out[ACTION] += quadratic(out[Z_XX], out[Z_XY], out[Z_YY], dx, dy) / 32
    settle(flow, out)


@kernel
def settle(flow: Flow, point: Floats) -> None:
    """Make H zero by the smallest change of p, which is along Z* dx/dt."""
    xx, xy, yy = flow.curvature
    for _ in range(2):
        slope(flow, point, 0)
        vx, vy = flow.terms[H_P], flow.terms[H_P + 1]
        amount = flow.terms[ENERGY] / quadratic(xx, xy, yy, vx, vy)
        point[P_X] -= amount * (xx * vx + xy * vy)
        point[P_Y] -= amount * (xy * vx + yy * vy)
