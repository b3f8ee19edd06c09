"""The final size or the peak of one outbreak, far into its upper tail.

Independent groups each add ensembles, in rounds, until the error is small enough or the events are spent. Every
decision rests on counts of events, and so no result depends on the threads or the machine's speed.
"""

import math

import numpy as np

from epiwkb.common.work import in_threads
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core.answers import AIM, DEEPEST_TAIL, LOST, Outbreak
from epiwkb.methods.core.interface import ERROR, REACH, Parts, Problem, Settings
from epiwkb.methods.core.outbreaks import course_of, measured_system
from epiwkb.methods.sampling.groups import GROUPS
from epiwkb.methods.sampling.outbreaks import Group, pooled
from epiwkb.methods.splitting.generations import IN_BULK, Generations, Plan
from epiwkb.methods.splitting.scope import budget
from epiwkb.numerics.stepping.streams import key_for

_FEWEST, _MOST = 4, 1024
"""Walkers an e-fold: the least that is of any use, and the most that stay in the cache."""
_FIRST = 4
"""Times the e-folds of depth, for those of a first round. With fewer an estimate is skewed, and its error too low."""
_MARGIN = math.exp(-2)
"""The depth, over the smallest tail that is wanted. What lies further out still adds a seventh to it."""
_DEEPEST = 1e-280
_FIRST_SHARE = 0.1
"""Of the events, for a first round."""
_OVERRUN = 2
"""An ensemble is always finished, unless its group would pass so many times its share of the events."""
_OVERSHOOT, _LEAST_GROWTH, _MOST_GROWTH = 1.2, 1.3, 6.0
"""A round aims a little past what the present error asks for. That error is itself noisy, so growth is limited."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Outbreak:
    campaign = _Campaign(problem, settings)
    reach = settings.reach or (DEEPEST_TAIL if problem.aim_only or problem.above is not None else REACH)
    found = campaign.begin(_MARGIN * reach)
    while (deeper := _depth_for_threshold(found, campaign.depth)) < campaign.depth and campaign.can_begin(deeper):
        found = campaign.begin(deeper)
    while (ratio := _shortfall(problem, settings, found, reach)) > 1:
        growth = np.clip(_OVERSHOOT * min(ratio, _MOST_GROWTH) ** 2, _LEAST_GROWTH, _MOST_GROWTH)
        if (more := min((growth - 1) * campaign.walkers, campaign.affordable())) < max(0.1 * campaign.walkers, _FEWEST):
            break
        found = campaign.add(more)
    reached = _relative_error(found, reach)
    if not problem.aim_only and reached > max(2 * settings.error, ERROR) and (problem.above is None or reached < LOST):
        warn(f"{problem.system}: the events ran out at a relative standard error of {reached:.2g}. Raise the events.")
    return found


class _Campaign:
    """`walkers` is the sum over one group's ensembles of their walkers an e-fold."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._threads, self._share = problem, settings.threads, budget(problem, settings, True) / GROUPS
        keys = (key_for(measured_system(problem), settings.seed, "outbreak", "splitting", i) for i in range(GROUPS))
        self._members = [Generations(problem, key) for key in keys]
        self.depth, self.walkers, self._spent_before = 1.0, 0, 0.0

    def begin(self, depth: float) -> Outbreak:
        """Forget what was found so far, and run a first round to this depth."""
        course = course_of(self._problem)
        least_cost = (course.events if course.fate == "ends" else 1) * (IN_BULK - math.log(depth)) + 1
        usual = -_FIRST * math.log(depth)
        if not self.walkers and _FEWEST * least_cost > self._share:
            needed = GROUPS * usual * least_cost
            raise Inapplicable(
                f"{self._problem.system}: one outbreak takes about {course.events:.2g} events, so "
                f"{GROUPS * self._share:.2g} are too few to split it. Give --events {needed:.1g}."
            )
        self.depth, self.walkers, self._spent_before = depth, 0, self._spent()
        for member in self._members:
            member.group = Group(events=member.group.events)
        return self.add(np.clip(_FIRST_SHARE * self._share / least_cost, _FEWEST, usual))

    def can_begin(self, depth: float) -> bool:
        """The bins, the walkers in each and the stages all grow with the e-folds."""
        return self.affordable() > self.walkers * (math.log(depth) / math.log(self.depth)) ** 3

    def add(self, walkers: float) -> Outbreak:
        ensembles = math.ceil(walkers / _MOST)
        plan = Plan(int(walkers / ensembles), self.depth, _OVERRUN * self._share)
        for _ in range(ensembles):
            list(in_threads(lambda each, advance: each.run(plan, advance), self._members, "Splitting", self._threads))
        self.walkers += ensembles * plan.an_efold
        groups = [member.group for member in self._members]
        return pooled(self._problem, groups, GROUPS * IN_BULK * self.walkers, {"depth": self.depth})

    def affordable(self) -> float:
        """Walkers an e-fold, at what those of this depth have cost."""
        return (self._share - self._spent()) / ((self._spent() - self._spent_before) / self.walkers)

    def _spent(self) -> float:
        return float(np.mean([member.group.events for member in self._members]))


def _depth_for_threshold(found: Outbreak, depth: float) -> float:
    """A depth that covers the count asked about. A tail that was not met is sought half as deep again, in e-folds."""
    if found.above is None or found.above[0] * _MARGIN >= depth:
        return depth
    return max(found.above[0] * _MARGIN**2 if found.above[0] else depth**1.5, _DEEPEST)


def _relative_error(found: Outbreak, reach: float) -> float:
    """Of the tail that was asked about, or else the worst of those down to `reach`."""
    if found.above is not None:
        return found.above[1] / found.above[0] if found.above[0] else 1.0
    tail = np.cumsum(found.law.probability[::-1])[::-1]
    return float((found.law.stderr_of_tail(found.law.counts - 1) / tail)[tail >= reach].max())


def _shortfall(problem: Problem, settings: Settings, found: Outbreak, reach: float) -> float:
    """The error so far over its target. `auto` has its own aims too."""
    ratio = _relative_error(found, reach) / settings.error
    if not problem.aim_only:
        return ratio
    return max(ratio, found.error.bulk / AIM.bulk, found.error.tail / AIM.tail if found.above is None else 0)
