"""One weighted ensemble of outbreaks, from the start until all have ended.

All the walkers take the same number of events, a *stage*. Those that have ended are recorded with their weights, and
the rest are resampled by their `Outlook`. The stages are lengthened or shortened as it goes, so that walkers change
rank by about an e-fold in each. Those choices depend on the past alone, and so bias nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.work import Advance
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.outbreaks import course_of, measured_system
from epiwkb.methods.sampling.outbreaks import Group, unfinished
from epiwkb.methods.splitting.outlook import Outlook
from epiwkb.methods.splitting.strata import Push, resample
from epiwkb.numerics.stepping.walk import RECORD, Walk

IN_BULK = 4
"""Walkers over the whole weight, for each in an e-fold of the tail."""
_LOWER_DEPTH = 1e-4
"""Small outbreaks are no risk, so they get fewer walkers than large ones."""
_NEGLIGIBLE = 1e-3
"""Of the depth. When so little weight is left it is dropped, and no tail near that small is given."""
_MIXING = 0.9
"""E-folds of rank, by which a walker in the tail should move in a stage."""
_SHORTEST_STAGE, _LONGEST_STAGE = 1 / 200, 1 / 4
"""As shares of the events so far. The first bounds the number of stages, and the second lets none pass over a turn."""
_LEAST_WORK = 0.15
"""A stage has at least this share of the events that its outlook costs."""
_MOST_EVENTS = 2**22
"""In a stage, so that an interrupt is seen."""
_EVENTS_A_RESAMPLING, _EVENTS_A_STAGE = 30, 1e5
"""What each costs a walker and an ensemble. The budget is charged for them too, so that it bounds the time."""
_EARLY, _MOST_CROWDING = 1 / 40, 100
"""Whether it takes off is settled in the first events, which are cheap. So until this share of them has passed, the
bulk has more walkers, by up to the second."""
_STEPS_A_SPAN = 16
"""At least, of an outlook, in a period or up to the last time."""
_CHEAPEST_STAGE = 300
"""Events. A stage costs about so many however short it is, for its outlook."""


@dataclass(frozen=True)
class Plan:
    an_efold: int
    """Walkers. It is also the ensemble's total weight, so that a larger one counts for more."""
    depth: float
    most_events: float
    """That the group may have cost by the end."""


class Generations:
    """Adds one ensemble after another to a group."""

    def __init__(self, problem: Problem, key: Ints) -> None:
        system, self._problem = measured_system(problem), problem
        self._walk = Walk(system, problem.ending, problem.until, key)
        self._outlook = Outlook(system, problem.ending)
        self._random = np.random.default_rng(key)
        self._can_fall = bool((system.jumps[:, -1] < 0).any())
        self._expected = course_of(problem).events if course_of(problem).fate == "ends" else 0.0
        # Where nothing happens yet, the rate equations' steps would grow past all that is to come.
        span = min(system.calendar.period, problem.until)
        self._longest_step = span / _STEPS_A_SPAN if system.depends_on_time else math.inf
        self.group = Group()

    def run(self, plan: Plan, advance: Advance) -> None:
        group, done, stage = self.group, 0, 1.0
        walkers = self._walk.at_start(self._in_bulk(plan, done))
        weights: Floats = np.full(walkers.shape[1], 1 / walkers.shape[1])
        earlier_ranks: Floats = np.zeros(0)
        while True:
            if group.events > plan.most_events:
                raise unfinished(self._problem)
            has_ended = self._walk.advance(walkers, round(stage))
            done += round(stage)
            group.events += len(weights) * (round(stage) + _EVENTS_A_RESAMPLING) + _EVENTS_A_STAGE
            group.add(walkers[:, has_ended], plan.an_efold * weights[has_ended])
            if (left := weights[~has_ended].sum()) < _NEGLIGIBLE * plan.depth:
                group.dropped += plan.an_efold * left
                return advance(1)

            earlier_ranks = earlier_ranks[~has_ended[: len(earlier_ranks)]]
            walkers, weights = walkers.compress(~has_ended, axis=1), weights[~has_ended]
            outlooks, _, _, cost = self._outlook.of(walkers, self._problem.until, self._longest_step)
            group.events += cost
            pushes = self._pushes(walkers, outlooks, plan.depth)
            new = resample(weights, pushes, plan.an_efold, self._in_bulk(plan, done), self._random)
            moves = np.log(new.ranks[: len(earlier_ranks)] / earlier_ranks)
            stage = _next_stage(stage, done, moves, cost / len(weights))
            walkers, weights = walkers.take(new.parents, axis=1), new.weights
            earlier_ranks = new.ranks[new.parents[: new.pushed]]
            advance(0)

    def _pushes(self, walkers: Floats, outlooks: Floats, depth: float) -> list[Push]:
        """Up and down. A peak that is past is pushed too, or it would be lost among the walkers that had none."""
        pushes = [Push(outlooks, depth), Push(-np.maximum(outlooks, walkers[RECORD]), _LOWER_DEPTH)]
        return [*pushes, Push(walkers[RECORD], depth)] if self._can_fall else pushes

    def _in_bulk(self, plan: Plan, done: int) -> int:
        crowding = _EARLY * self._expected / (done + _CHEAPEST_STAGE)
        return math.ceil(IN_BULK * plan.an_efold * min(max(crowding, 1), _MOST_CROWDING))


def _next_stage(stage: float, done: int, moves: Floats, outlook_cost: float) -> float:
    """`moves` are the changes in the logarithm of rank. They spread as the root of the events."""
    mixing = float(np.abs(moves - moves.mean()).mean()) if len(moves) else 0.0
    wanted = stage * min(max((_MIXING / max(mixing, 1e-9)) ** 2, 0.5), 2)
    shortest = max(1, _SHORTEST_STAGE * done, _LEAST_WORK * outlook_cost)
    return min(max(wanted, shortest), 1 + _LONGEST_STAGE * done, _MOST_EVENTS)
