"""The Gaussian (linear-noise) approximation about the stable fixed point."""

import math

import numpy as np

from epiwkb.arrays import Floats
from epiwkb.errors import warn
from epiwkb.marginal import Marginal
from epiwkb.model.equilibria import sole_attractor
from epiwkb.model.system import System

_REACH = 37.0
"""Standard deviations at which the density underflows."""


def moments(system: System, species: int) -> tuple[float, float]:
    """The mean and standard deviation of `species`."""
    point, axis = sole_attractor(system), system.axis(species)
    return float(point.state[axis]), float(point.deviations[axis])


def marginal(system: System, species: int) -> Marginal:
    """The normal density at whole counts. What it puts at negative counts is reported, not moved."""
    mean, deviation = moments(system, species)
    counts = system.counts_between(species, mean - _REACH * deviation, mean + _REACH * deviation)
    density = np.exp(-0.5 * ((counts - mean) / deviation) ** 2) / (deviation * math.sqrt(2 * math.pi))
    negative = 0.5 * math.erfc((mean + 0.5) / (deviation * math.sqrt(2)))
    if negative > 1e-3:
        better = "'wkb-matched', 'exact' or 'simulation'" if system.dimension <= 2 else "'simulation'"
        warn(
            f"{system}: the Gaussian puts {negative:.2g} of its probability at negative counts, so it is "
            f"a poor guide here. Use the method {better}."
        )
    return Marginal(counts, system.spacing(species) * density, health={"probability_below_zero": negative})


def spectrum(system: System, species: int, frequencies: Floats) -> Floats:
    """The one-sided power spectral density of `species`, at `frequencies` in cycles a time unit."""
    point = sole_attractor(system)
    identity = np.eye(system.dimension)
    response = np.linalg.inv(2j * np.pi * frequencies[:, None, None] * identity - point.jacobian)
    row = response[:, system.axis(species)]
    return 2 * np.einsum("fi,ij,fj->f", row, point.diffusion, row.conj()).real
