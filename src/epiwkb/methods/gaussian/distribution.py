"""The Gaussian (linear-noise) approximation about the stable fixed point."""

import math

import numpy as np
from scipy.special import ndtr

from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.answers import Marginal
from epiwkb.methods.gaussian.linear_noise import moments
from epiwkb.methods.interface import Parts, Problem, Settings
from epiwkb.model.ranges import possible_range

_REACH = 37.0
"""Standard deviations at which the density underflows."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    """The normal density at the possible counts. What it puts at impossible ones is reported, not moved."""
    system, species = problem.system, problem.species
    mean, deviation = moments(system, species)
    least, greatest = possible_range(system, species)
    low, high = max(least, mean - _REACH * deviation), min(greatest, mean + _REACH * deviation)
    counts = system.counts_between(species, low, high)
    if not len(counts) or not deviation > 0:
        raise Inapplicable(f"{system}: the Gaussian is narrower than one count.")
    step, z = system.spacing(species), (counts - mean) / deviation
    probability = step * np.exp(-0.5 * z**2) / (deviation * math.sqrt(2 * math.pi))
    if deviation < step:
        # So narrow a density does not sum to 1 on the lattice. Each count takes the integral over its cell.
        probability = ndtr(step / (2 * deviation) - np.abs(z)) - ndtr(-step / (2 * deviation) - np.abs(z))
        warn(f"{system}: the Gaussian is narrower than one count, so it is a poor guide here.")
    below, above = (
        0.5 * math.erfc((gap + 0.5) / (deviation * math.sqrt(2))) for gap in (mean - least, greatest - mean)
    )
    if below + above > 1e-3:
        where = "negative counts" if least == 0 and above < 1e-4 else f"counts outside {least} to {greatest}"
        warn(
            f"{system}: the Gaussian puts {below + above:.2g} of its probability at {where}, so it is "
            "a poor guide here."
        )
    health = {"probability_below_zero": below, "probability_above_greatest": above}
    return Marginal(counts, probability, health=health, moments=(mean, deviation))
