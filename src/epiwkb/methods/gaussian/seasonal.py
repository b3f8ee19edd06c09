"""The linear-noise law about a periodic orbit: at each time a Gaussian, as in `dynamics/shooting.py`."""

import math

import numpy as np

from epiwkb.dynamics.orbits import sole_orbit
from epiwkb.dynamics.traps import traps
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core import phases
from epiwkb.methods.core.answers import UNKNOWN, Error, Marginal
from epiwkb.methods.core.batch_error import error_of_batches
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.trap_error import with_hidden

_SCORES = np.array([-37.0, 37.0])
"""Where the density underflows."""
_BULK, _TAIL = 0.6, 120
"""Errors over the greatest relative deviation, ε. A log-normal count has the skewness 3 ε. That moves the bulk by
0.4 ε, and the logarithm of the tail at 4.9 deviations by 60 ε."""
_POOR = 0.3
"""The stated total variation that earns a warning."""


def solve(problem: Problem) -> Marginal:
    system, species, orbit = problem.system, problem.species, sole_orbit(problem.system)
    counts, probability = phases.mixture(
        system, species, orbit, problem.phase, _SCORES, lambda times: np.tile(_SCORES, (len(times), 1))
    )
    if not len(counts):
        raise Inapplicable(f"{system}: the Gaussian is narrower than one count.")
    times, weights = phases.times_for(orbit, species, problem.phase)
    means, deviations = phases.mean_and_deviation(orbit, species, times)
    mean = float(weights @ means)
    moments = mean, math.sqrt(weights @ (deviations**2 + (means - mean) ** 2))

    # Whatever was skewed at another time, or in another species, is carried on to this one.
    changing = np.flatnonzero(system.changes.any(axis=0)).tolist()
    spread = max(np.divide(*phases.mean_and_deviation(orbit, s, orbit.mesh)[::-1]).max() for s in changing)
    impossible = max(0.0, 1 - float(probability.sum()))
    tail = math.expm1(_TAIL * spread) if _TAIL * spread < 100 else UNKNOWN.tail
    error = Error(_BULK * spread + impossible, tail, UNKNOWN.zero).or_worse(error_of_batches(system))
    if error.bulk > _POOR:
        warn(f"{system}: a deviation is {spread:.2g} of its count, so the Gaussian is a poor guide here.")
    found = Marginal(counts, probability, health={"probability_impossible": impossible}, error=error, moments=moments)
    return with_hidden(system, found, dict.fromkeys(traps(system), 1.0), warn_above=1 if error.bulk > _POOR else _POOR)
