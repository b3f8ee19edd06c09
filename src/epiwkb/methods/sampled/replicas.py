"""Plain runs that count the cases in one interval after another."""

import math
from dataclasses import replace

from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.groups import seeded_steppers
from epiwkb.numerics.stepping.burn_in import RELAXATION_TIMES
from epiwkb.sampling.cases.intervals import Replicas
from epiwkb.sampling.cases.mixing import Mixing, mixing_of
from epiwkb.sampling.controller import Controller

_BLOCKS = 6
REPLICAS = _BLOCKS * Replicas.rows
"""Enough for the tests of mixing, and a multiple of the 16 groups that give the errors."""
_LONGEST_BURN_IN = 10
"""Times the events that are to be recorded."""


def mixing_for(problem: Problem) -> Mixing:
    return replace(mixing_of(problem.system), leaping_work=problem.leaps.work if problem.leaps else None)


def replicas_of(problem: Problem, settings: Settings, mixing: Mixing, turn: int, purpose: str) -> Controller[Replicas]:
    """Their cost is known beforehand, so the caller limits their length, and they have no budget."""
    seeded = seeded_steppers(problem.system, problem.leaps, settings.seed, purpose, indices=range(_BLOCKS))
    blocks = [Replicas(walk, key, mixing, problem.every, turn, index) for index, (walk, key) in enumerate(seeded)]
    return Controller(blocks, math.inf, settings.threads)


def burn_in(controller: Controller[Replicas], events: float) -> bool:
    """Have the replicas forget their start. Returns whether a run of so many `events` can afford all of that."""
    mixing, every = controller.groups[0].mixing, controller.groups[0].every
    wanted = RELAXATION_TIMES * mixing.relaxation_time
    affordable = _LONGEST_BURN_IN * events / (REPLICAS * mixing.event_rate) if wanted else 0.0
    for block in controller.groups:
        block.wait(every * math.ceil(min(wanted, affordable) / every))
    return wanted <= affordable
