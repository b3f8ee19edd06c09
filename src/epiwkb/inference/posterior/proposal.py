"""Laws to draw parameters from, in their normal scores z. There the prior is the standard normal, whatever its ranges.

A proposal is a mixture of Student's t laws, fitted to weighted points. One of them spans all the points, and the others
follow a ridge that bends, or several peaks. Their tails are heavier than the prior's, so every weight is bounded.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from epiwkb.common.arrays import Floats

_FREEDOM = 6
"""Degrees. With the points' covariance as its scale, a t law is then 1.2 times as wide as they are."""
_SHARE_OF_THE_WHOLE = 0.3
_MOST_PARTS = 4
_POINTS_A_NUMBER = 4
"""Effective points, for each number in a part's mean and covariance."""
_ITERATIONS = 8
"""Of the EM algorithm. The parts need only be roughly right."""
_LEAST_VARIANCE = 1e-18


class Part(NamedTuple):
    share: float
    mean: Floats
    root: Floats
    """Of its scale matrix, which is root @ root.T."""

    def squared_distances(self, points: Floats) -> Floats:
        return np.square(np.linalg.solve(self.root, (points - self.mean).T)).sum(axis=0)

    @property
    def log_share_over_volume(self) -> float:
        return math.log(self.share) - float(np.log(np.diag(self.root)).sum())


class Proposal(NamedTuple):
    parts: list[Part]
    """With none, it is the prior."""
    dimension: int

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Shape (count, dimension)."""
        normal = random.standard_normal((count, self.dimension))
        if not self.parts:
            return normal
        shares, means, roots = map(np.array, zip(*self.parts, strict=True))
        chosen = random.choice(len(shares), count, p=shares / shares.sum())
        spread = normal / np.sqrt(random.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return means[chosen] + np.einsum("nij,nj->ni", roots[chosen], spread)

    def log_density(self, points: Floats) -> Floats:
        if not self.parts:
            return log_prior(points)
        power = (_FREEDOM + self.dimension) / 2
        constant = math.lgamma(power) - math.lgamma(_FREEDOM / 2) - self.dimension / 2 * math.log(_FREEDOM * math.pi)
        each = [
            part.log_share_over_volume - power * np.log1p(part.squared_distances(points) / _FREEDOM)
            for part in self.parts
        ]
        return constant + np.logaddexp.reduce(each, axis=0)


def log_prior(points: Floats) -> Floats:
    return -0.5 * np.square(points).sum(axis=1) - points.shape[1] / 2 * math.log(2 * math.pi)


def effective_number(log_weights: Floats) -> float:
    """Kish's (Σ w)² / Σ w²."""
    return math.exp(2 * logsumexp(log_weights) - logsumexp(2 * log_weights)) if log_weights.max() > -np.inf else 0.0


def fitted_to(points: Floats, log_weights: Floats) -> Proposal:
    dimension, weights = points.shape[1], softmax(log_weights)
    points, weights = points[weights > 1e-9], weights[weights > 1e-9]
    whole = _part_of(points, weights, _LEAST_VARIANCE * np.eye(dimension), 1)
    numbers = dimension * (dimension + 3) / 2
    count = min(int(effective_number(log_weights) / (_POINTS_A_NUMBER * numbers)), _MOST_PARTS)
    if count < 2:
        return Proposal([whole._replace(share=1.0)], dimension)
    # They begin as slices of equal weight across the longest axis.
    covariance = whole.root @ whole.root.T
    order = np.argsort(points @ np.linalg.eigh(covariance)[1][:, -1])
    slices = np.empty(len(order), int)
    slices[order] = np.minimum((np.cumsum(weights[order]) - weights[order] / 2) * count, count - 1)
    belonging = np.eye(count)[slices].T + 1e-9
    for _ in range(_ITERATIONS):
        parts = [_part_of(points, weights * row, covariance / count**2, dimension + 1) for row in belonging]
        each = [part.log_share_over_volume - part.squared_distances(points) / 2 for part in parts]
        belonging = softmax(each, axis=0) + 1e-9
    rest = (1 - _SHARE_OF_THE_WHOLE) / sum(part.share for part in parts)
    parts = [part._replace(share=rest * part.share) for part in parts]
    return Proposal([whole._replace(share=_SHARE_OF_THE_WHOLE), *parts], dimension)


def mixture_of(proposals: list[Proposal]) -> Proposal:
    """In equal shares."""
    parts = [part._replace(share=part.share / len(proposals)) for each in proposals for part in each.parts]
    return Proposal(parts, proposals[0].dimension)


def _part_of(points: Floats, weights: Floats, usual: Floats, worth: float) -> Part:
    """Its covariance is drawn towards the `usual` one, as if that came from `worth` more points."""
    share = weights.sum()
    mean, effective = weights @ points / share, share**2 / np.square(weights).sum()
    scatter = np.einsum("n,ni,nj->ij", weights / share, points - mean, points - mean)
    covariance = (effective * scatter + worth * usual) / max(effective + worth - 2, 1)
    return Part(float(share), mean, np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance))))
