"""The reported cases in an interval: the bulk from plain runs, and the upper tail from weighted ensembles."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from epiwkb.common.clock import share_of_time
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Law
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.cases import bulk_shortfall, law_of, plain_sample
from epiwkb.methods.sampled.groups import seeded_steppers
from epiwkb.methods.sampled.laws import relative_error_of, spliced
from epiwkb.methods.sampled.leap_trials import CasesTrial
from epiwkb.methods.sampled.leaping import leaping_if_allowed
from epiwkb.methods.sampled.replicas import mixing_for
from epiwkb.methods.splitting.scope import budget_for_cases
from epiwkb.methods.splitting.stopping import reach_of, shortfall_of, warn_if_short
from epiwkb.model.process.incidence import intervals_a_turn
from epiwkb.sampling import tuning
from epiwkb.sampling.cases.reporting import thinned
from epiwkb.sampling.cases.split import IN_BULK, Design, SplitIntervals
from epiwkb.sampling.controller import GROUPS, Controller
from epiwkb.sampling.histograms import Histograms, stacked
from epiwkb.sampling.long_run.scales import RELAXATIONS
from epiwkb.sampling.resampling import MARGIN

_PLAIN_SHARE = 1 / 4
"""Of the events, the most for plain runs. The shares below are of the rest."""
_BURN_IN_SHARE = 1 / 8
"""What one burn-in should take."""
_DEEPENING_SHARE = 1 / 2
"""The most for all the burn-ins."""
_SPARE_SHARE = 1 / 6
"""The most that resampling may take in one burn-in, unless the walkers' own events take more."""
_FEWEST, _MOST = 4, 48
"""Walkers in an e-fold."""
_SHORTEST_BURN_IN = 4
"""Intervals."""
_LONGEST_DESCENT = 1e-6
"""The most by which the depth falls from one burn-in to the next."""
_DEEPEST = 1e-100


def solve(problem: Problem, settings: Settings, parts: Parts) -> Law:
    trial, events = CasesTrial(problem.system, problem.every), budget_for_cases(problem, settings)
    return leaping_if_allowed(partial(_sample, settings), trial, problem, settings, events)


def _sample(settings: Settings, problem: Problem, events: float) -> Law:
    reach, to_split = reach_of(problem, settings), (1 - _PLAIN_SHARE) * events
    design, burn_in = _design(problem, MARGIN * reach, to_split)
    with share_of_time(_PLAIN_SHARE):
        plain = plain_sample(problem, settings, _PLAIN_SHARE * events, partial(bulk_shortfall, problem))
    if not plain.has_mixed:
        return law_of(problem, plain, {})

    design = design._replace(renewal=min(design.renewal, problem.every / plain.noise_share))
    seeded = enumerate(seeded_steppers(problem.system, problem.leaps, settings.seed, "tail"))
    groups = [SplitIntervals(walk, key, design, index) for index, (walk, key) in seeded]
    controller = Controller(groups, settings.limit(to_split), settings.threads)

    def estimate() -> Law:
        laws = _spliced(plain.laws, _laws(problem, controller))
        whole = replace(plain, laws=laws, events=plain.events + controller.spent)
        return law_of(problem, whole, {"walkers_an_efold": design.per_efold})

    _deepen(problem, controller, burn_in, _DEEPENING_SHARE * to_split)
    controller.run(burn_in, "Splitting")
    found = controller.refine(estimate, lambda law: shortfall_of(problem, settings, law, reach), "Splitting").estimate
    warn_if_short(problem, settings, relative_error_of(found, reach), is_loss_reported=problem.above is not None)
    return found


def _design(problem: Problem, depth: float, events: float) -> tuple[Design, int]:
    """With as many walkers as the `events` allow, and the turns of the seasons in one burn-in."""
    system, every, mixing = problem.system, problem.every, mixing_for(problem)
    turn = intervals_a_turn(system, every)
    burn_in = math.ceil(max(RELAXATIONS * mixing.relaxation_time / every, _SHORTEST_BURN_IN) / turn)
    duration, efolds = burn_in * turn * every, IN_BULK - math.log(depth)
    a_unit_of_time = efolds * (mixing.event_rate + tuning.STOP / every)  # With one walker in each e-fold.
    least = GROUPS * duration * a_unit_of_time
    if _FEWEST * least > _DEEPENING_SHARE * events:
        raise Inapplicable(
            f"{system}: splitting needs about {_FEWEST * least:.1g} events to burn in, and may spend "
            f"{events:.2g}. Give --events {_FEWEST * least / _BURN_IN_SHARE:.1g}."
        )
    per_efold = int(np.clip(_BURN_IN_SHARE * events / least, _FEWEST, _MOST))
    spare = max(_SPARE_SHARE * events / (GROUPS * duration), per_efold * a_unit_of_time)
    return Design(system, mixing, every, per_efold, depth, max(every, mixing.horizon), spare), burn_in


def _deepen(problem: Problem, controller: Controller[SplitIntervals], burn_in: int, events: float) -> None:
    """Burn in while the walkers are still on their way down to the depth, which goes on to the count asked for."""
    depth, lightest = controller.groups[0].depth, 1.0
    while True:
        controller.run(burn_in, "Burning in")
        before, lightest = lightest, float(np.median([group.lightest for group in controller.groups]))
        is_deepening = depth < lightest < MARGIN * before
        if problem.above is not None and lightest <= depth and depth > _DEEPEST:
            laws = _laws(problem, controller)
            if (wanted := MARGIN * laws.weights[:, laws.counts > problem.above].sum() / GROUPS) < MARGIN * depth:
                depth, is_deepening = max(wanted, _LONGEST_DESCENT * depth), True
        for group in controller.groups:
            group.depth = depth
        controller.forget()
        if not is_deepening or controller.spent > events:
            return


def _laws(problem: Problem, controller: Controller[SplitIntervals]) -> Histograms:
    """Of the reported cases, a row for each group."""
    return thinned(stacked([group.cases for group in controller.groups]).normalised(), problem.reported)


def _spliced(plain: Histograms, split: Histograms) -> Histograms:
    both = stacked([plain, split])
    return Histograms(both.first, spliced(*np.split(both.weights, 2)))
