"""Cover the plane with rays, adding one wherever two neighbours part. docs/methods/mesh.md has a picture.

1. A few rays are launched from a small ellipse about the fixed point.
2. Each pair of neighbours is *zipped*: a *rung* joins a row of one to a row of the other, and moving
   either end on by one row sweeps out a triangle.
3. Where the next rung would be too long, the zip *gapes*. It is undone back to where the two rays
   were close, and a new ray starts midway between them there.
4. That makes two new pairs. Pairs are zipped in order of action, so the mesh grows outwards.

The launch angle is never refined. It runs out of digits long before the tail is reached.

A ray's points are consecutive rows of `points`. Row i of `links` holds

    RAY          the number of the ray that the point is on;
    LEFT, RIGHT  the third corner of the triangle on that side of the step from row i − 1 to row i,
                 or −1 if there is none.

The first point of a ray has no step before it. If the ray was inserted, its LEFT and RIGHT are the
ends of the rung that it started on, and the three make the triangle that closes the old zip.

Rays are inserted as in the wavefront construction of Vinje, Iversen and Gjøystdal (1993), Geophysics 58, 1157.
"""

from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.methods.wkb import sheets
from epiwkb.methods.wkb.flow import ACTION, WIDTH, Flow, settle
from epiwkb.methods.wkb.insertion import last_close
from epiwkb.methods.wkb.integrator import CAUSTIC, STALLED, integrate
from epiwkb.methods.wkb.metric import distance
from epiwkb.numerics.kernels import copy, leaf

RAY, LEFT, RIGHT = range(3)
NONE = -1

GAPE = 1.6
"""The longest rung, in steps. A rung is a diagonal, so rays that are one step apart need √2."""
_OVERSHOOT = 1.04
"""Rays go this much past the action that is wanted, so that whole triangles cover its contour."""
_INDISTINCT = 1e-7
"""In steps. Rays this near differ by no more than the integrator's error."""
_FULL = 0.95
"""The share of the rows past which no ray is inserted. The rest are for the last one to finish in."""

_STATUS = np.dtype(
    [("rows", "i8"), ("rays", "i8"), ("reach", "f8"), ("caustic", "i8"), ("stall", "f8"), ("drift", "f8")]
)
_PAIR = np.dtype([("action", "f8"), ("left", "i8"), ("right", "i8")])
"""Two rays that are still to be zipped, from a row on each."""


class Cover(NamedTuple):
    rows: int
    """How many were used."""
    reach: float
    """The action out to which the mesh is complete."""
    caustic: int
    """The row of the caustic of least action, or NONE."""
    stalled: bool
    """Whether `reach` was cut by a lack of steps or rows."""
    energy_drift: float


class _Mesh(NamedTuple):
    points: Floats
    """Shape (rows, WIDTH)."""
    links: Ints
    """Shape (rows, 3)."""
    last_rows: Ints
    """By the ray's number."""
    overtaken: Flags
    """By row: whether a ray was cut off there. See `sheets`."""
    least: Ints
    """The table of `sheets`."""
    folded: bool
    status: Any
    """One record of _STATUS: the rows and rays so far, the fields of `Cover`, and the least action of a stall."""


def cover(flow: Flow, launches: Floats, reach: float, folded: bool, points: Floats, links: Ints) -> Cover:
    """Fill `points` (rows, WIDTH) and `links` (rows, 3) with a mesh out to the action `reach`.

    `launches` (rays, WIDTH) go once round the fixed point, in order. They are first brought on to H = 0.
    The mesh stops at the action of the first caustic, unless it is told that the rays are `folded`: then it keeps the
    sheet of least action.
    """
    rows = len(points)
    tables = np.empty(rows, np.int32), np.zeros(rows, np.bool_), np.full(sheets.SLOTS, NONE)
    mesh = _Mesh(points, links, *tables, folded, np.zeros(1, _STATUS))
    status = mesh.status[0]
    status["reach"], status["caustic"], status["stall"] = reach, NONE, np.inf
    _grow(flow, mesh, launches, np.empty(rows, _PAIR), np.empty((rows, 2), np.int64), np.empty((3, WIDTH)))
    used, _, reach, caustic, stall, drift = status.item()
    return Cover(used, reach, caustic, stall == reach, drift)


@leaf
def _grow(flow: Flow, mesh: _Mesh, launches: Floats, pairs: Any, rungs: Ints, spare: Floats) -> None:
    """`pairs`, `rungs` and the three `spare` points are scratch. To make them here would be slow to compile."""
    points, links, status, rows, seed = mesh.points, mesh.links, mesh.status[0], len(mesh.points), spare[0]
    none: Any = np.int64(NONE)  # For a literal, Numba would compile `_add_ray` a second time.
    waiting = len(launches)
    for ray in range(waiting):
        settle(flow, launches[ray])
        # Each launch has an equal share of the rows that are left, so there is always one for the next.
        first = _add_ray(flow, mesh, launches[ray], none, none, (rows - status.rows) // (waiting - ray))
        pairs[ray].action, pairs[ray].left, pairs[ray - 1 if ray else waiting - 1].right = 0.0, first, first

    while waiting:
        action, left, right = _take_least(pairs, waiting)
        waiting -= 1
        if action >= status.reach:
            break
        rung, gapes = _zip(flow, mesh, left, right, rungs)
        apart = 0.0
        if gapes:
            rung, apart = last_close(flow, points, rungs, rung, spare)
        _link(links, rungs, rung)

        # Rays that cannot be told apart, and still part, lie on either side of a hole that no ray enters.
        if not gapes or apart < _INDISTINCT * flow.spacing:
            continue
        if status.rows >= _FULL * rows:
            status.reach = status.stall = action
            break
        left, right = rungs[rung]
        middle = _add_ray(flow, mesh, seed, left, right, rows - status.rows)
        one, other = pairs[waiting], pairs[waiting + 1]
        one.action, one.left, one.right = seed[ACTION], left, middle
        other.action, other.left, other.right = seed[ACTION], middle, right
        waiting += 2


@leaf
def _take_least(pairs: Any, count: int) -> tuple[float, int, int]:
    """Of the first `count`, whose last then takes its place. A search costs little beside a ray, and a heap would take
    a second to compile.
    """
    least = 0
    for index in range(1, count):
        action, lowest = pairs[index].action, pairs[least].action
        if action < lowest or (action == lowest and pairs[index].left < pairs[least].left):
            least = index
    found = pairs[least].action, pairs[least].left, pairs[least].right
    pairs[least] = pairs[count - 1]
    return found


@leaf
def _add_ray(flow: Flow, mesh: _Mesh, seed: Floats, left: int, right: int, most_rows: int) -> int:
    """Trace a ray from `seed`, which lies between the rows `left` and `right`. Returns its first row."""
    points, links, status = mesh.points, mesh.links, mesh.status[0]
    first = status.rows
    copy(seed, points[first])
    end, ending, drift = integrate(flow, points[: first + most_rows], first, _OVERSHOOT * status.reach)
    last = sheets.register(points, first, end, mesh.least, mesh.folded)
    mesh.overtaken[last] = last < end

    # Nothing is known beyond a ray that ended before its time, so the whole mesh stops at its action.
    if points[end, ACTION] < status.reach:
        if ending == CAUSTIC and not mesh.folded:
            status.reach, status.caustic = points[end, ACTION], end
        elif ending == STALLED and not mesh.overtaken[last]:
            status.reach = status.stall = points[end, ACTION]
    # H drifts where Z has a pole, and that says nothing of the rest.
    if ending != CAUSTIC and not mesh.overtaken[last]:
        status.drift = max(status.drift, drift)

    for row in range(first, last + 1):
        links[row, RAY], links[row, LEFT], links[row, RIGHT] = status.rays, NONE, NONE
    links[first, LEFT], links[first, RIGHT] = left, right
    mesh.last_rows[status.rays] = last
    status.rays += 1
    status.rows = last + 1
    return first


@leaf
def _zip(flow: Flow, mesh: _Mesh, left: int, right: int, rungs: Ints) -> tuple[int, bool]:
    """Walk out along two rays from the rows `left` and `right`, always by the shorter of the two next rungs.

    Writes the rungs, and returns the number of the last one and whether the zip gapes after it.
    """
    points, reach = mesh.points, mesh.status[0].reach
    last_left, last_right = mesh.last_rows[mesh.links[left, RAY]], mesh.last_rows[mesh.links[right, RAY]]
    rung = 0
    while True:
        rungs[rung, 0], rungs[rung, 1] = left, right
        both_ended = left == last_left and right == last_right
        far_enough = min(points[left, ACTION], points[right, ACTION]) > reach
        if both_ended or far_enough or mesh.overtaken[left] or mesh.overtaken[right]:
            return rung, False
        by_left = distance(flow, points[left + 1], points[right]) if left < last_left else np.inf
        by_right = distance(flow, points[left], points[right + 1]) if right < last_right else np.inf
        if not min(by_left, by_right) <= GAPE * flow.spacing:
            return rung, True
        if by_left <= by_right:
            left += 1
        else:
            right += 1
        rung += 1


@leaf
def _link(links: Ints, rungs: Ints, last_rung: int) -> None:
    """Record the triangle between each rung and the one before, at the end that moved."""
    for rung in range(1, last_rung + 1):
        left, right = rungs[rung, 0], rungs[rung, 1]
        if left > rungs[rung - 1, 0]:
            links[left, RIGHT] = right
        else:
            links[right, LEFT] = left
