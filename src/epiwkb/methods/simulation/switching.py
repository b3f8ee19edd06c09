"""The mean time of each switch, by waiting for many."""

from epiwkb.dynamics.basins import basins_of
from epiwkb.methods.core.answers import Switching
from epiwkb.methods.core.interface import Parts, Problem, Settings
from epiwkb.methods.sampling.crossings import sampled

_FEWEST_WALKERS, _MOST_WALKERS = 16, 256
"""In a group. Each has its own burn-in, but a few would spend their time in Python."""
_EVENTS_A_RELAXATION = 2e6
"""Of a whole group, if its walkers allow."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Switching:
    system = problem.system
    events = max(each.time_scale * system.rates(each.state()).sum() for each in basins_of(system).attractors)
    walkers = int(min(max(_EVENTS_A_RELAXATION / events, _FEWEST_WALKERS), _MOST_WALKERS))
    return sampled(problem, settings.seed, settings.threads, settings.events, settings.error, walkers, resample=None)
