"""Runs that go on from the record's end, for one draw of the parameters after another."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.progress import Advance
from epiwkb.inference.filtering.particles import Filtered, Particles, Plan
from epiwkb.inference.forecasting.outlook import Asked
from epiwkb.inference.noise import noises_of
from epiwkb.model.observed.watched import Watched

_EVENTS_A_REPORT = 40
"""What it costs to draw one."""
_LOG2_DRAWS = 12
"""Of a group's quasi-random draws. They are used again if it needs more."""


class Fan(NamedTuple):
    """What one draw's runs gave."""

    values: Floats
    weight: float
    runs: int
    reports: Ints
    """Shape (series, intervals, runs), or empty if they were not kept."""
    means: Floats
    over: float
    passes: float
    score: float
    """How far its counts reach: the greatest of their means plus three deviations."""


class Fans:
    """A `controller.Group`, whose length is a number of draws. Each has so many `runs`.

    Attributes:
        filters: What the filter gave for each draw, with those that failed. Only the others have a fan.
        keeps_reports: Whether a fan does. It may be changed between runs.
    """

    def __init__(self, asked: Asked, plan: Plan, runs: int, key: Ints) -> None:
        self.asked, self.plan, self._runs = asked, plan, runs
        self.particles = Particles(asked.family.central, key)
        self._draws, self.keeps_reports = self._each_draw(), True
        self.forget()

    @property
    def events(self) -> float:
        return self.particles.events

    def forget(self) -> None:
        self.fans: list[Fan | None] = []
        self.filters: list[Filtered] = []

    def run(self, length: int, advance: Advance) -> None:
        for _ in range(length):
            values, weight = next(self._draws)
            watched = self.at_the_records_end(values, self._runs)
            self.fans.append(None if watched is None else self._fan(watched, values, weight))
            advance(1 / length)

    def at_the_records_end(self, values: Floats, runs: int) -> Watched | None:
        """Take the particles there, or so many `runs` if there is no record. None if the filter fails."""
        asked, particles = self.asked, self.particles
        watched = asked.family.at(asked.prior.named(values) if asked.prior else {})
        if not asked.data.length:
            particles.start(watched, self.plan, runs, asked.data.begins)
            return watched
        self.filters.append(found := particles.filter(watched, asked.data, self.plan))
        return watched if found.log_likelihood > -math.inf else None

    def _fan(self, watched: Watched, values: Floats, weight: float) -> Fan:
        """The chief series' noise is summed over, and not sampled, wherever that is simple."""
        asked, particles = self.asked, self.particles
        over = float(particles.weights @ watched.is_over(particles.states))
        particles.equalise(self._runs)
        reports = np.empty((len(watched.series), asked.ahead, self._runs), np.int64)
        (means, scores), log_not_passed = np.empty((2, asked.ahead)), np.zeros(self._runs)
        for index, noises in enumerate(noises_of(watched, asked.edges)):
            counts, noise = particles.counts_until(asked.edges[index + 1]), noises[asked.chief]
            reports[:, index] = [each.draw(row, particles.random) for each, row in zip(noises, counts, strict=True)]
            means[index] = noise.reported * counts[asked.chief].mean()
            scores[index] = means[index] + 3 * reports[asked.chief, index].std()
            if asked.above is not None:
                distinct, which = np.unique(counts[asked.chief], return_inverse=True)
                with np.errstate(divide="ignore"):
                    log_not_passed += np.log1p(-noise.above(asked.above, distinct))[which]
        kept, passes = reports if self.keeps_reports else np.zeros(0, np.int64), -np.expm1(log_not_passed).mean()
        particles.events += _EVENTS_A_REPORT * reports.size
        return Fan(values, weight, self._runs, kept, means, over, float(passes), scores.max())

    def _each_draw(self) -> Iterator[tuple[Floats, float]]:
        """With its weight. Any stretch of them is spread evenly."""
        prior, random = self.asked.prior, self.particles.random
        while prior is None:
            yield np.zeros(0), 1.0
        if prior.ranges:
            values, weights, _ = prior.cloud(_LOG2_DRAWS, int(random.integers(2**62)))
            while True:
                yield from zip(values, weights * len(weights), strict=True)
        assert prior.draws
        ends, level = np.cumsum(prior.draws.weights)[:-1], random.random()
        while True:
            level = (level + (math.sqrt(5) - 1) / 2) % 1  # The golden ratio leaves the most even gaps.
            yield prior.draws.values[np.searchsorted(ends, level, "right")], 1.0
