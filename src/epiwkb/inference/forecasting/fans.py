"""Runs that go on from the record's end, for one draw of the parameters after another.

A filter's law has a bias of the order of 1 / particles: it is a ratio, whose denominator is the likelihood L. So each
draw is filtered twice. To weigh the two by L would halve the bias, and to weigh them by L² removes that order of it.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import softmax

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.progress import Advance
from epiwkb.inference.filtering.particles import Filtered, Particles, Plan
from epiwkb.inference.forecasting.outlook import Asked
from epiwkb.inference.noise import noises_of
from epiwkb.model.observed.watched import Watched

Outcome = TypeVar("Outcome")

_EVENTS_A_REPORT = 40
"""What it costs to draw one."""
_LOG2_DRAWS = 12
"""Of a group's quasi-random draws. They are used again if it needs more."""
_MORE_IF_IT_FAILS = 8
"""Times the particles, for a draw that is less likely than the one that the plan was made for."""


class Runs(NamedTuple):
    """What the runs from one filter gave. The first three are averages over them."""

    means: Floats
    over: float
    passes: float
    score: float
    """How far their reports reach: the greatest of the intervals' means plus three deviations."""
    reports: Ints
    """Shape (series, intervals, runs), or empty if they were not kept."""


class Fan(NamedTuple):
    """One draw's."""

    values: Floats
    weight: float
    shares: Floats
    runs: list[Runs]
    """From each of its filters, which have those shares. There are none if they failed."""

    def average(self, field: str) -> Floats:
        return self.shares @ np.array([getattr(each, field) for each in self.runs])


class Fans:
    """A `controller.Group`, whose length is a number of draws. Each filter is followed by so many `runs`.

    Attributes:
        filters: What the two filters gave, for each draw.
        keeps_reports: Whether a fan does. It may be changed between rounds.
    """

    def __init__(self, asked: Asked, plan: Plan, runs: int, key: Ints) -> None:
        self.asked, self.plan, self.runs = asked, plan, runs
        self.particles = Particles(asked.family.central, key)
        self._draws, self.keeps_reports = self._each_draw(), True
        self.forget()

    @property
    def events(self) -> float:
        return self.particles.events

    def forget(self) -> None:
        self.fans: list[Fan] = []
        self.filters: list[list[Filtered]] = []

    def run(self, length: int, advance: Advance) -> None:
        for _ in range(length):
            values, weight = next(self._draws)
            self.fans.append(Fan(values, weight, *self.from_the_records_end(values, self._runs)))
            advance(1 / length)

    def from_the_records_end(
        self, values: Floats, go_on: Callable[[Watched], Outcome], depth: float | None = None
    ) -> tuple[Floats, list[Outcome]]:
        """Take the particles there and `go_on`, once for each filter that does not fail. With each comes its share.

        `depth` is as for a `Plan`.
        """
        asked, particles = self.asked, self.particles
        watched = asked.family.at(asked.prior.named(values) if asked.prior else {})
        if not asked.data.length:
            particles.start(watched, self.plan, self.runs, asked.data.begins)
            return np.ones(1), [go_on(watched)]
        for factor in (1, _MORE_IF_IT_FAILS):
            plan = self.plan._replace(particles=factor * self.plan.particles, depth=depth)
            filters, outcomes = [], []
            for _ in range(2):
                filters.append(particles.filter(watched, asked.data, plan))
                outcomes += [go_on(watched)] if filters[-1].log_likelihood > -math.inf else []
            if outcomes:
                break
        self.filters.append(filters)
        logarithms = np.array([each.log_likelihood for each in filters if each.log_likelihood > -math.inf])
        return softmax(2 * logarithms) if outcomes else logarithms, outcomes

    def _runs(self, watched: Watched) -> Runs:
        """The noise is summed over, and not sampled, for the means and for the chance of passing a count."""
        asked, particles, edges = self.asked, self.particles, self.asked.edges
        over = float(particles.weights @ watched.is_over(particles.states))
        particles.equalise(self.runs)
        reports = np.empty((len(watched.series), asked.ahead, self.runs), np.int64)
        (means, scores), not_passed, passes = np.empty((2, asked.ahead)), np.ones(self.runs), 0.0
        for index, noises in enumerate(noises_of(watched, edges)):
            counts, noise = particles.counts_until(edges[index + 1]), noises[asked.chief]
            reports[:, index] = [each.draw(row, particles.random) for each, row in zip(noises, counts, strict=True)]
            means[index] = noise.reported * counts[asked.chief].mean()
            scores[index] = means[index] + 3 * reports[asked.chief, index].std()
            if asked.above is not None:
                chances = noise.above_for_each(asked.above, counts[asked.chief])
                passes, not_passed = passes + float((not_passed * chances).mean()), not_passed * (1 - chances)
        particles.events += _EVENTS_A_REPORT * reports.size
        return Runs(means, over, passes, scores.max(), reports if self.keeps_reports else np.zeros(0, np.int64))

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
