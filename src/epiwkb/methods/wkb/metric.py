"""How far apart two points of the mesh are, in units of the scale on which S and K bend.

Steps along a ray and gaps between rays are both held to about `flow.spacing` in this measure. So
each triangle of the mesh is small enough to interpolate on, wherever it lies.
"""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.methods.wkb.flow import ACTION, LOG_K, Z_XX, Z_XY, Z_YY, Flow, X, Y, quadratic
from epiwkb.numerics.kernels import leaf

_RADIANS_A_UNIT = 6
"""Near the fixed point S is quadratic, and interpolates exactly. A step of 0.06 may then turn 0.36 radians."""
_BEND_A_UNIT = 40
"""At a step of 0.06, it holds δ·ΔZδ to 1.7% of S. Interpolation is exact for that term, and errs at fourth order."""


@leaf
def distance(flow: Flow, a: Floats, b: Floats) -> float:
    """The largest of three changes: in position, in ln K, and in the Hessian of S."""
    dx, dy = b[X] - a[X], b[Y] - a[Y]
    xx, xy, yy = flow.curvature

    # Position: the whitened length, over a scale that grows with the radius from the fixed point.
    radius_a = quadratic(xx, xy, yy, a[X] - flow.centre[0], a[Y] - flow.centre[1])
    radius_b = quadratic(xx, xy, yy, b[X] - flow.centre[0], b[Y] - flow.centre[1])
    radius = np.sqrt(max(radius_a, radius_b))
    scale = min(_RADIANS_A_UNIT * radius, flow.clearance + radius)
    position_squared = quadratic(xx, xy, yy, dx, dy) / scale**2

    # Beside a boundary S varies as n ln n, so the relative change of each species counts too.
    for row in range(len(flow.species)):
        offset, by_x, by_y = flow.species[row, 0], flow.species[row, 1], flow.species[row, 2]
        midway = offset + by_x * (a[X] + dx / 2) + by_y * (a[Y] + dy / 2)
        position_squared += ((by_x * dx + by_y * dy) / midway) ** 2

    prefactor_squared = (b[LOG_K] - a[LOG_K]) ** 2

    # δ·ΔZδ is the third derivative of S along the step. It is cubic in δ, so one `spacing` makes it a square.
    bend = abs(quadratic(b[Z_XX] - a[Z_XX], b[Z_XY] - a[Z_XY], b[Z_YY] - a[Z_YY], dx, dy))
    bend_squared = bend / (_BEND_A_UNIT * flow.spacing * (a[ACTION] + b[ACTION]))

    return np.sqrt(max(position_squared, prefactor_squared, bend_squared))
