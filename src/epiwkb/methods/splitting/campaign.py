"""Run independent ensembles, in rounds, until their error is small enough or the events are spent.

Walkers share ancestors, so only the spread between ensembles gives an honest error. Every decision
rests on counts of events, and so no result depends on the threads or the machine's speed.
"""

import math
from collections.abc import Callable

import numpy as np

from epiwkb.common.work import in_threads
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.interface import Problem, Settings
from epiwkb.methods.splitting.design import Design
from epiwkb.methods.splitting.ensemble import Ensemble
from epiwkb.methods.splitting.record import Pool, Record
from epiwkb.methods.splitting.scope import budget
from epiwkb.methods.splitting.seasonal import SeasonalDesign, SeasonalEnsemble
from epiwkb.numerics.stepping.streams import key_for

AnyDesign = Design | SeasonalDesign

ENSEMBLES = 16
"""Two of their standard errors then cover 94% of a normal error."""
_A_FEW_HOURS = 1e13
"""Events."""
_OVERSHOOT, _LEAST_GROWTH, _MOST_GROWTH = 1.1, 1.25, 3.0
"""A round aims a little past what the present error asks for. That error is itself noisy, so growth is limited."""


def run(problem: Problem, design: AnyDesign, settings: Settings, shortfall: Callable[[Pool], float]) -> Pool:
    """`shortfall` gives the error so far over its target."""
    events = budget(problem, settings)
    _require_affordable(design, events / ENSEMBLES, ENSEMBLES)
    ensembles = [_ensemble(design, settings, index) for index in range(ENSEMBLES)]

    def run_all(intervals: int, label: str) -> None:
        list(in_threads(lambda each, advance: each.run(intervals, advance), ensembles, label, settings.threads))

    def affordable() -> int:
        left = events - sum(each.events for each in ensembles)
        return int(left / (design.cost_of_an_interval * sum(each.walkers for each in ensembles)))

    run_all(burn_in := design.burn_in, "Burning in")
    # Deep bins take a while to reach, and their weights as long again to settle.
    while (
        design.restart is not None and not all(each.record().ended for each in ensembles) and affordable() > 3 * burn_in
    ):
        run_all(burn_in, "Burning in")
        burn_in *= 2
    if design.restart is not None:
        run_all(burn_in // 2, "Burning in")
    for each in ensembles:
        each.forget()

    # The first round is in halves, so that a drift can show.
    half = max(1, min(burn_in, affordable()) // 2)
    run_all(half, "Splitting")
    done, more = half, half
    while True:
        run_all(more, "Splitting")
        done, pool = done + more, Pool([each.record() for each in ensembles])
        if (ratio := shortfall(pool)) <= 1:
            return pool
        more = min(math.ceil((growth_for(ratio) - 1) * done), affordable())
        if more < 0.05 * done:
            return pool


def growth_for(shortfall: float) -> float:
    """The factor by which to lengthen a run whose error is `shortfall` times its target."""
    return float(np.clip(_OVERSHOOT * min(shortfall, _MOST_GROWTH) ** 2, _LEAST_GROWTH, _MOST_GROWTH))


def run_one(problem: Problem, design: AnyDesign, settings: Settings, index: int) -> Record:
    """One ensemble of a study, which has the whole budget and no target."""
    events = budget(problem, settings)
    _require_affordable(design, events, 1)
    ensemble = _ensemble(design, settings, index)
    ensemble.run(design.burn_in)
    ensemble.forget()
    half = max(1, int((events - ensemble.events) / (2 * design.cost_of_an_interval * ensemble.walkers)))
    for _ in range(2):
        ensemble.run(half)
    return ensemble.record()


def _ensemble(design: AnyDesign, settings: Settings, index: int) -> Ensemble | SeasonalEnsemble:
    key = key_for(design.system, settings.seed, "splitting", index)
    return Ensemble(design, key, index) if isinstance(design, Design) else SeasonalEnsemble(design, key, index)


def _require_affordable(design: AnyDesign, events: float, ensembles: int) -> None:
    """Each ensemble's `events` must cover its burn-in, and a fifth more."""
    # A bin for each e-fold, and a tail often meets a wall: extinction within about 30, and the second goal half way.
    walkers = design.walkers_a_bin * min(30, -math.log(design.goals[0].depth)) * min(len(design.goals), 1.5)
    needed = design.burn_in * design.cost_of_an_interval * walkers
    if 1.2 * needed > events:
        remedy = f" Give --events {3 * ensembles * needed:.1g}." if ensembles * needed < _A_FEW_HOURS else ""
        raise Inapplicable(
            f"{design.system}: splitting needs about {ensembles * needed:.1g} events to burn in, and may spend "
            f"{ensembles * events:.2g}.{remedy}"
        )
