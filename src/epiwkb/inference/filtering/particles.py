"""The bootstrap particle filter: Gordon, Salmond and Smith (1993), IEE Proc. F 140, 107.

In each interval of the record:

    1. Resample the particles to equal weights.
    2. Run each to the interval's end.
    3. Weigh each by the chance g of the reports, given its true counts. The mean of g estimates the chance of those
       reports, given all the earlier ones.

The product of those means is an unbiased estimate of the likelihood, for any numbers of particles that were fixed
beforehand: Del Moral (2004), Feynman-Kac Formulae, section 7.4.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import require_time
from epiwkb.inference.data import Data
from epiwkb.inference.noise import Noise, log_chances_of, noises_of
from epiwkb.model.observed.family import shape_of
from epiwkb.model.observed.watched import Watched
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING
from epiwkb.numerics.kernels import leaf
from epiwkb.numerics.leaping.leaper import Leaper
from epiwkb.numerics.leaping.obstacle import why_not_leap
from epiwkb.numerics.stepping.walk import TooManyEvents, Walk
from epiwkb.sampling import tuning
from epiwkb.sampling.ensemble import Walkers
from epiwkb.sampling.resampling import Allocation, Scores, evenly

LEAP_TOLERANCE = 0.25
"""Of the leaps at first: see docs/methods/leaping.md."""
_PER_EFOLD = 100
"""Particles, where they are split."""


class Plan(NamedTuple):
    """How a record is filtered."""

    particles: Ints
    """In each interval."""
    tolerance: float | None
    """Of the leaps, or None to take every event."""
    most_events: float = math.inf
    """For each particle. Parameters that need more are far from the plan's own, and are run again by leaps."""
    is_blurred: bool = False
    """Whether the noise is `Noise.blurred`."""
    depth: float | None = None
    """If it is given, particles with many infected are split, so that states as rare as this are kept."""
    forgiven: int = 0
    """In so many intervals from the first, reports that no particle can give are weighed by the blurred noise. The
    likelihood is then biased, but the filter goes on."""


class Filtered(NamedTuple):
    """An entry for each interval that was reached. The last chance is zero if no particle could give its reports."""

    log_chances: Floats
    effective: Floats
    """The number of particles, by Kish's (Σ g)² / Σ g²."""

    @property
    def log_likelihood(self) -> float:
        return float(self.log_chances.sum())


Witness = Callable[[int, Floats, Sequence[Noise]], None]
"""It is shown an interval's number, the particles' true counts before they are weighed, and the noises."""


class Particles(Walkers):
    """One thread's. After `filter`, its walkers and their weights are the law of the state at the record's end."""

    propagator: Walk | Leaper

    def __init__(self, watched: Watched, key: Ints) -> None:
        self._key, self.watched = key, watched
        self._propagators: dict[Hashable, Walk | Leaper] = {}
        super().__init__(self._tuned(watched.system, None), key)

    @property
    def leapers(self) -> list[Leaper]:
        return [each for each in self._propagators.values() if isinstance(each, Leaper)]

    def filter(
        self, watched: Watched, data: Data, plan: Plan, floor: float = -math.inf, witness: Witness | None = None
    ) -> Filtered:
        """It stops once the log-likelihood is under the `floor`, since that can only fall."""
        try:
            return self._filter(watched, data, plan, floor, witness)
        except TooManyEvents:
            if why_not_leap(watched.system):
                raise
            return self._filter(watched, data, plan._replace(tolerance=LEAP_TOLERANCE), floor, witness)

    def start(self, watched: Watched, plan: Plan, count: int, time: float) -> None:
        """With so many runs from the model's start, taken on to the `time`."""
        self.watched, self.propagator = watched, self._tuned(watched.system, plan.tolerance)
        self.events += tuning.FILTER_START
        self.populate(count)
        self.allow(plan.most_events * max(count, plan.particles.max(initial=0)))
        if time:
            self.advance_to(time)

    def allow(self, events: float) -> None:
        """So many more, if it takes every one."""
        if isinstance(self.propagator, Walk):
            self.propagator.limit = self.propagator.work + events

    def advance_to(self, time: float) -> None:
        before = self.propagator.work
        super().advance_to(time)
        self.events += self.propagator.work - before + len(self.weights) * tuning.FILTER_STOP + tuning.FILTER_INTERVAL
        require_time()

    def totals(self) -> Floats:
        return self.watched.totals(self.states)

    def counts_until(self, time: float) -> Floats:
        """Go on to the `time`. Returns each series' true count in that interval, shape (series, particles)."""
        before = self.states.copy()
        self.advance_to(time)
        return self.watched.counts_between(before, self.states)

    def equalise(self, count: int) -> None:
        """Resample to so many of equal weight, which sum to 1."""
        self.walkers = self.walkers.take(evenly(self.weights, count, self.random.random()), axis=1)
        self.weights = np.full(count, 1 / count)

    def _filter(self, watched: Watched, data: Data, plan: Plan, floor: float, witness: Witness | None) -> Filtered:
        edges, (log_chances, effective), so_far = data.edges(), np.zeros((2, data.length)), 0.0
        self.start(watched, plan, plan.particles[0], edges[0])
        for index, noises in enumerate(noises_of(watched, edges)):
            if plan.depth:
                self._split(plan.particles[index], plan.depth)
            else:
                self.equalise(plan.particles[index])
            counts = self.counts_until(edges[index + 1])
            if witness:
                witness(index, counts, noises)
            noises = [each.blurred() for each in noises] if plan.is_blurred else noises
            before = np.log(self.weights * len(self.weights)) if plan.depth else 0
            self.weights = before + log_chances_of(data.counts[index], counts, noises)
            if index < plan.forgiven and self.weights.max() == -math.inf:
                self.weights = before + log_chances_of(data.counts[index], counts, [each.blurred() for each in noises])
            log_chances[index], effective[index] = _normalise(self.weights)
            if not (so_far := so_far + log_chances[index]) > floor:
                return Filtered(log_chances[: index + 1], effective[: index + 1])
        return Filtered(log_chances, effective)

    def _split(self, count: int, depth: float) -> None:
        self.keep(self.weights > 0)
        self.resample(Allocation([Scores(self.watched.number_infected(self.states), depth)], _PER_EFOLD, count))

    def _tuned(self, system: System, tolerance: float | None) -> Walk | Leaper:
        kind = shape_of(system), tolerance
        if kind not in self._propagators:
            key = np.random.SeedSequence([*self._key.tolist(), len(self._propagators)]).generate_state(2, np.uint64)
            self._propagators[kind] = (
                Walk(system, NO_ENDING, math.inf, key)
                if tolerance is None
                else Leaper(system, NO_ENDING, math.inf, key, tolerance, follows_peak=False)
            )
        self._propagators[kind].retune(system)
        return self._propagators[kind]


@leaf
def _normalise(logarithms: Floats) -> tuple[float, float]:
    """In place, to weights that sum to 1. Returns the logarithm of their mean before, and their effective number."""
    greatest, total, squares = -math.inf, 0.0, 0.0
    for logarithm in logarithms:
        greatest = max(greatest, logarithm)
    if greatest == -math.inf:
        return greatest, 0.0
    for index in range(len(logarithms)):
        logarithms[index] = chance = math.exp(logarithms[index] - greatest)
        total, squares = total + chance, squares + chance * chance
    for index in range(len(logarithms)):
        logarithms[index] /= total
    return greatest + math.log(total / len(logarithms)), total * total / squares
