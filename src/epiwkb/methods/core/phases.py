"""Mix the laws that an expansion about an orbit gives at each time: over its cycles at one phase, or over them all."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.shooting import Orbit
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System

_NODES_A_DEVIATION = 3
"""As the mean moves. The sum over so close a row of Gaussians has no ripple."""
_FEWEST, _MOST = 4, 400
"""In one of the orbit's segments."""

Shape = Callable[[Floats], Floats]
"""From times to the law's quantiles at each, in standard deviations from the orbit. A column has one normal score."""


def mean_and_deviation(orbit: Orbit, species: int, times: Floats) -> tuple[Floats, Floats]:
    return orbit.counts(times)[species], np.sqrt(orbit.covariances(times)[:, species, species])


def times_for(orbit: Orbit, species: int, phase: float | None) -> tuple[Floats, Floats]:
    """Times, and weights that sum to 1. Without a `phase` they are Gauss's rule on each of the orbit's segments."""
    if phase is not None:
        return phase + np.arange(orbit.cycles) * orbit.period / orbit.cycles, np.full(orbit.cycles, 1 / orbit.cycles)
    mean, deviation = mean_and_deviation(orbit, species, orbit.mesh)
    travels = np.abs(np.diff(mean)) / np.minimum(deviation[1:], deviation[:-1])
    times, weights = [], []
    for (begin, end), travel in zip(pairwise(orbit.mesh), travels, strict=True):
        nodes, shares = np.polynomial.legendre.leggauss(int(np.clip(_NODES_A_DEVIATION * travel, _FEWEST, _MOST)))
        times.append(begin + (end - begin) * (nodes + 1) / 2)
        weights.append((end - begin) * shares / (2 * orbit.period))
    return np.concatenate(times), np.concatenate(weights)


def mixture(
    system: System, species: int, orbit: Orbit, phase: float | None, scores: Floats, shape: Shape
) -> tuple[Ints, Floats]:
    """The possible counts, and the probability of each. What lies past either end of the `scores` is left out."""
    times, weights = times_for(orbit, species, phase)
    mean, deviation = mean_and_deviation(orbit, species, times)
    quantiles, (least, greatest) = mean[:, None] + deviation[:, None] * shape(times), possible_range(system, species)
    half = system.spacing(species) / 2
    counts = system.counts_between(species, max(least, quantiles.min() - half), min(greatest, quantiles.max() + half))
    edges, probability = np.r_[counts - half, counts[-1:] + half], np.zeros(len(counts))
    for weight, own in zip(weights, quantiles, strict=True):
        first, last = np.searchsorted(edges, own[[0, -1]])
        first = max(first - 1, 0)
        z = np.interp(edges[first : last + 1], own, scores)
        # Each cell is a difference of the nearer tail, so that it keeps its digits.
        probability[first : first + len(z) - 1] += weight * np.where(z[1:] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))
    return counts[probability > 0], probability[probability > 0]
