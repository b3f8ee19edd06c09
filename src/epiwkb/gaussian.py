"""The Gaussian (linear-noise) approximation about the stable fixed point."""

import math

import numpy as np

from epiwkb.arrays import Floats
from epiwkb.errors import Inapplicable, warn
from epiwkb.marginal import Marginal
from epiwkb.model.equilibria import sole_attractor
from epiwkb.model.ranges import possible_range
from epiwkb.model.system import System

_REACH = 37.0
"""Standard deviations at which the density underflows."""


def moments(system: System, species: int) -> tuple[float, float]:
    """The mean and standard deviation of `species`."""
    point, axis = sole_attractor(system), system.axis(species)
    return float(point.state[axis]), float(point.deviations[axis])


def marginal(system: System, species: int) -> Marginal:
    """The normal density at the possible counts. What it puts at impossible ones is reported, not moved."""
    mean, deviation = moments(system, species)
    least, greatest = possible_range(system, species)
    low, high = max(least, mean - _REACH * deviation), min(greatest, mean + _REACH * deviation)
    counts = system.counts_between(species, low, high)
    if not len(counts) or not deviation > 0:
        raise Inapplicable(f"{system}: the Gaussian is narrower than one count. Use the method 'exact'.")
    density = np.exp(-0.5 * ((counts - mean) / deviation) ** 2) / (deviation * math.sqrt(2 * math.pi))
    below, above = (
        0.5 * math.erfc((gap + 0.5) / (deviation * math.sqrt(2))) for gap in (mean - least, greatest - mean)
    )
    if below + above > 1e-3:
        better = "'wkb-matched', 'exact' or 'simulation'" if system.dimension <= 2 else "'simulation'"
        where = "negative counts" if least == 0 and above < 1e-4 else f"counts outside {least} to {greatest}"
        warn(
            f"{system}: the Gaussian puts {below + above:.2g} of its probability at {where}, so it is "
            f"a poor guide here. Use the method {better}."
        )
    health = {"probability_below_zero": below, "probability_above_greatest": above}
    return Marginal(counts, system.spacing(species) * density, health=health, moments=(mean, deviation))


def spectrum(system: System, species: int, frequencies: Floats) -> Floats:
    """The one-sided power spectral density of `species`, at `frequencies` in cycles a time unit."""
    point = sole_attractor(system)
    identity = np.eye(system.dimension)
    response = np.linalg.inv(2j * np.pi * frequencies[:, None, None] * identity - point.jacobian)
    row = response[:, system.axis(species)]
    return 2 * np.einsum("fi,ij,fj->f", row, point.diffusion, row.conj()).real
