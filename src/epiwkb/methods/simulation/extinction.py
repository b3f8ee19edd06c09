"""The time to extinction, by running until it happens."""

from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.common.clock import overtime, share_of_time
from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Extinction, Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.simulation.scope import events_of
from epiwkb.numerics.stepping.runs import Runs
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.sampling.controller import GROUPS
from epiwkb.sampling.estimators import mean_and_stderr, ratio_and_stderr, tails_of

_PILOT_RUNS = 16
_FEWEST_RUNS = 100
"""If the time runs out. Their mean is good to 10%, beside which it matters little that a long run is the first lost."""
_SHARE_FOR_THE_TIME = 0.7
"""Of a limited time. The rest is for the survivors."""
_RELAXATIONS = 5
"""After so many, e^-5 of the start is left in the survivors' law, which is under 1%."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Extinction:
    """The events are a budget. A pilot finds out if it is too small, since a mean of unfinished runs is biased."""
    system, species, gone = problem.system, problem.species, list(problem.gone)
    runs, events = settings.runs, events_of(problem, settings, clocked=True)
    points = attractors(system)
    start = np.array(problem.start)
    begin = problem.phase or 0.0
    key = key_for(system, settings.seed, "extinction")
    ensemble = Runs(system, start, runs, key, settings.threads, begin, fewest=_FEWEST_RUNS)
    needed = min(runs, _FEWEST_RUNS) if settings.is_limited_by_time else runs
    affordable = events / (needed * max(system.rates(start).sum(), 1e-300))
    times = replace(ensemble, runs=_PILOT_RUNS).passages(tuple(gone), 1, until=begin + 3 * affordable)[:, 0]
    if np.isfinite(times).mean() > 0.7:
        with share_of_time(_SHARE_FOR_THE_TIME):
            times = ensemble.passages(tuple(gone), 1, until=begin + 40 * affordable)[:, 0] - begin
    if not np.isfinite(times).all():
        raise Inapplicable(
            f"{system}: {needed} runs would not all die out within {events:.3g} events. Raise the events, "
            "or lower the runs."
        )
    mean, stderr = map(float, mean_and_stderr(times))
    # Survivors follow the quasi-stationary distribution once the start is forgotten.
    relaxation = points[-1].relaxation_time if points else np.inf
    # Past the mean time, too few runs are left to wait any longer.
    settle, span = min(_RELAXATIONS * relaxation, mean), min(20 * relaxation, mean)
    if system.seasons and span > system.seasons.period:
        span -= span % system.seasons.period
    with overtime():
        counts = replace(ensemble, runs=min(len(times), 2000)).series(begin + settle + np.linspace(0, span, 500))
    survivors = _survivors(counts[species].astype(int), counts[gone].any(axis=0))
    is_early = mean < _RELAXATIONS * relaxation
    return Extinction(np.log(mean), stderr / mean, survivors, have_settled=bool(points), is_sampled_early=is_early)


def _survivors(counts: Ints, alive: Any) -> Marginal:
    """The histogram of the living, with the standard error of a ratio across groups of runs."""
    values, column = np.unique(counts[alive], return_inverse=True)
    visits = np.zeros((GROUPS, len(values)))
    np.add.at(visits, (np.nonzero(alive)[0] % GROUPS, column), 1)
    totals = visits.sum(axis=1)
    probability, stderr = ratio_and_stderr(visits, totals)
    # Each group's share of the error, so that one with no survivor needs no law of its own.
    groups = probability + (visits - np.outer(totals, probability)) / totals.mean()
    return Marginal(values, probability, stderr, tail_stderr=mean_and_stderr(tails_of(groups))[1], groups=groups)
