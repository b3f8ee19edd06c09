"""The typical run of each question, for `leap_pilot.py`. They are frozen, so that the samplers share one pilot."""

import math
from dataclasses import dataclass

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import require_time
from epiwkb.dynamics.branching import branching
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.dynamics.equilibria import attractors
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.outbreaks import events_a_run, measured_system
from epiwkb.methods.sampled.leap_pilot import Tried
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING
from epiwkb.numerics.leaping.leaper import Leaper, mean_step
from epiwkb.numerics.leaping.obstacle import why_not_leap
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.numerics.stepping.walk import RECORD
from epiwkb.sampling.cases.mixing import mixing_of

_FIRST_INTERVAL, _MOST_WORK = 512, 2e6
"""Of one run, in events: the grain at which its work is measured, and where it is given up."""
_LONG_OUTBREAK = 1e5
"""Events."""
_LONG_MEMORY = 2e6
"""Events in a relaxation time. The usual events of a sampler then make only a few thousand independent samples."""
_COST_WITHOUT_A_CLOCK = 0.4
"""What an event of the steady long run costs, which needs no waiting time."""
_STRETCHES = 32
"""Of a trial of the long run. It may be given up after each."""


@dataclass(frozen=True)
class OutbreakTrial:
    """One outbreak, from its start to its end."""

    problem: Problem
    length = 1.0

    @property
    def exact_work(self) -> float:
        return events_a_run(self.problem)

    @property
    def share_typical(self) -> float:
        return branching(self.problem.system, self.problem.gone).probability_major or 1.0

    @property
    def is_long(self) -> bool:
        return self.exact_work >= _LONG_OUTBREAK

    def obstacle(self) -> str | None:
        return why_not_leap(measured_system(self.problem))

    def run(self, seed: int, tolerance: float, runs: int, batch: int) -> Tried:
        """Its work is that of the longest run."""
        system, ending, until = measured_system(self.problem), self.problem.ending, self.problem.until
        key, own = key_for(system, seed, "pilot", tolerance, batch), self.problem.own_draws
        leaper = Leaper(system, ending, until, key, tolerance)
        parameters = own.plain(runs, np.random.default_rng(key))[0] if own else None
        walkers, work, outcomes = leaper.at_start(runs, None, 0.0, parameters), 0, np.zeros(0)
        while walkers.shape[1] and work < _MOST_WORK:
            require_time()
            interval = max(_FIRST_INTERVAL, work // 4)
            has_ended = leaper.advance(walkers, interval)
            outcomes = np.r_[outcomes, walkers[RECORD, has_ended]]
            walkers, work = walkers.compress(~has_ended, axis=1), work + interval
        if walkers.shape[1] or not mean_step([leaper]):
            return Tried(max(work, self.exact_work), np.zeros(0))
        return Tried(work, outcomes)

    def typical(self, outcomes: Floats) -> Floats:
        return outcomes[outcomes >= outcomes.max(initial=0) / 2]


@dataclass(frozen=True)
class LongRunTrial:
    """From an attractor, for a relaxation time or a period. The outcome is the count at the end."""

    system: System
    share_typical = 1.0

    @property
    def length(self) -> float:
        cycle = cycle_of(self.system)
        return cycle.period * math.ceil(cycle.relaxation_time / cycle.period)

    @property
    def event_rate(self) -> float:
        return cycle_of(self.system).events / cycle_of(self.system).period

    @property
    def exact_work(self) -> float:
        return self.event_rate * (1 if self.system.seasons else _COST_WITHOUT_A_CLOCK)

    @property
    def is_long(self) -> bool:
        return self.event_rate * self.length >= _LONG_MEMORY

    def obstacle(self) -> str | None:
        if not (self.system.seasons or attractors(self.system)):
            return "it has no endemic state to take its time scales from. Take every event."
        return why_not_leap(self.system)

    def run(self, seed: int, tolerance: float, runs: int, batch: int) -> Tried:
        key = key_for(self.system, seed, "pilot", tolerance, batch)
        leaper = Leaper(self.system, NO_ENDING, math.inf, key, tolerance, follows_peak=False)
        walkers, seen = leaper.at_start(runs, self._starts(), 0.0, None), np.zeros((1, runs))
        for times in filter(len, np.array_split(self._times(), _STRETCHES)):
            seen = np.r_[seen[-1:], leaper.advance_through(walkers, times)]
            if leaper.work > runs * _MOST_WORK:
                return Tried(leaper.work / runs * self.length / times[-1], np.zeros(0))
        return Tried(leaper.work / runs * self.length / times[-1], self._outcomes(seen))

    def typical(self, outcomes: Floats) -> Floats:
        return outcomes

    def _starts(self) -> Ints:
        return cycle_of(self.system).starts[:1]

    def _times(self) -> Floats:
        return np.linspace(0, self.length, _STRETCHES + 1)[1:]

    def _outcomes(self, seen: Floats) -> Floats:
        return seen[-1]


@dataclass(frozen=True)
class CasesTrial(LongRunTrial):
    """It stops at the end of each interval. The outcome is the cases in the last."""

    every: float

    @property
    def length(self) -> float:
        period = self.system.seasons.period if self.system.seasons else 0.0
        return self.every * math.ceil(max(mixing_of(self.system).relaxation_time, period, self.every) / self.every)

    @property
    def event_rate(self) -> float:
        return mixing_of(self.system).event_rate

    @property
    def exact_work(self) -> float:
        return self.event_rate

    def obstacle(self) -> str | None:
        return why_not_leap(self.system)

    def _starts(self) -> Ints:
        return mixing_of(self.system).starts[:1]

    def _times(self) -> Floats:
        return self.every * np.arange(1, min(round(self.length / self.every), _MOST_WORK) + 1)

    def _outcomes(self, seen: Floats) -> Floats:
        return seen[-1] - seen[-2]
