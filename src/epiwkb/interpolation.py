"""Local polynomial interpolation on uneven nodes, as sparse matrices."""

import numpy as np
import scipy.sparse

from epiwkb.arrays import Floats


def matrix(nodes: Floats, points: Floats, first: np.ndarray, width: int) -> scipy.sparse.csr_array:
    """Row i interpolates at `points[i]` through the `width` nodes from `first[i]` on, kept in range."""
    width = min(width, len(nodes))
    columns = np.clip(first, 0, len(nodes) - width)[:, None] + np.arange(width)
    stencil = nodes[columns]
    weights = np.ones(stencil.shape)
    for k in range(width):
        others = np.arange(width) != k
        weights[:, others] *= (points - stencil[:, k])[:, None] / (stencil[:, others] - stencil[:, [k]])
    rows = np.arange(0, weights.size + 1, width)
    result = scipy.sparse.csr_array((weights.ravel(), columns.ravel(), rows), shape=(len(points), len(nodes)))
    result.eliminate_zeros()
    return result


def centred(nodes: Floats, points: Floats, width: int) -> scipy.sparse.csr_array:
    return matrix(nodes, points, np.searchsorted(nodes, points) - width // 2, width)


def lattice_weights(nodes: Floats, width: int) -> Floats:
    """Weights on the nodes that sum a smooth function over the whole numbers between them."""
    low, high = np.ceil(nodes[0] - 1e-9), np.floor(nodes[-1] + 1e-9)
    stride = 1 + (high - low) // (400 * len(nodes))
    return stride * centred(nodes, np.arange(low, high + 1, stride), width).sum(axis=0)
