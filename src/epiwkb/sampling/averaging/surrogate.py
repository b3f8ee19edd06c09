"""A cheap guess at some positive quantities, as functions of the parameters, through their values at the nodes.

It is a cubic spline in radial form, with a polynomial trend. A probability p is fitted by its normal score Φ⁻¹(p),
which is nearly linear in the parameters even where p spans many decades. Anything else is fitted by its logarithm.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import expit, log_expit, log_ndtr, ndtri_exp

from epiwkb.common.arrays import Flags, Floats

_NEARLY_SURE = -1e-9
"""The logarithm of a probability. One that is greater is taken as this, whose score is 6."""
_BENDING = 0.05
"""About how far a score strays from its trend, over one standard deviation of a parameter. It weighs the noise."""
_NODES_A_TERM = 1.5
"""The fewest for a quadratic trend."""
_RIDGE = 1e-4
"""The penalty that keeps a logistic regression's slope finite where a plane parts the nodes exactly."""


class Reading(NamedTuple):
    """One quantity at one node."""

    log_value: float
    relative_stderr: float = 0.0
    is_bound: bool = False
    """Whether the value is only known to be less."""


class Quantity(NamedTuple):
    """The fields of `Reading`, each with an entry for each node."""

    log_values: Floats
    relative_stderr: Floats
    is_bound: Flags
    is_probability: bool

    @classmethod
    def of(cls, readings: Sequence[Reading], is_probability: bool) -> "Quantity":
        log_values, relative_stderr, is_bound = map(np.array, zip(*readings, strict=True))
        return cls(log_values, relative_stderr, is_bound, is_probability)

    def at(self, is_kept: Flags) -> "Quantity":
        return Quantity(
            self.log_values[is_kept], self.relative_stderr[is_kept], self.is_bound[is_kept], self.is_probability
        )


def guess(nodes: Floats, quantity: Quantity, positions: Floats) -> Floats:
    """The quantity's logarithm at each of the `positions`. Those and the `nodes` have a row for each."""
    scores, noise, is_bound = quantity.log_values, quantity.relative_stderr, quantity.is_bound
    if quantity.is_probability:
        logarithms = np.minimum(scores, _NEARLY_SURE)
        scores = ndtri_exp(logarithms)
        noise = noise * np.exp(logarithms + scores**2 / 2) * math.sqrt(2 * math.pi)  # dz = dp / φ(z).
    if is_bound.any() and not is_bound.all():
        # A bound far below the rest would make a cliff, which a spline rings around.
        floor = scores[~is_bound].min() - _reach(scores[~is_bound])
        from_the_rest = _spline(nodes[~is_bound], scores[~is_bound], noise[~is_bound], nodes)
        scores = np.where(is_bound, np.minimum(np.maximum(scores, floor), from_the_rest), scores)
    guessed = _spline(nodes, scores, noise, positions)
    guessed = log_ndtr(guessed) if quantity.is_probability else guessed
    if not is_bound.any():
        return guessed
    # Each bound holds in its node's own part of the space. That puts the cliff back, where the nodes say it is.
    stretch = np.c_[np.eye(nodes.shape[1]), _across_the_cliff(nodes, is_bound)]
    nearest = KDTree(nodes @ stretch).query(positions @ stretch)[1]
    return np.minimum(guessed, np.where(is_bound, quantity.log_values, np.inf)[nearest])


def _across_the_cliff(nodes: Floats, is_bound: Flags) -> Floats:
    """The slope of the logistic regression of `is_bound`. It is the longer, the more sharply a plane parts the nodes.

    Distance along it counts so much more. Otherwise a thin layer past the cliff would lie nearest to nodes before it.
    """
    rows = np.c_[nodes, np.ones(len(nodes))] * np.where(is_bound, 1, -1)[:, None]
    ridge = np.r_[np.full(nodes.shape[1], _RIDGE), 0]

    def loss_and_gradient(line: Floats) -> tuple[float, Floats]:
        margins = rows @ line
        return ridge @ line**2 - log_expit(margins).sum(), 2 * ridge * line - expit(-margins) @ rows

    return minimize(loss_and_gradient, np.zeros(len(ridge)), jac=True).x[:-1]


def _spline(nodes: Floats, scores: Floats, noise: Floats, positions: Floats) -> Floats:
    count, dimension = nodes.shape
    smoothing = np.minimum(noise / _BENDING, 100) ** 2 + 1e-12
    degree = 2 if count >= _NODES_A_TERM * math.comb(dimension + 2, 2) else 1
    # Too few nodes, or nodes in a line, do not fix a trend.
    for kernel, trend in (("cubic", degree), ("cubic", 1), ("linear", 0)):
        try:
            spline = RBFInterpolator(nodes, scores, smoothing=smoothing, kernel=kernel, degree=trend)
        except (np.linalg.LinAlgError, ValueError):
            continue
        return spline(positions).clip(scores.min() - _reach(scores), scores.max() + _reach(scores))
    return np.full(len(positions), scores.mean())


def _reach(scores: Floats) -> float:
    """How far past the nodes' own scores a guess may go."""
    return 1 + float(np.ptp(scores)) / 2
