"""The cloud in coordinates that have unit variance in every direction, and the choice of nodes from it."""

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial import KDTree

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.uncertain.prior import Prior

_LOG2_SIZES = {1: 12, 2: 13}
_LOG2_SIZE = 14
"""Of the cloud, by the number of parameters. Its own error is then about 0.1%, and is part of the jackknife's."""
_FLAT = 1e-12
"""A direction with so small a share of the greatest variance is one in which the draws do not vary."""
_CANDIDATES = 24
"""For each new node. More would add little: Arthur and Vassilvitskii (2007), SODA, 1027."""


class Space:
    """Directions in which the draws do not vary are left out.

    Attributes:
        cloud: The points, in the parameters' own units.
        positions: The same points, shape (points, dimension).
    """

    def __init__(self, prior: Prior, seed: int) -> None:
        self.prior, self._random = prior, np.random.default_rng(seed)
        self.cloud = prior.cloud(_LOG2_SIZES.get(len(prior.names), _LOG2_SIZE), seed)
        even, weights = prior.on_even_scales(self.cloud.values), self.cloud.weights
        self._centre = weights @ even
        deviations = np.sqrt(weights @ (even - self._centre) ** 2)
        deviations[np.ptp(even, axis=0) == 0] = np.inf
        standard = (even - self._centre) / deviations
        variances, axes = np.linalg.eigh(standard.T @ (weights[:, None] * standard))
        varies = variances > _FLAT * variances.max()
        self._whitening = axes[:, varies] / np.sqrt(variances[varies]) / deviations[:, None]
        self.positions, self.dimension = self.positions_of(self.cloud.values), int(varies.sum())
        self.polynomials = lru_cache(self._polynomials)

    def positions_of(self, values: Floats) -> Floats:
        return (self.prior.on_even_scales(values) - self._centre) @ self._whitening

    def nearest(self, nodes: Floats) -> Ints:
        """For each point of the cloud, the number of its nearest node."""
        return KDTree(nodes).query(self.positions)[1] if self.dimension else np.zeros(len(self.positions), int)

    def new_nodes(self, nodes: Floats, importance: Floats, count: int) -> list[int]:
        """Points of the cloud, each chosen to lessen Σ importance × (distance to the nearest node)⁴ the most.

        A spline's error grows as the square of that distance or faster, so this sum is like its squared error.
        """
        gaps, chosen = KDTree(nodes).query(self.positions)[0] ** 4, []
        for _ in range(count):
            if not (losses := importance * gaps).any():
                break
            candidates = self._random.choice(len(gaps), _CANDIDATES, p=losses / losses.sum())
            squares = ((self.positions[:, None] - self.positions[candidates]) ** 2).sum(axis=2)
            narrowed = np.minimum(squares**2, gaps[:, None])
            best = int((importance @ narrowed).argmin())
            chosen.append(int(candidates[best]))
            gaps = narrowed[:, best]
        return chosen

    def _polynomials(self, degree: int) -> tuple[Floats, Floats]:
        """The matrix from `monomials` to polynomials that are orthonormal over the cloud, and those at its points."""
        at_points = monomials(self.positions, degree)
        _, sizes, axes = np.linalg.svd(np.sqrt(self.cloud.weights)[:, None] * at_points, full_matrices=False)
        is_kept = sizes**2 > _FLAT * sizes.max() ** 2
        matrix = axes[is_kept].T / sizes[is_kept]
        return matrix, at_points @ matrix


def monomials(positions: Floats, degree: int) -> Floats:
    """Every product of up to `degree` coordinates, a column for each."""
    axes = range(positions.shape[1])
    factors = (each for order in range(degree + 1) for each in combinations_with_replacement(axes, order))
    return np.column_stack([positions[:, list(each)].prod(axis=1) for each in factors])
