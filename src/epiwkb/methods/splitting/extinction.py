"""The mean time to extinction, as the time that is gathered for each unit of weight that dies out."""

import numpy as np

from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import Inapplicable, NoAnswer
from epiwkb.methods.core.answers import AUTO_TIME_TOLERANCE, Extinction
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.laws import marginal_of_tally
from epiwkb.methods.splitting import long_run
from epiwkb.methods.splitting.scope import budget
from epiwkb.sampling.estimators import DRIFTING, LOST, mean_and_stderr
from epiwkb.sampling.importance.near_attractor import Goal
from epiwkb.sampling.long_run.clocked_design import ClockedDesign
from epiwkb.sampling.long_run.occupation import Pool
from epiwkb.sampling.long_run.scales import scales_of
from epiwkb.sampling.long_run.steady_design import SteadyDesign

_DEEPEST = 1e-150
"""The walkers stop at extinction itself, unless that is rarer than this."""
_RELAXATIONS = 10
"""A run that lasts fewer has spent a noticeable share of its time on the way from its start."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Extinction:
    system, goal = problem.system, Goal(problem.gone, -1, _DEEPEST)
    design: long_run.Design
    if system.seasons:
        design = ClockedDesign(system, problem.species, (goal,), None, np.array(problem.start), problem.gone)
    else:
        scales = scales_of(system, problem.species)
        design = SteadyDesign(system, problem.species, scales, (goal,), problem.gone, restart=np.array(problem.start))
    tolerance = min(settings.error, AUTO_TIME_TOLERANCE / 2) if problem.is_for_auto else settings.error
    events = budget(problem, settings)
    pool = long_run.run(problem, design, settings, events, lambda pool: _rate(problem, pool)[1] / tolerance).estimate

    rate, relative_error = _rate(problem, pool)
    if not relative_error < LOST:
        raise Inapplicable(f"{system}: too few ensembles reached extinction within the events. Raise the events.")
    change, stderr = mean_and_stderr(pool.each("ended") / pool.time.sum(axis=1) - pool.each("early_ending"))
    if abs(change) > DRIFTING * stderr:
        raise Inapplicable(
            f"{system}: the rate of dying out had not settled, as when runs seldom reach the endemic state."
        )
    if isinstance(design, ClockedDesign):
        # This is the time from the quasi-stationary law. That from a state on the orbit differs by about a cycle.
        lag = max(design.cycle.relaxation_time, design.cycle.period * design.cycle.periods)
        if not problem.is_endemic_start or rate * lag > LOST:
            raise Inapplicable(f"{system}: under seasons, splitting needs an endemic start and a rare extinction.")
        relative_error += rate * lag
    # The tally is the share of a run's time at each count, from its start on.
    is_early = not system.seasons and rate * _RELAXATIONS * attractors(system)[-1].relaxation_time > 1
    return Extinction(-np.log(rate), relative_error, marginal_of_tally(pool.tally(), system), is_sampled_early=is_early)


def _rate(problem: Problem, pool: Pool) -> tuple[float, float]:
    """One over the mean time, and its relative standard error."""
    if not np.isfinite(pool.time).all():
        raise NoAnswer(f"{problem.system}: some runs never die out, so the mean time is infinite.")
    rate, stderr = pool.per_time(pool.each("ended"))
    return float(rate), float(stderr / rate) if rate else np.inf
