"""Local polynomial interpolation on uneven nodes, as sparse matrices.

With an `offset`, the polynomial is in ln(point + offset) and not in the point itself.
"""

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Floats, Ints


def matrix(
    nodes: Floats, points: Floats | Ints, first: Ints, width: int, offset: float | None
) -> scipy.sparse.csr_array:
    """Row i interpolates at `points[i]` through the `width` nodes from `first[i]` on, kept in range."""

    def gap(upper: Floats | Ints, lower: Floats) -> Floats:
        # A difference of logarithms would lose the digits of a step of one count in a million.
        return upper - lower if offset is None else np.log1p((upper - lower) / (lower + offset))

    width = min(width, len(nodes))
    columns = np.clip(first, 0, len(nodes) - width)[:, None] + np.arange(width)
    starts, which = np.unique(columns[:, 0], return_inverse=True)
    stencils = nodes[starts[:, None] + np.arange(width)]
    between = gap(stencils[:, :, None], stencils[:, None, :])
    to_point, weights = gap(points[:, None], nodes[columns]), np.ones(columns.shape)
    for k in range(width):
        others = np.arange(width) != k
        weights[:, others] *= to_point[:, [k]] / between[:, others, k][which]
    rows = np.arange(0, weights.size + 1, width)
    result = scipy.sparse.csr_array((weights.ravel(), columns.ravel(), rows), shape=(len(points), len(nodes)))
    result.eliminate_zeros()
    return result


def centred(nodes: Floats, points: Floats | Ints, width: int, offset: float | None = None) -> scipy.sparse.csr_array:
    return matrix(nodes, points, np.searchsorted(nodes, points) - width // 2, width, offset)


def lattice_weights(nodes: Floats, width: int, offset: float | None = None) -> Floats:
    """Weights on the nodes that sum a smooth function over the whole numbers between them."""
    low, high = np.ceil(nodes[0] - 1e-9), np.floor(nodes[-1] + 1e-9)
    # A stride sums as well as every count does, unless the function is large and steep at an end.
    stride = 1 + (high - low) // (400 * len(nodes) if low > 1 else 1e6)
    return stride * centred(nodes, np.arange(low, high + 1, stride), width, offset).sum(axis=0)
