"""Outbreaks, each from the start until it ends. What is observed is the most that the last coordinate reached.

They run in *cohorts*. All the walkers of one take the same number of events, and those that have ended are then
recorded and taken out, so that lanes do not idle.
"""

import math
from collections.abc import Iterator

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import Inapplicable
from epiwkb.numerics.stepping.walk import RECORD, TIME
from epiwkb.sampling.averaging.own_draws import Draw
from epiwkb.sampling.ensemble import Propagator, WeightedEnsemble

SMALLEST_COHORT = 16
"""Runs. It fills a vector, so fewer would cost as much."""
LONGEST_INTERVAL = 2**22
"""Events, so that an interrupt is seen."""
_FIRST_INTERVAL, _INTERVAL_GROWTH = 8, 1.25
"""So a lane idles for at most a quarter of the events that its run took."""
_MOST_PIECES = 200
"""Of the outcomes, before equal ones are added up."""


class Outcomes:
    """Of the runs that have ended. They are kept sparse, since minor and major outbreaks may lie millions apart.

    Attributes:
        duration: Summed with the weights.
        dropped: The weight that was not followed to its end.
    """

    def __init__(self) -> None:
        self._pieces: list[tuple[Ints, Floats]] = []
        self.duration = self.dropped = 0.0

    def add(self, walkers: Floats, weights: Floats) -> None:
        self._pieces.append((walkers[RECORD].astype(np.int64), weights))
        self.duration += float((walkers[TIME] * weights).sum())
        if len(self._pieces) > _MOST_PIECES:
            self.histogram()

    def histogram(self) -> tuple[Ints, Floats]:
        """The distinct outcomes, and the weight of each."""
        outcomes, weights = map(np.concatenate, zip(*self._pieces, strict=True))
        distinct, which = np.unique(outcomes, return_inverse=True)
        self._pieces = [(distinct, np.bincount(which, weights).astype(float))]
        return self._pieces[0]


class Outbreaks(WeightedEnsemble):
    """Its length is a number of runs, and a cohort's outcomes weigh as much as its length.

    A cohort is always finished, since to leave long runs out would bias everything. But once the ensemble has cost
    `most_events`, it raises `refusal`. With `draw`, each run has parameters of its own.

    Attributes:
        size: The length of the present cohort.
        taken: The events that each of its walkers has taken.
        interval: The events that they take next.
    """

    largest_cohort = 2**14
    """So that it stays in the cache."""

    def __init__(
        self, propagator: Propagator, key: Ints, most_events: float, refusal: Inapplicable, draw: Draw | None = None
    ) -> None:
        super().__init__(propagator, key)
        self._most_events, self._refusal, self._draw = most_events, refusal, draw
        self.size, self.taken, self.interval = 0, 0, 0.0
        self.forget()

    def forget(self) -> None:
        self.outcomes = Outcomes()

    def propagate(self, length: int) -> Iterator[float]:
        cohorts = math.ceil(length / self.largest_cohort)
        for index in range(cohorts):
            self.size, self.taken = (length + index) // cohorts, 0
            self.begin_cohort()
            while len(self.weights):
                if self.events > self._most_events:
                    raise self._refusal
                events = round(self.interval)
                has_ended = self.propagator.advance(self.walkers, events)
                self.taken, self.events = self.taken + events, self.events + self.cost_of(events)
                self.outcomes.add(self.walkers[:, has_ended], self.size * self.weights[has_ended])
                self.keep(~has_ended)
                self.end_interval()
                yield 0.0 if len(self.weights) else 1 / cohorts

    def begin_cohort(self) -> None:
        self.start_runs(self.size)
        self.interval = _FIRST_INTERVAL

    def start_runs(self, count: int) -> None:
        parameters, factors = self._draw(count, self.random) if self._draw else (None, 1.0)
        self.populate(count, parameters=parameters)
        self.weights *= factors

    def cost_of(self, events: int) -> float:
        return events * max(len(self.weights), SMALLEST_COHORT)

    def end_interval(self) -> None:
        self.interval = min(_INTERVAL_GROWTH * self.interval, LONGEST_INTERVAL)
