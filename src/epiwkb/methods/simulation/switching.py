"""The mean time of each switch, by waiting for many."""

import numpy as np

from epiwkb.methods.core.answers import Switching
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.switches import events_a_relaxation, sampled
from epiwkb.methods.simulation.scope import events_of
from epiwkb.sampling.switching.plain import Switches

_FEWEST_WALKERS, _MOST_WALKERS = 16, 256
"""In a group. Each has its own burn-in, but a few would spend their time in Python."""
_EVENTS_A_RELAXATION = 2e6
"""Of a whole group, if its walkers allow. Python then takes under a quarter of the time."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Switching:
    walkers = int(np.clip(_EVENTS_A_RELAXATION / events_a_relaxation(problem.system), _FEWEST_WALKERS, _MOST_WALKERS))
    return sampled(problem, settings, events_of(problem, settings, clocked=True), Switches, walkers)
