"""The mean time of each switch, from walkers that are split as they near another attractor."""

from functools import partial

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.basins import basins_of
from epiwkb.methods.core.answers import Switching
from epiwkb.methods.core.interface import Parts, Problem, Settings
from epiwkb.methods.sampling.crossings import sampled
from epiwkb.methods.splitting.scope import budget
from epiwkb.methods.splitting.strata import Push, resample

_FEWEST, _MOST = 4, 24
"""Walkers an e-fold. Few make the burn-in cheap, and many spend less of the time in Python."""
_EVENTS_A_RELAXATION = 1e5
"""Of one e-fold's walkers, if those limits allow."""
_LONGER = 3
"""Times the events of one outbreak, by default. The burn-in alone can take as many as those."""
_IN_BULK = 3
_DEEPEST = 1e-150
"""Until the first walker arrives."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Switching:
    system = problem.system
    events = max(each.time_scale * system.rates(each.state()).sum() for each in basins_of(system).attractors)
    an_efold = int(np.clip(_EVENTS_A_RELAXATION / events, _FEWEST, _MOST))
    limits = settings.budget or _LONGER * budget(problem, settings, clocked=True), settings.error
    return sampled(problem, settings.seed, settings.threads, *limits, _IN_BULK * an_efold, partial(_resample, an_efold))


def _resample(
    an_efold: int, progress: Floats, weights: Floats, flux: float, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """No finer strata are needed than the weight that arrives in a leg."""
    new = resample(weights, [Push(progress, max(flux, _DEEPEST))], an_efold, _IN_BULK * an_efold, random)
    return new.parents, new.weights
