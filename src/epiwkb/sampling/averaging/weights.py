"""The nodes' weights, which make Σ wᵢ f(θᵢ) the average of any f, and the error of that sum.

Each node begins with the weight uᵢ of the part of the cloud that is nearest to it. The weights are then *calibrated*:

    minimise  Σ (wᵢ − uᵢ)² / uᵢ  over w ≥ 0,  such that  Σ wᵢ g(θᵢ) = the cloud's average of g,

for each polynomial g of low degree, and for the surrogate of each quantity that matters. See Deville and Särndal
(1992), JASA 87, 376. So the rule is exact for those, as Gauss's is for polynomials, and a mixture of laws by these
weights is a law. A poor surrogate costs precision only, since the sum is of the nodes' true values.

The error is the jackknife's. All of this is done again without each eighth of the nodes and of the cloud.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import logsumexp

from epiwkb.common.arrays import Flags, Floats
from epiwkb.sampling.averaging.space import Space, monomials
from epiwkb.sampling.averaging.surrogate import Quantity, guess
from epiwkb.sampling.estimators import mean_and_stderr

FOLDS = 8
_BIAS_AS_AN_ERROR = 2 / 3
"""The bias counts as a standard error of this share of itself, so that a stated error has twice the bias."""
_NODES_A_TERM = 2
"""The polynomials take at most half of the freedom in the weights."""
_GREATEST_DEGREE = 8
_STRICTNESS, _STRICTNESS_FOR_POLYNOMIALS = 1e4, 1e2
"""The constraints are penalties, so that there is always a solution. To miss one by 1 / this costs as much as to
change every weight by itself."""


class Rule(NamedTuple):
    weights: Floats
    """One for each node that has an answer. They sum to 1."""
    replicates: Floats
    """Shape (FOLDS, nodes): the jackknife's pseudo-weights. Sums by them scatter as independent estimates would."""

    def average(self, values: Floats) -> tuple[Floats, Floats]:
        """Over the first axis, with its standard error."""
        return self.weights @ values, mean_and_stderr(self.replicates @ values)[1]


def rule_for(space: Space, nodes: Floats, has_answer: Flags, quantities: Sequence[Quantity]) -> Rule:
    """Over the part of the cloud whose nearest node has an answer. The `quantities` are at those nodes."""
    cloud, nearest = space.cloud, space.nearest(nodes)
    # A draw that is itself a node has its own weight, with no error. The rule is for the rest.
    is_a_node = cloud.is_whole & np.isclose(space.positions, nodes[nearest], rtol=0, atol=1e-9).all(axis=1)
    own = np.bincount(nearest, cloud.weights * is_a_node, len(nodes))[has_answer]
    fewest = has_answer.sum() * (FOLDS - 1) // FOLDS
    fitting = (n for n in range(_GREATEST_DEGREE + 1) if _NODES_A_TERM * math.comb(space.dimension + n, n) <= fewest)
    degree = max(fitting, default=0)
    blocks = np.arange(len(cloud.weights)) * FOLDS // len(cloud.weights)
    # Nodes with an answer and nodes without are each spread over the folds.
    folds = np.where(has_answer, np.cumsum(has_answer), np.cumsum(~has_answer)) % FOLDS

    def without(fold: int) -> Floats:
        is_kept = (folds != fold) | (has_answer.sum() == 1)
        shares = cloud.weights * (~is_a_node if cloud.is_whole else blocks != fold)
        kept = [quantity.at(is_kept[has_answer]) for quantity in quantities]
        weights = own * 1.0
        weights[is_kept[has_answer]] += _calibrated(space, shares, nodes[is_kept], has_answer[is_kept], kept, degree)
        return weights / weights.sum() if weights.any() else np.full(len(own), 1 / len(own))

    weights, partial = without(FOLDS), np.array([without(fold) for fold in range(FOLDS)])
    # The jackknife's estimate of the bias. With alternating signs it adds to the scatter, and leaves the mean.
    bias, signs = (FOLDS - 1) * (partial.mean(axis=0) - weights), (-1) ** np.arange(FOLDS)
    scatter = (FOLDS - 1) * (partial.mean(axis=0) - partial) + np.outer(signs, bias) * math.sqrt(
        FOLDS - 1
    ) * _BIAS_AS_AN_ERROR
    return Rule(weights, weights + scatter)


def _calibrated(
    space: Space, shares: Floats, nodes: Floats, has_answer: Flags, quantities: Sequence[Quantity], degree: int
) -> Floats:
    """They sum as the `shares` do, which are the weights of the cloud's points, over the part that has an answer."""
    nearest = space.nearest(nodes)
    if not (shares := shares * has_answer[nearest]).any():
        return np.zeros(has_answer.sum())
    total, shares, nodes = shares.sum(), shares / shares.sum(), nodes[has_answer]
    masses = np.bincount(nearest, shares, len(has_answer))[has_answer]
    matrix, at_points = space.polynomials(degree)
    rows = [_STRICTNESS_FOR_POLYNOMIALS * (monomials(nodes, degree) @ matrix).T, np.full((1, len(nodes)), _STRICTNESS)]
    targets = [_STRICTNESS_FOR_POLYNOMIALS * shares @ at_points, [_STRICTNESS]]
    for quantity in quantities:
        at_nodes, in_the_cloud = np.split(guess(nodes, quantity, np.r_[nodes, space.positions]), [len(nodes)])
        over_its_average = np.exp(np.minimum(at_nodes - logsumexp(in_the_cloud, b=shares), 200))
        rows, targets = [*rows, _STRICTNESS * over_its_average[None]], [*targets, [_STRICTNESS]]
    # In the unknowns w / √u, the distance from u is a plain sum of squares.
    roots = np.sqrt(masses)
    system = np.r_[np.eye(len(nodes)), np.concatenate(rows) * roots]
    lengths = np.linalg.norm(system, axis=0)
    solution = nnls(system / lengths, np.concatenate([roots, *targets]), maxiter=100 * len(nodes))[0]
    weights = roots * solution / lengths
    return total * weights / weights.sum()
