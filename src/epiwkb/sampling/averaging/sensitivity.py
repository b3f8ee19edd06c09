"""How a quantity's surrogate varies over the parameters: its range, and each parameter's share of its variance."""

import numpy as np

from epiwkb.common.arrays import Flags, Floats
from epiwkb.model.uncertain.prior import quantiles
from epiwkb.model.uncertain.ranges import CENTRAL

_MOST_BINS, _POINTS_A_BIN = 64, 32
"""Of one parameter. A linear effect loses 1 / bins² of its variance within them."""


def central_range(log_values: Floats, weights: Floats, is_unresolved: Flags) -> list[float]:
    """The logarithms of the two ends of its central 95%. An end at which it was too small to find is −∞."""
    ends = quantiles(log_values, weights, CENTRAL)
    unresolved = weights[is_unresolved].sum() / weights.sum()
    return [end if unresolved < level else -np.inf for end, level in zip(ends, CENTRAL, strict=True)]


def shares_of_variance(log_values: Floats, weights: Floats, parameters: Floats) -> list[float]:
    """Sobol's first-order indices, Var E[f | θⱼ] / Var f, for each column of `parameters`.

    Where parameters go together, each also explains some of the others' effect, and so they may sum to more than 1.
    """
    is_kept = weights > 0
    weights, parameters = weights[is_kept] / weights.sum(), parameters[is_kept]
    values = np.exp(log_values[is_kept] - log_values[is_kept].max())
    deviations = values - weights @ values
    variance = weights @ deviations**2
    if variance < (1e-9 * weights @ values) ** 2:  # It is the same everywhere, but for rounding.
        return [0.0] * parameters.shape[1]
    varies = np.ptp(parameters, axis=0) > 0
    if varies.sum() == 1:
        return (1.0 * varies).tolist()
    return [float(np.clip(_explained(deviations, weights, column) / variance, 0, 1)) for column in parameters.T]


def _explained(deviations: Floats, weights: Floats, parameter: Floats) -> float:
    """The variance between bins of the parameter, less what the scatter within them would give by chance."""
    count = int(np.clip(len(parameter) // _POINTS_A_BIN, 2, _MOST_BINS))
    edges = np.quantile(parameter, np.arange(1, count) / count)
    bins = np.unique(np.searchsorted(edges, parameter), return_inverse=True)[1]
    masses = np.bincount(bins, weights)
    means = np.bincount(bins, weights * deviations) / masses
    by_chance = np.bincount(bins, (weights * (deviations - means[bins])) ** 2) / masses
    return float(masses @ means**2 - by_chance.sum())
