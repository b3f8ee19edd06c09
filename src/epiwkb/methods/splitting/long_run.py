"""Burn in weighted ensembles of the long run, and run them until their error is small enough."""

import math
from collections.abc import Callable, Sequence

from epiwkb.errors import Inapplicable
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.groups import seeded_steppers
from epiwkb.methods.splitting.scope import budget
from epiwkb.numerics.leaping.leaper import mean_step
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.sampling.controller import GROUPS, Controller, Stopped, never_enough
from epiwkb.sampling.long_run.clocked import ClockedEnsemble
from epiwkb.sampling.long_run.clocked_design import ClockedDesign
from epiwkb.sampling.long_run.jump_chain import JumpChainEnsemble
from epiwkb.sampling.long_run.occupation import Occupation, Pool
from epiwkb.sampling.long_run.steady_design import SteadyDesign

Design = SteadyDesign | ClockedDesign
Ensemble = JumpChainEnsemble | ClockedEnsemble

_A_FEW_HOURS = 1e13
"""Events."""


def run(
    problem: Problem, design: Design, settings: Settings, events: float, shortfall: Callable[[Pool], float]
) -> Stopped[Pool]:
    """`shortfall` gives the error so far over its tolerance."""
    controller = _burnt_in(problem, design, settings, events, range(GROUPS))

    def pooled() -> Pool:
        step = mean_step(group.propagator for group in controller.groups if isinstance(group, ClockedEnsemble))
        return Pool([group.occupation() for group in controller.groups], step)

    return controller.refine(pooled, shortfall, "Splitting")


def run_one(problem: Problem, design: Design, settings: Settings, index: int) -> Occupation:
    """One ensemble of a study, which has the whole budget and no tolerance."""
    controller = _burnt_in(problem, design, settings, budget(problem, settings), range(index, index + 1))
    return controller.refine(controller.groups[0].occupation, never_enough, "Splitting").estimate


def _burnt_in(
    problem: Problem, design: Design, settings: Settings, events: float, indices: range
) -> Controller[Ensemble]:
    """The ensembles with these numbers, after their burn-in and a first record about as long."""
    burn_in = design.burn_in
    _require_affordable(design, events, len(indices))
    ensembles = _ensembles(problem, design, settings.seed, indices)
    controller = Controller(ensembles, settings.limit(events), settings.threads)
    controller.run(burn_in, "Burning in")
    if design.restart is not None:
        # Extinction takes a while to reach, and the weights that reach it as long again to settle. So each doubling
        # must leave enough for itself, for that settling, and for a record as long.
        while not all(group.occupation().ended for group in controller.groups) and controller.affordable > 3 * burn_in:
            controller.run(burn_in, "Burning in")
            burn_in *= 2
        controller.run(max(1, burn_in // 2), "Burning in")
    controller.forget()
    half = max(1, int(min(burn_in, controller.affordable)) // 2)
    for _ in range(2):  # In halves, so that a drift can show.
        controller.run(half, "Splitting")
    return controller


def _ensembles(problem: Problem, design: Design, seed: int, indices: range) -> Sequence[Ensemble]:
    system = design.system
    if isinstance(design, SteadyDesign):
        return [JumpChainEnsemble(design, key_for(system, seed, "splitting", index), index) for index in indices]
    follows_peak = design.reset is not None
    seeded = seeded_steppers(system, problem.leaps, seed, "splitting", indices=indices, follows_peak=follows_peak)
    return [ClockedEnsemble(*each, design, index) for each, index in zip(seeded, indices, strict=True)]


def _require_affordable(design: Design, events: float, ensembles: int) -> None:
    """The `events` must cover the burn-in, and a fifth more to record. The advice is for twice as much again."""
    # A tail often ends early, at the least or the greatest possible count: within about 30 e-folds for extinction, and
    # half way for a second goal. So this is a low estimate, and a very deep burn-in may overrun the budget.
    walkers = design.per_efold * min(30, -math.log(design.goals[0].reach)) * min(len(design.goals), 1.5)
    needed = ensembles * design.burn_in * design.cost_of_a_unit * walkers
    if 1.2 * needed > events:
        remedy = f" Give --events {3 * needed:.1g}." if needed < _A_FEW_HOURS else ""
        raise Inapplicable(
            f"{design.system}: splitting needs about {needed:.1g} events to burn in, and may spend "
            f"{events:.2g}.{remedy}"
        )
