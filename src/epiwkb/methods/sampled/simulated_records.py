"""Simulated records: the reported cases in so many intervals in a row.

Intervals are correlated, so what a record of some length shows does not follow from the law of one.
"""

import math

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.common.clock import note_shortage
from epiwkb.errors import EpiwkbError, OutOfTime
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.replicas import REPLICAS, burn_in, mixing_for, replicas_of
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.records.record import MAX_INTERVALS
from epiwkb.sampling.cases.mixing import Mixing

_MOST_PASSES = 20
"""Each gives a record from every replica."""
_MOST_COUNTS = 5_000_000
"""In all the records, unless one pass has more."""
_LEAST_EVENTS = 1e9
"""Records may have so many, however few were given for the law."""
_OVERSPENDING = 30
"""One pass may take so many times those."""


class Records:
    """Of a problem about cases. `mixing` replaces the one that would be worked out."""

    def __init__(self, problem: Problem, settings: Settings, mixing: Mixing | None = None) -> None:
        system, self._problem, self._events = problem.system, problem, max(settings.events, _LEAST_EVENTS)
        self._mixing = mixing or mixing_for(problem)
        self._settings = settings
        self._begin()
        self._random = np.random.default_rng(key_for(system, settings.seed, "reports"))
        self._in_a_period = system.seasons.period / problem.every if system.seasons else 0.0

    def _begin(self) -> None:
        self._controller = replicas_of(self._problem, self._settings, self._mixing, 1, "records")
        burn_in(self._controller, self._events)

    def can_afford(self, length: int) -> bool:
        return length <= MAX_INTERVALS and self._cost_of_a_pass(length) <= _OVERSPENDING * self._events

    def require_affordable(self, length: int, subject: str) -> None:
        if not self.can_afford(length):
            events = 2 * self._cost_of_a_pass(length) / _OVERSPENDING
            raise EpiwkbError(
                f"{subject}: records so long need more events. Give --events {events:.1g}, or shorten it."
            )

    def of(self, length: int, phase: float | None = None, passes: int | None = None) -> Ints:
        """A row for each record. With seasons they begin at `phase`, or else anywhere in the period."""
        affordable = min(self._events / self._cost_of_a_pass(length), _MOST_COUNTS / (REPLICAS * length))
        found: list[Ints] = []
        for _ in range(passes or int(np.clip(affordable, 1, _MOST_PASSES))):
            if phase is None:  # Each replica lets some intervals pass before its record.
                offsets, waited = (self._in_a_period * self._random.random(REPLICAS)).astype(np.int64), 0
            else:
                for block in self._controller.groups:
                    block.wait((phase - block.interval_begins) % self._problem.system.calendar.period)
                offsets, waited = np.zeros(REPLICAS, np.int64), int(self._in_a_period)
            try:
                series = self._series(self._intervals_a_pass(length) - waited)
            except OutOfTime:
                self._begin()  # The replicas were left at different times.
                if not found:
                    raise
                note_shortage()
                break
            found.append(np.take_along_axis(series, offsets[:, None] + np.arange(length), axis=1))
        return self._random.binomial(np.vstack(found), self._problem.reported)

    def _series(self, intervals: int) -> Ints:
        """The true cases in the next so many, shape (replicas, intervals)."""
        for block in self._controller.groups:
            block.kept = intervals
        self._controller.run(intervals, "Simulating records")
        self._controller.forget()
        return np.vstack([block.series for block in self._controller.groups])

    def _intervals_a_pass(self, length: int) -> int:
        """Short records are spaced out, so that each is nearly independent of its replica's last."""
        relaxation = min(self._mixing.relaxation_time / self._problem.every, MAX_INTERVALS)
        return math.ceil(self._in_a_period + max(length, relaxation))

    def _cost_of_a_pass(self, length: int) -> float:
        return self._intervals_a_pass(length) * REPLICAS * self._mixing.cost_of_an_interval(self._problem.every)
