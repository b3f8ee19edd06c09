"""Read S and ln K off the mesh of rays, on a grid."""

from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.wkb.flow import ACTION, LOG_K, P_X, P_Y, Z_XX, Z_XY, Z_YY, X, Y, quadratic
from epiwkb.methods.wkb.mesh import LEFT, RAY, RIGHT
from epiwkb.numerics.kernels import leaf


def rasterise(points: Floats, links: Ints, log_x: Floats, log_y: Floats) -> Floats:
    """S and ln K at every (x, y) that a triangle covers, and infinity and NaN elsewhere.

    Triangles are straight in ln x and ln y, where K is nearly linear even beside a boundary. Where
    they overlap, the least action wins.
    """
    grid = np.empty((2, len(log_x), len(log_y)))
    grid[0], grid[1] = np.inf, np.nan
    u, v = np.log(points[:, X]), np.log(points[:, Y])
    _fill_all(points, links, u, v, np.searchsorted(log_x, u), np.searchsorted(log_y, v), log_x, log_y, grid)
    return grid


@leaf
def _fill_all(
    points: Floats,
    links: Ints,
    u: Floats,
    v: Floats,
    slices: Ints,
    levels: Ints,
    log_x: Floats,
    log_y: Floats,
    grid: Floats,
) -> None:
    """`slices` and `levels` have the first node at or past each point, in x and in y."""
    for row in range(len(points)):
        left, right = np.int64(links[row, LEFT]), np.int64(links[row, RIGHT])
        starts = row == 0 or links[row, RAY] != links[row - 1, RAY]
        for b, c in ((left, right), (-1, -1)) if starts else ((row - 1, left), (row - 1, right)):
            if min(b, c) >= 0:
                low, high = min(slices[row], slices[b], slices[c]), max(slices[row], slices[b], slices[c])
                lowest = min(levels[row], levels[b], levels[c])
                for i in range(low, high):
                    _fill(points, u, v, (row, b, c), log_x[i], log_y, lowest, grid[:, i])


@leaf
def _fill(
    points: Floats, u: Floats, v: Floats, corners: Any, at: float, log_y: Floats, lowest: int, out: Floats
) -> None:
    """The nodes of the slice ln x = `at` that lie in one triangle."""
    a, b, c = corners
    area = (u[b] - u[a]) * (v[c] - v[a]) - (u[c] - u[a]) * (v[b] - v[a])
    for j in range(lowest, len(log_y)):
        if log_y[j] > max(v[a], v[b], v[c]):
            break
        share_b = ((at - u[a]) * (v[c] - v[a]) - (u[c] - u[a]) * (log_y[j] - v[a])) / area
        share_c = ((u[b] - u[a]) * (log_y[j] - v[a]) - (at - u[a]) * (v[b] - v[a])) / area
        shares = 1 - share_b - share_c, share_b, share_c
        if not (shares[0] >= -1e-9 and share_b >= -1e-9 and share_c >= -1e-9):
            continue
        action = log_k = 0.0
        for corner in range(3):
            k = corners[corner]
            du, dv = at - u[k], log_y[j] - v[k]
            dx, dy = points[k, X] * du, points[k, Y] * dv
            first = points[k, P_X] * dx + points[k, P_Y] * dy
            second = quadratic(points[k, Z_XX], points[k, Z_XY], points[k, Z_YY], dx, dy)
            second += points[k, P_X] * dx * du + points[k, P_Y] * dy * dv
            # With 2/3 and 1/6 in place of Taylor's 1 and 1/2, the blend is exact for cubics.
            action += shares[corner] * (points[k, ACTION] + 2 / 3 * first + second / 6)
            log_k += shares[corner] * points[k, LOG_K]
        if action < out[0, j]:
            out[0, j], out[1, j] = action, log_k
