"""Past a cusp, rays cover the plane more than once. Only the sheet of least action matters.

A ray that has been *overtaken* by such a sheet would spiral on, and fold again and again, to no
effect. To notice that, a hash table keeps the row of least action in each small cell of (ln x, ln y).
"""

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.wkb.flow import ACTION, P_X, P_Y, Z_XX, Z_XY, Z_YY, X, Y, quadratic
from epiwkb.numerics.kernels import leaf

SLOTS = 2**19
"""Of the table. Two cells in one slot only delay a pruning, since points are compared only if they are near."""
_CELLS_X, _CELLS_Y = 40, 20
"""To an e-fold. A cell is about a step of the mesh across, so a sheet has a point in most. y spans more e-folds."""
_COLUMN = 1543
"""Slots from one column of cells to the next: a prime, and more than the 77 e-folds that y could ever span."""
_NEAR_X, _NEAR_Y = 0.03, 0.06
"""Relative distances a little over a cell's width. Points further apart are in different cells."""
_CLEARLY_MORE = 0.002
"""The relative excess of action that marks another sheet: twenty times the worst error of S on one."""


@leaf
def register(points: Floats, first: int, last: int, least: Ints, prune: bool) -> int:
    """Enter the ray in rows `first` to `last` in the table `least`, which holds −1 in an empty slot.

    Returns the last row to keep. With `prune`, that is the first at which the ray is overtaken.
    """
    for row in range(first, last + 1):
        point = points[row]
        slot = (int(np.log(point[X]) * _CELLS_X) * _COLUMN + int(np.log(point[Y]) * _CELLS_Y)) % SLOTS
        if least[slot] < 0:
            least[slot] = row
            continue
        other = points[least[slot]]
        if prune and _is_overtaken(point, other):
            return row
        if point[ACTION] < other[ACTION]:
            least[slot] = row
    return last


@leaf
def _is_overtaken(point: Floats, other: Floats) -> bool:
    """Whether `other`'s sheet, continued to `point` by Taylor's series, has clearly less action there."""
    dx, dy = point[X] - other[X], point[Y] - other[Y]
    if not (abs(dx) < _NEAR_X * point[X] and abs(dy) < _NEAR_Y * point[Y]):
        return False
    second_order = quadratic(other[Z_XX], other[Z_XY], other[Z_YY], dx, dy) / 2
    continued = other[ACTION] + other[P_X] * dx + other[P_Y] * dy + second_order
    # The last term kept bounds those that are not.
    return point[ACTION] - continued > _CLEARLY_MORE * point[ACTION] + abs(second_order)
