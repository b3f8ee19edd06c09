"""The reported cases in an interval: the bulk from plain runs, and the upper tail from weighted ensembles."""

import math
from dataclasses import replace

import numpy as np

from epiwkb.common.work import in_threads
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core.answers import AIM, LOST, Law
from epiwkb.methods.core.interface import Parts, Problem, Settings
from epiwkb.methods.sampling.cases import law_of, plain_sample
from epiwkb.methods.sampling.groups import GROUPS, mean_and_stderr, tails_of
from epiwkb.methods.sampling.mixing import EVENTS_A_STOP, pace_of
from epiwkb.methods.sampling.replica_sums import SIGMAS
from epiwkb.methods.sampling.reporting import Histograms, stacked, thinned
from epiwkb.methods.splitting.campaign import growth_for
from epiwkb.methods.splitting.distribution import reach_of
from epiwkb.methods.splitting.intervals import IN_BULK, IntervalEnsemble, Plan
from epiwkb.methods.splitting.scales import RELAXATIONS
from epiwkb.methods.splitting.scope import budget_for_cases
from epiwkb.model.process.incidence import intervals_a_turn
from epiwkb.numerics.stepping.streams import key_for

_PLAIN_SHARE, _BURN_IN_SHARE, _DEEPENING_SHARE = 1 / 4, 1 / 8, 1 / 2
"""Of the events: the most for plain runs, what one burn-in should take, and the most for all of them."""
_SPARE_SHARE = 1 / 6
"""The most that resampling may take in one burn-in, unless the walkers' own events take more."""
_FEWEST, _MOST = 4, 48
"""Walkers in an e-fold."""
_SHORTEST_RUN = 4
"""Intervals."""
_MARGIN, _LONGEST_DESCENT, _DEEPEST = math.exp(-2), 1e-6, 1e-100
"""The depth over the smallest tail that is wanted, its fall from one burn-in to the next, and its least."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Law:
    events = budget_for_cases(problem, settings)
    campaign = _Campaign(problem, settings, (1 - _PLAIN_SHARE) * events)
    plain = plain_sample(problem, _PLAIN_SHARE * events, settings.seed, settings.threads, stops_at_aim=True)
    if not plain.mixed:
        return law_of(problem, plain, {})

    def found() -> Law:
        whole = replace(plain, laws=_spliced(plain.laws, campaign.laws()), events=plain.events + campaign.spent)
        return law_of(problem, whole, {"walkers_an_efold": campaign.an_efold})

    target = min(settings.error, AIM.tail / SIGMAS / 1.1) if problem.aim_only else settings.error
    campaign.burn_in(plain.noise_share)
    done, more = 0, campaign.burn_in_turns
    while True:
        campaign.run(more, "Splitting")
        done, law = done + more, found()
        reached = _worst_error(law, campaign.reach)
        more = min(math.ceil((growth_for(reached / target) - 1) * done), campaign.affordable())
        if reached <= target or more < 0.05 * done:
            break
    if not problem.aim_only and problem.above is None and reached > 2 * target:
        how_far = f"at a relative standard error of {reached:.2g}" if reached < LOST else "before the tail was resolved"
        warn(f"{problem.system}: the events ran out {how_far}. Raise the events, or the floor.")
    return law


class _Campaign:
    """GROUPS ensembles, which run for whole turns of the seasons."""

    def __init__(self, problem: Problem, settings: Settings, events: float) -> None:
        system, every, pace = problem.system, problem.every, pace_of(problem.system)
        self._problem, self._events, self._threads = problem, events, settings.threads
        self.reach = reach_of(problem, settings)
        self._turn, self._turns = intervals_a_turn(system, every), 0
        self.burn_in_turns = math.ceil(max(RELAXATIONS * pace.memory / every, _SHORTEST_RUN) / self._turn)

        duration, efolds = self.burn_in_turns * self._turn * every, IN_BULK - math.log(_MARGIN * self.reach)
        a_unit_of_time = efolds * (pace.events + EVENTS_A_STOP / every)  # With one walker in each e-fold.
        least = GROUPS * duration * a_unit_of_time
        if _FEWEST * least > _DEEPENING_SHARE * events:
            raise Inapplicable(
                f"{system}: splitting needs about {_FEWEST * least:.1g} events to burn in, and may spend "
                f"{events:.2g}. Give --events {_FEWEST * least / _BURN_IN_SHARE:.1g}."
            )
        self.an_efold = int(np.clip(_BURN_IN_SHARE * events / least, _FEWEST, _MOST))
        self._spare = max(_SPARE_SHARE * events / (GROUPS * duration), self.an_efold * a_unit_of_time)
        self._keys = [key_for(system, settings.seed, "tail", index) for index in range(GROUPS)]
        self._ensembles: list[IntervalEnsemble] = []

    @property
    def spent(self) -> float:
        return sum(each.events for each in self._ensembles)

    def affordable(self) -> int:
        """Turns, at the mean cost so far."""
        return int((self._events - self.spent) * self._turns / self.spent)

    def run(self, turns: int, label: str) -> None:
        intervals = turns * self._turn
        list(in_threads(lambda each, advance: each.run(intervals, advance), self._ensembles, label, self._threads))
        self._turns += turns

    def laws(self) -> Histograms:
        true = stacked([each.cases for each in self._ensembles])
        laws = Histograms(true.first, true.weights / true.weights.sum(axis=1, keepdims=True))
        return thinned(laws, self._problem.reported)

    def burn_in(self, noise_share: float) -> None:
        """For as long as the walkers are still on their way down to the depth, which goes on to the count asked for."""
        problem, depth, lightest = self._problem, _MARGIN * self.reach, 1.0
        renewal = min(problem.every / noise_share, max(problem.every, pace_of(problem.system).horizon))
        plan = Plan(self.an_efold, depth, renewal, self._spare)
        self._ensembles = [IntervalEnsemble(problem, plan, key, index) for index, key in enumerate(self._keys)]
        while True:
            self.run(self.burn_in_turns, "Burning in")
            before, lightest = lightest, float(np.median([each.lightest for each in self._ensembles]))
            is_deepening = depth < lightest < _MARGIN * before
            if (above := self._problem.above) is not None and lightest <= depth and depth > _DEEPEST:
                laws = self.laws()
                if (wanted := _MARGIN * laws.weights[:, laws.counts > above].sum() / GROUPS) < _MARGIN * depth:
                    depth, is_deepening = max(wanted, _LONGEST_DESCENT * depth), True
            for each in self._ensembles:
                each.depth = depth
                each.forget()
            if not is_deepening or self.spent > _DEEPENING_SHARE * self._events:
                return


def _spliced(plain: Histograms, split: Histograms) -> Histograms:
    """Each group's plain law, and then its ensemble's from the count at which splitting has the smaller error."""
    both = stacked([replace(plain), replace(split)])
    bulk, tail = np.split(both.weights, 2)
    (plain_tail, plain_stderr), (split_tail, split_stderr) = (mean_and_stderr(tails_of(each)) for each in (bulk, tail))
    # Ensembles that have missed a rare event agree well, and are wrong.
    is_astray = plain_tail - split_tail > 2 * np.hypot(plain_stderr, split_stderr)
    is_plain_better = (plain_stderr < LOST * plain_tail) & ((plain_stderr <= split_stderr) | is_astray)
    seam = 1 + int(np.flatnonzero(is_plain_better | (plain_tail > 0.5))[-1])
    if not tail[:, seam:].any():
        return plain
    scale = (1 - tail[:, seam:].sum(axis=1)) / bulk[:, :seam].sum(axis=1)
    return Histograms(both.first, np.c_[scale[:, None] * bulk[:, :seam], tail[:, seam:]])


def _worst_error(found: Law, reach: float) -> float:
    """The relative standard error of the tail that was asked about, or else the worst of those down to `reach`."""
    if found.above is not None:
        probability, stderr = found.above
        return stderr / probability if probability else math.inf
    assert found.groups is not None
    tail, errors = mean_and_stderr(tails_of(found.groups))
    judged = tail >= tail[tail < reach].max(initial=0)
    return float((errors / tail)[judged].max())
