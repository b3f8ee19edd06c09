"""A weighted ensemble that counts the cases in one interval after another.

A walker's last coordinate is its cases so far in the interval. Its score is the larger of two outlooks:

    now:     that count at the interval's end;
    later:   the most that W reaches within the horizon, where dW/dt = (the rate of cases) − W / every, from W = 0.

The first follows chance within an interval, which is all that imports have. The second follows the state, which settles
a great outbreak a year ahead.

A *leg* is the time between two resamplings. With n e-folds of tail to go down, about 1 / n of the score's variance
should be new in each. So a leg is 1 / n of the horizon, or of the time in which chance alone renews an interval's count
if that is shorter. More resampling than that only adds noise.
"""

import math
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.work import Advance
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.sampling.mixing import EVENTS_A_STOP, pace_of
from epiwkb.methods.sampling.reporting import Histograms
from epiwkb.methods.splitting.outlook import Outlook
from epiwkb.methods.splitting.strata import Push, resample
from epiwkb.model.process.counters import with_fading
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING
from epiwkb.numerics.stepping.walk import Walk

IN_BULK = 2
"""Walkers over the whole weight, for each in an e-fold of the tail. The bulk's law comes from plain runs."""
_AT_ONCE = 1000
"""Intervals, which bounds the memory."""
_STEPS_A_PERIOD = 16
"""At least, of an outlook."""
_EVENTS_A_RESAMPLING, _EVENTS_A_LEG, _SLOWNESS = 30, 5e4, 2
"""What each costs a walker and an ensemble, and an outlook's cost over its own estimate."""


class Plan(NamedTuple):
    an_efold: int
    """Walkers."""
    depth: float
    renewal: float
    """The time that is cut into a leg for each e-fold."""
    spare: float
    """The events that resampling may cost in a unit of time."""


class IntervalEnsemble:
    """The `index` chooses its start among the attractors.

    Attributes:
        depth: The weight that the highest e-fold of walkers may hold. It can be lowered between runs.
        cases: The weight at each count of true cases, summed over the intervals since `forget`.
        lightest: The least weight that a walker has had since then.
    """

    def __init__(self, problem: Problem, plan: Plan, key: Ints, index: int) -> None:
        system, self._every, self._pace = problem.system, problem.every, pace_of(problem.system)
        self.depth, self.events, self._plan, in_bulk = plan.depth, 0.0, plan, IN_BULK * plan.an_efold
        self._walk, self._random = Walk(system, NO_ENDING, math.inf, key), np.random.default_rng(key)
        fading = System(with_fading(system.model, system.free[-1], 1 / self._every), system.size, system.free)
        self._present, self._later = Outlook(system), Outlook(fading)
        self._longest_step = system.calendar.period / _STEPS_A_PERIOD if system.seasons else math.inf

        self._walkers = self._walk.at_start(in_bulk, self._pace.starts[index % len(self._pace.starts)])
        self._weights: Floats = np.full(in_bulk, 1 / in_bulk)
        self._elapsed, self._now = 0, 0.0
        self._next_resampling = plan.renewal / -math.log(plan.depth)
        self.forget()

    def forget(self) -> None:
        self.cases, self.lightest = Histograms(), 1.0

    def run(self, intervals: int, advance: Advance) -> None:
        last = self._elapsed + intervals
        while self._elapsed < last:
            ending = min(last, math.floor(self._next_resampling / self._every), self._elapsed + _AT_ONCE)
            times = self._every * np.arange(self._elapsed + 1, ending + 1)
            resamples = ending < min(last, self._elapsed + _AT_ONCE)
            self._advance(times, self._next_resampling if resamples else None)
            if resamples:
                self._resample((self._elapsed + 1) * self._every)
            advance(len(times) / intervals)

    def _advance(self, ends: Floats, until: float | None) -> None:
        """Through the `ends` of intervals, whose cases are recorded, and on to any later time `until`."""
        times = ends if until is None else np.r_[ends, max(until, self._now, *ends[-1:])]
        duration, self._now = times[-1] - self._now, times[-1]
        totals = self._walk.advance_through(self._walkers, times)[: len(ends)].astype(np.int64)
        if len(ends):
            cases = np.diff(totals, axis=0, prepend=0)
            self.cases.add(cases.reshape(1, -1), np.tile(self._weights, (1, len(ends))))
            self._walkers[-1] -= totals[-1]
            self._elapsed += len(ends)
        self.events += len(self._weights) * (self._pace.events * duration + EVENTS_A_STOP * len(times))

    def _resample(self, end: float) -> None:
        (scores, cost), an_efold = self._scores(end), self._plan.an_efold
        cost = _SLOWNESS * cost + len(self._weights) * _EVENTS_A_RESAMPLING + _EVENTS_A_LEG
        new = resample(self._weights, [Push(scores, self.depth)], an_efold, IN_BULK * an_efold, self._random)
        self._walkers, self._weights = self._walkers.take(new.parents, axis=1), new.weights
        self.lightest = min(self.lightest, float(new.weights.min()))
        self.events += cost
        self._next_resampling += max(self._plan.renewal / -math.log(self.depth), cost / self._plan.spare)

    def _scores(self, end: float) -> tuple[Floats, float]:
        """And their cost."""
        now = self._present.of(self._walkers, end, self._longest_step)
        if not self._pace.horizon:
            return now.highest, now.cost
        fresh = self._walkers.copy()
        fresh[-1] = 0
        later = self._later.of(fresh, self._next_resampling + self._pace.horizon, self._longest_step)
        return np.maximum(now.highest, later.highest), now.cost + later.cost
