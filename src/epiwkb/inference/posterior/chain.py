"""One independent estimate of the posterior, from the prior on. Its name is that of its column in the table of draws.

    1. Search. Draw from a proposal, filter each draw roughly, and fit the next proposal to the better ones. The noise
       is blurred, so that no draw has a likelihood of zero. The particles grow as finer differences come to matter.
    2. Plan. At the best draw, find the particles that the true noise needs, or take the exact filter if it is cheaper.
    3. Sample. Go on in the same way with the true likelihood, until the weights have enough effective draws.

Only the third step's draws are kept. This is importance sampling squared: Tran, Scharth, Pitt and Kohn (2013),
arXiv:1309.3339.

Chains that nearly agree have each missed a part of one ridge. They then run `again`, from all that any of them found.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import note_shortage, seconds_left, share_of_time
from epiwkb.common.progress import Advance
from epiwkb.errors import EpiwkbError, OutOfTime
from epiwkb.inference import likelihood
from epiwkb.inference.data import Data
from epiwkb.inference.filtering.forward import Forward
from epiwkb.inference.filtering.particles import Particles, Plan
from epiwkb.inference.filtering.planning import first_plan, tried, with_enough_particles, with_more_particles
from epiwkb.inference.posterior.limits import CHAINS, EFFECTIVE, EVENTS
from epiwkb.inference.posterior.proposal import Proposal, effective_number, fitted_to, mixture_of
from epiwkb.inference.posterior.sample import Round, Sample
from epiwkb.methods.core.settings import Settings
from epiwkb.model.observed.family import Family
from epiwkb.model.observed.watched import Watched
from epiwkb.model.uncertain.prior import Prior
from epiwkb.model.uncertain.ranges import FURTHEST
from epiwkb.numerics.leaping.leaper import mean_step
from epiwkb.numerics.master.outcome import Allowance, TooBig, TooLong
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.numerics.stepping.walk import TooManyEvents
from epiwkb.sampling import tuning

_SHARE_TO_SEARCH = 0.4
"""Of the events or the time, at most."""
_DRAWS_A_ROUND, _KEPT_A_ROUND = 32, 5
"""Each times one more than the parameters. A round then narrows the proposal's volume about fourfold."""
_REMEMBERED = 3
"""Rounds of the search. Earlier ones had fewer particles, and their luckiest draws would mislead it."""
_MOST_ROUNDS = 100
_REPLICATES = 6
_VARIANCE = 0.7
"""Of a log-likelihood. That costs a factor of exp(0.7) in effective draws, which is near the cheapest."""
_LIKELY_DRAWS = 5 * EFFECTIVE
"""That the third step takes, with noise and an imperfect proposal."""
_MORE_THE_SECOND_TIME = 2
"""Times the effective draws. Their number overstates the worth of weights that have a heavy tail."""
_SHARE_TO_RUN_AGAIN = 0.6
"""Of the events. A chain that has spent more could not finish a second time."""
_SOLVING_IN_PYTHON = 2
"""A small lattice spends its time in Python, which the chains' threads cannot share out."""
_HOPELESS = 40.0
"""E-folds of weight below the best. A filter that falls so far is not run to the record's end."""

Evaluate = Callable[[Watched, float], float]
"""From a system and a floor to its log-likelihood, or to any number under the floor."""


class Chain(NamedTuple):
    """It is plain data, so that a study's job can store it."""

    scores: Floats
    log_weights: Floats
    """Their exponentials sum to the evidence."""
    health: dict[str, Any]
    """Its `best` scores. Its filter there: `particles` (None if exact), `variance`, `hardest` interval, whether it
    `leaps` and by what `step`. Its `evaluations`, how many the model `refused`, and one `refusal`. Its `events`."""

    @property
    def has_its_draws(self) -> bool:
        """Otherwise its events or its time ran out."""
        return effective_number(self.log_weights) >= EFFECTIVE


class Sampler:
    def __init__(
        self, family: Family, prior: Prior, data: Data, method: likelihood.Method, settings: Settings, index: int
    ) -> None:
        self._family, self._prior, self._data, self._method, self._settings = family, prior, data, method, settings
        self._particles = Particles(family.central, stream_key(settings.seed, "chain", index))
        self._budget = (settings.budget or EVENTS) / CHAINS
        self._dimension, self._random = len(prior.names), self._particles.random
        self._kept = _KEPT_A_ROUND * (self._dimension + 1)
        self._health: dict[str, Any] = {"evaluations": 0, "refused": 0, "refusal": None}

    def run(self, advance: Advance) -> Chain:
        rough, plan = self._search(advance)
        evaluate = self._likelihood_near(self._at(rough.best), plan)
        return self._chain(rough.next_proposal(self._kept), evaluate, EFFECTIVE, advance)

    def again(self, own: Chain, chains: Sequence[Chain], advance: Advance) -> Chain:
        """With no search, on the events that its `own` first run left."""
        self._health = {key: own.health[key] for key in self._health}
        self._particles.events += own.health["events"]
        if not self._can_spend(_SHARE_TO_RUN_AGAIN):
            return own
        best = self._at(np.array(own.health["best"]))
        evaluate = self._likelihood_near(best, first_plan(self._particles, best, self._data))
        advance(_SHARE_TO_SEARCH)
        proposal = mixture_of([fitted_to(each.scores, each.log_weights) for each in chains])
        return self._chain(proposal, evaluate, _MORE_THE_SECOND_TIME * EFFECTIVE, advance)

    def _chain(self, first: Proposal, evaluate: Evaluate, aim: int, advance: Advance) -> Chain:
        """Rounds from the `first` proposal on, until there are as many effective draws as the `aim`."""
        sample, done = self._sampled(first, evaluate, []), 0.0
        with suppress(OutOfTime):
            while 0 < sample.effective < aim and len(sample.rounds) < _MOST_ROUNDS and self._can_spend(1):
                advance((1 - _SHARE_TO_SEARCH) * max(sample.effective / aim - done, 0))
                done = max(done, sample.effective / aim)
                sample = self._sampled(sample.next_proposal(self._kept), evaluate, sample.rounds)
        if sample.effective < EFFECTIVE and not seconds_left():
            note_shortage()
        ending = {"best": sample.best.tolist(), "step": mean_step(self._particles.leapers)}
        return Chain(sample.scores, sample.log_weights, self._health | ending | {"events": self._particles.events})

    def _search(self, advance: Advance) -> tuple[Sample, Plan]:
        plan = first_plan(self._particles, self._family.central, self._data)
        sample = self._sampled(Proposal([], self._dimension), partial(self._by_filter, plan), [])
        if not np.isfinite(sample.log_weights).any():
            raise EpiwkbError(f"no values in the ranges could be run. {self._health['refusal']}")
        with suppress(OutOfTime), share_of_time(_SHARE_TO_SEARCH):
            for number in range(1, _MOST_ROUNDS):
                if sample.effective >= 1.5 * self._kept or not self._can_spend(_SHARE_TO_SEARCH):
                    break
                power = max(sample.power_for(self._kept), 1e-12)
                plan = self._planned_for(self._at(sample.best), plan, power)
                evaluate, earlier = partial(self._by_filter, plan), sample.rounds[1 - _REMEMBERED :]
                sample = self._sampled(sample.next_proposal(self._kept), evaluate, earlier, _HOPELESS / power)
                advance(_SHARE_TO_SEARCH * 8 / (number + 7) / (number + 8))  # It nears its share, and never passes it.
        return sample, plan

    def _planned_for(self, best: Watched, plan: Plan, power: float) -> Plan:
        """With enough particles that the weights, raised to the `power`, are not mostly noise."""
        plan = first_plan(self._particles, best, self._data)._replace(particles=plan.particles)
        trial, wanted = tried(self._particles, best, self._data, plan, _REPLICATES), 2 / power**2
        most_cost = _SHARE_TO_SEARCH * self._budget / _LIKELY_DRAWS
        return (trial.variance > 2 * wanted and with_more_particles(trial, wanted, most_cost, self._rows)) or plan

    def _likelihood_near(self, best: Watched, rough: Plan) -> Evaluate:
        """By the cheaper method."""
        particles, data = self._particles, self._data
        plan = first_plan(particles, best, data)._replace(particles=rough.particles // 2, is_blurred=False)
        most_cost = (self._budget - particles.events) / _LIKELY_DRAWS
        if self._settings.is_limited_by_time:
            most_cost = seconds_left() * tuning.EVENTS_A_SECOND / _LIKELY_DRAWS
        trial = with_enough_particles(particles, best, data, plan, _VARIANCE, most_cost)
        self._health |= {"hardest": trial.hardest, "leaps": plan.tolerance is not None}
        if self._method != "filter":
            # A noisy filter needs exp(variance) times as many draws.
            worth = trial.cost * math.exp(min(trial.variance, 3)) / tuning.EVENTS_A_SECOND / _SOLVING_IN_PYTHON
            if exact := self._by_solving(best, trial.plan, math.inf if self._method == "exact" else worth):
                self._health |= {"particles": None, "variance": 0.0}
                return exact
        variance = trial.variance if trial.variance < math.inf else None
        self._health |= {"particles": round(trial.plan.particles.mean()), "variance": variance}
        return partial(self._by_filter, trial.plan)

    def _by_filter(self, plan: Plan, watched: Watched, floor: float) -> float:
        return self._particles.filter(watched, self._data, plan, floor).log_likelihood

    def _by_solving(self, best: Watched, plan: Plan, seconds: float) -> Evaluate | None:
        """None if that takes over so many `seconds` at the best draw."""
        particles, data = self._particles, self._data

        def solve(watched: Watched, seconds: float) -> float:
            allowance = Allowance(seconds, 1e9 * self._settings.memory / CHAINS)
            guesses = likelihood.guessed_chances(particles, watched, data, plan)
            found = Forward(watched, data.edges()[-1], allowance).filter(data, 1e-3, guesses)
            particles.events += (seconds - allowance.seconds) * tuning.EVENTS_A_SECOND
            return float(found.log_chances.sum())

        def evaluate(watched: Watched, floor: float) -> float:
            # Draws that are far off have the largest lattices. An unbiased estimate does as well for them.
            try:
                return solve(watched, 10 * seconds)
            except (TooLong, TooBig):
                return self._by_filter(plan, watched, floor)

        seconds = min(seconds, self._budget / tuning.EVENTS_A_SECOND / EFFECTIVE)
        try:
            solve(best, seconds)
        except (TooLong, TooBig) as error:
            likelihood.give_up_solving(best, self._method, error)
            return None
        return evaluate

    def _sampled(
        self, proposal: Proposal, evaluate: Evaluate, earlier: list[Round], hopeless: float = _HOPELESS
    ) -> Sample:
        """The `earlier` rounds, and one more."""
        scores = proposal.draw(_DRAWS_A_ROUND * (self._dimension + 1), self._random)
        floor = max((each.log_likelihoods.max() for each in earlier), default=-math.inf) - hopeless
        found = np.full(len(scores), -math.inf)
        for index, row in enumerate(self._prior.at_scores(scores)):
            if np.abs(scores[index]).max() < FURTHEST:
                found[index] = self._unless_refused(evaluate, row, floor)
        return Sample([*earlier, Round(proposal, scores, found)])

    def _unless_refused(self, evaluate: Evaluate, row: Floats, floor: float) -> float:
        """Ranges that each suit the model may not do so together. Such a draw has no weight."""
        self._health["evaluations"] += 1
        if not self._family.is_copied:
            self._particles.events += tuning.READING_A_REACTION * len(self._family.central.system.jumps)
        try:
            return evaluate(self._family.at(self._prior.named(row)), floor)
        except OutOfTime:
            raise
        except (EpiwkbError, TooManyEvents) as error:
            self._health["refused"] += 1
            self._health["refusal"] = str(error) or "Their runs have too many events."
            return -math.inf

    def _at(self, scores: Floats) -> Watched:
        return self._family.at(self._prior.named(self._prior.at_scores(scores[None])[0]))

    @property
    def _rows(self) -> int:
        return len(self._particles.walkers)

    def _can_spend(self, share: float) -> bool:
        return self._particles.events < self._settings.limit(share * self._budget)
