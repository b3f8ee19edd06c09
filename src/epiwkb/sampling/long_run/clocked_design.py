"""The settings of a weighted ensemble with a clock."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.dynamics.cycle import Cycle, cycle_of
from epiwkb.dynamics.equilibria import attractors
from epiwkb.model.process.system import System
from epiwkb.sampling import tuning
from epiwkb.sampling.importance.look_ahead import STEPS_A_SPAN
from epiwkb.sampling.importance.near_attractor import Goal
from epiwkb.sampling.long_run.scales import RELAXATIONS, time_to_forget

_MOST_RECORDS = 16
"""In an interval, which renews only a few per cent of the variance."""
_REMEMBERED = 4
"""Relaxation times."""
_COST_OF_AN_EVENT = 1.7
"""With a clock and seasons, in events without."""
_COST_OF_A_RECORD, _COST_OF_A_STEP = 200, 30
"""To one walker. The step is one of its importance."""


@dataclass(frozen=True)
class ClockedDesign:
    """As `SteadyDesign`. Its unit of length is a whole cycle of the orbits, so that every sum is over whole cycles."""

    system: System
    species: int
    goals: tuple[Goal, ...]
    """Without any, the walkers are never resampled."""
    phase: float | None
    restart: Ints | None = None
    """Not None if the walkers in which the `watched` species have died out are to be removed."""
    watched: tuple[int, ...] = ()
    reset: int | None = None
    per_efold: int = tuning.SEASONAL_PER_EFOLD
    leaping_work: float | None = None
    """Of a unit of time, in events, if the walkers leap."""

    @property
    def cycle(self) -> Cycle:
        return cycle_of(self.system, self.phase or 0.0)

    @property
    def work(self) -> float:
        """Of a period, in events."""
        return self.leaping_work * self.cycle.period if self.leaping_work else self.cycle.events

    @cached_property
    def intervals(self) -> int:
        """Between resamplings, in a period."""
        axis, cycle = self.system.axis(self.species), self.cycle
        lengths = [time_to_forget(point, axis) for point in attractors(self.system)]
        wanted = cycle.period / min(lengths) if lengths else tuning.INTERVALS_WITHOUT_ATTRACTOR
        return max(
            tuning.FEWEST_INTERVALS_A_PERIOD, math.ceil(min(wanted, self.work / tuning.SHORTEST_CLOCKED_INTERVAL))
        )

    @property
    def records(self) -> int:
        """In an interval."""
        wanted = self.work / (self.intervals * tuning.EVENTS_A_RECORD) if self.phase is None else 1
        return int(np.clip(wanted, 1, _MOST_RECORDS))

    @cached_property
    def horizon(self) -> float:
        """Of the importance: two of the model's own cycles if it has any, and else as long as a state is remembered."""
        turns = [p.period for p in attractors(self.system) if p.period and p.period < 2 * math.pi * p.relaxation_time]
        remembered = min(self.cycle.period * self.cycle.periods, _REMEMBERED * self.cycle.relaxation_time)
        return max(remembered, 2 * max(turns, default=0))

    @property
    def span(self) -> float:
        """The time that the importance resolves: the period, or else half its horizon."""
        return self.cycle.period if self.system.seasons else self.horizon / 2

    @property
    def longest_rise(self) -> float:
        """Three deviations of the count's steps between two records."""
        steps = np.abs(self.system.changes[:, self.species]).max()
        return 3 * steps * math.sqrt(self.cycle.events / (self.intervals * self.records))

    @property
    def typical_count(self) -> float:
        return float(self.cycle.lowest[-1] + self.cycle.highest[-1]) / 2

    @property
    def burn_in(self) -> int:
        return 1 + math.ceil(RELAXATIONS * self.cycle.relaxation_time / (self.cycle.period * self.cycle.periods))

    @property
    def cost_of_a_unit(self) -> float:
        """To one walker, in events. An ensemble has about 30 e-folds of them."""
        importance = _COST_OF_A_STEP * (4 + 2 * STEPS_A_SPAN * self.horizon / self.span) if self.goals else 0
        an_interval = importance + _COST_OF_A_RECORD * self.records + tuning.RETURN_TO_PYTHON / (30 * self.per_efold)
        return self.cycle.periods * (_COST_OF_AN_EVENT * self.work + self.intervals * an_interval)
