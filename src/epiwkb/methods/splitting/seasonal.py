"""A weighted ensemble under seasons. All its walkers keep one clock, and are resampled at the same times.

A walker's score is its `Outlook` over the next two cycles of outbreaks. So one that is about to skip a year, and then
to have a great outbreak, is split while it is still in the trough.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.work import Advance
from epiwkb.dynamics.cycle import Cycle, cycle_of
from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import Inapplicable
from epiwkb.methods.splitting.outlook import Outlook
from epiwkb.methods.splitting.record import Record
from epiwkb.methods.splitting.scales import RELAXATIONS, time_to_forget
from epiwkb.methods.splitting.score import Goal
from epiwkb.methods.splitting.strata import Push, resample
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING
from epiwkb.numerics.stepping.walk import COORDINATES, RECORD, Walk

_FEWEST_LEGS, _LEGS_WITHOUT_ATTRACTOR = 8, 32
"""In a period. A *leg* is the time between two resamplings."""
_SHORTEST_LEG, _EVENTS_A_RECORD, _MOST_RECORDS = 30, 600, 16
"""The first two are in events, and the third is in a leg."""
_REMEMBERED = 4
"""Relaxation times."""
_STEPS_A_PERIOD = 16
"""At least, of an outlook."""
_COST_OF_AN_EVENT, _COST_OF_A_RECORD, _COST_OF_A_STEP = 1.7, 200, 30
"""To one walker, in events without a clock. The last is of the outlook, which takes about 30 in a period."""
_COST_OF_A_LEG = 1e5
"""To an ensemble."""
_IN_BULK = 4
"""Walkers over the whole weight, for each in an e-fold of a tail."""
_MARGIN = math.exp(-2)
"""The depth, over the smallest tail that is wanted."""
_MOST_COUNTS = 2**21


@dataclass(frozen=True)
class SeasonalDesign:
    """As `Design`. Its *interval* is a whole cycle, so that every sum is over whole cycles."""

    system: System
    species: int
    goals: tuple[Goal, ...]
    phase: float | None
    restart: Ints | None = None
    """Not None if the walkers in which the `watched` species have died out are to be removed."""
    watched: tuple[int, ...] = ()
    reset: int | None = None
    walkers_a_bin: int = 8

    @property
    def cycle(self) -> Cycle:
        return cycle_of(self.system, self.phase or 0.0)

    @cached_property
    def legs(self) -> int:
        axis, cycle = self.system.axis(self.species), self.cycle
        lengths = [time_to_forget(point, axis) for point in attractors(self.system)]
        wanted = cycle.period / min(lengths) if lengths else _LEGS_WITHOUT_ATTRACTOR
        return max(_FEWEST_LEGS, math.ceil(min(wanted, cycle.events / _SHORTEST_LEG)))

    @property
    def records(self) -> int:
        """In a leg."""
        wanted = self.cycle.events / (self.legs * _EVENTS_A_RECORD) if self.phase is None else 1
        return int(np.clip(wanted, 1, _MOST_RECORDS))

    @cached_property
    def horizon(self) -> float:
        """Of the outlook: two of the model's own cycles if it has any, and else as long as a state is remembered."""
        turns = [p.period for p in attractors(self.system) if p.period and p.period < 2 * math.pi * p.relaxation_time]
        remembered = min(self.cycle.period * self.cycle.periods, _REMEMBERED * self.cycle.relaxation_time)
        return max(remembered, 2 * max(turns, default=0))

    @property
    def longest_rise(self) -> float:
        """Three deviations of the count's steps between two records."""
        steps = np.abs(self.system.changes[:, self.species]).max()
        return 3 * steps * math.sqrt(self.cycle.events / (self.legs * self.records))

    @property
    def typical_count(self) -> float:
        return float(self.cycle.lowest[-1] + self.cycle.highest[-1]) / 2

    @property
    def burn_in(self) -> int:
        return 1 + math.ceil(RELAXATIONS * self.cycle.relaxation_time / (self.cycle.period * self.cycle.periods))

    @property
    def cost_of_an_interval(self) -> float:
        outlook = _COST_OF_A_STEP * (4 + 2 * _STEPS_A_PERIOD * self.horizon / self.cycle.period)
        a_leg = outlook + _COST_OF_A_RECORD * self.records + _COST_OF_A_LEG / (30 * self.walkers_a_bin)
        return self.cycle.periods * (_COST_OF_AN_EVENT * self.cycle.events + self.legs * a_leg)


class SeasonalEnsemble:
    """As `Ensemble`. They start at each phase of each attractor in turn."""

    def __init__(self, design: SeasonalDesign, key: Ints, index: int) -> None:
        cycle, system = design.cycle, design.system
        self.design, self.events, self._periods = design, 0.0, 0
        self._walk, self._outlook = Walk(system, NO_ENDING, math.inf, key), Outlook(system)
        self._random = np.random.default_rng(key)
        self._attractor = float(cycle.attractor[index % len(cycle.starts)])
        count = _IN_BULK * design.walkers_a_bin
        self._walkers = self._walk.at_start(count, cycle.starts[index % len(cycle.starts)], design.phase or 0.0)
        self._weights: Floats = np.full(count, 1 / count)
        self._early_mean, self._early_ending = float(self._walkers[-1, 0]), 0.0
        self.forget()

    @property
    def walkers(self) -> int:
        return len(self._weights)

    def forget(self) -> None:
        self._first, self._sums, self._ended = int(self._walkers[-1].min()), np.zeros((2, 1)), 0.0

    def run(self, intervals: int, advance: Advance = lambda fraction: None) -> None:
        design, time = self.design, self._sums[0]
        if time.any():
            self._early_mean = self._first + float(np.average(np.arange(len(time)), weights=time))
            self._early_ending = self._ended / float(time.sum())
        for _ in range(periods := intervals * design.cycle.periods):
            for leg in range(design.legs):
                self._take_a_leg(leg)
                self.events += self.walkers * design.cost_of_an_interval / (design.legs * design.cycle.periods)
                advance(1 / (periods * design.legs))
            self._periods += 1

    def record(self) -> Record:
        time, passed = self._sums
        # Summed from the top down, so that the small numbers keep their digits.
        passes = np.r_[np.cumsum(passed[:0:-1])[::-1], 0].clip(min=0)
        early = self._early_mean, self._early_ending
        return Record(self._first, time.copy(), passes, 0.0, 0.0, self._ended, *early, self._attractor, self.events)

    def _take_a_leg(self, leg: int) -> None:
        """Each record is at a random time in its own share of the period. At a phase, it is at the period's end."""
        design, period = self.design, self.design.cycle.period
        shares, origin = design.legs * design.records, (design.phase or 0.0) + self._periods * period
        for share in range(leg * design.records, (leg + 1) * design.records):
            now = origin + period * (share + (self._random.random() if design.phase is None else 1)) / shares
            peaks = self._walkers[RECORD].copy()
            self._walk.advance_to(self._walkers, now)
            if design.reset is not None:
                self._count_passes(peaks, design.reset)
            if design.restart is not None:
                self._remove_the_ended()
            if design.phase is None or share == shares - 1:
                self._add(0, self._walkers[-1], self._weights * (period / shares if design.phase is None else period))
        next_phase = origin + period * (1 + (leg == design.legs - 1))
        if design.phase is not None and next_phase > now + design.horizon:
            pushes = [Push(self._walkers[-1], depth=1.0)]  # Whatever was gained now would be forgotten by then.
        else:
            highest, lowest = self._prospects(now, next_phase)
            pushes = [Push(highest if goal.sign > 0 else -lowest, _MARGIN * goal.depth) for goal in design.goals]
        new = resample(self._weights, pushes, design.walkers_a_bin, _IN_BULK * design.walkers_a_bin, self._random)
        self._walkers, self._weights = self._walkers.take(new.parents, axis=1), new.weights

    def _prospects(self, now: float, next_phase: float) -> tuple[Floats, Floats]:
        """The most and the least that each count is set to be, at the times that are recorded."""
        design, period = self.design, self.design.cycle.period
        if design.phase is None:
            return self._outlook.of(self._walkers, now + design.horizon, period / _STEPS_A_PERIOD)[:2]
        walkers, counts = self._walkers, []
        for until in next_phase + period * np.arange(max(1, round(design.horizon / period))):
            walkers = self._outlook.of(walkers, until, period / _STEPS_A_PERIOD).walkers
            counts.append(np.nan_to_num(walkers[-1]))
        return np.max(counts, axis=0), np.min(counts, axis=0)

    def _count_passes(self, peaks: Floats, reset: int) -> None:
        """A walker has passed each count from its earlier peak up to its new one. Its outbreak is over once it is
        recorded at or below `reset`."""
        has_risen = self._walkers[RECORD] > peaks
        for counts, sign in ((self._walkers[RECORD], 1), (peaks, -1)):
            self._add(1, counts[has_risen], sign * self._weights[has_risen])
        self._walkers[RECORD, self._walkers[-1] <= reset] = reset

    def _remove_the_ended(self) -> None:
        weights, offset = self.design.system.sum_of(self.design.watched)
        is_alive = offset + weights @ self._walkers[COORDINATES:] > 0.5
        if not is_alive.any():
            raise Inapplicable(f"{self.design.system}: every walker died out, so extinction is no rare event.")
        self._ended -= math.log1p(-float(self._weights[~is_alive].sum()))
        self._walkers, self._weights = self._walkers.compress(is_alive, axis=1), self._weights[is_alive]
        self._weights /= self._weights.sum()

    def _add(self, row: int, counts: Floats, weights: Floats) -> None:
        places = counts.astype(np.int64) - self._first
        below, above = -places.min(initial=0), max(0, places.max(initial=0) + 1 - self._sums.shape[1])
        if below or above:
            if below + above + self._sums.shape[1] > _MOST_COUNTS:
                raise Inapplicable(f"{self.design.system}: the count ranges over more than {_MOST_COUNTS:,} values.")
            self._first, self._sums = self._first - int(below), np.pad(self._sums, ((0, 0), (below, above)))
        np.add.at(self._sums[row], places + below, weights)
