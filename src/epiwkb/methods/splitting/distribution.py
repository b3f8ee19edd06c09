"""The stationary distribution, with both of its tails."""

from dataclasses import replace
from functools import partial

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.traps import Trap, most_beside, share_held, traps
from epiwkb.errors import warn
from epiwkb.methods.core.answers import AUTO_TOLERANCE, Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.trap_error import most_unseen, with_hidden
from epiwkb.methods.sampled.laws import marginal_of_tally
from epiwkb.methods.sampled.leap_bias import room_for_bias, with_room_for_bias
from epiwkb.methods.sampled.leap_trials import LongRunTrial
from epiwkb.methods.sampled.leaping import leaping_if_allowed
from epiwkb.methods.splitting import long_run
from epiwkb.methods.splitting.long_run import Design
from epiwkb.methods.splitting.scope import budget
from epiwkb.methods.splitting.stopping import reach_of, tolerance_of, warn_if_short
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System
from epiwkb.sampling.estimators import LOST, SIGMAS, worst_relative_error
from epiwkb.sampling.importance.near_attractor import Goal
from epiwkb.sampling.long_run.clocked_design import ClockedDesign
from epiwkb.sampling.long_run.occupation import Occupation, Pool
from epiwkb.sampling.long_run.scales import RELAXATIONS, scales_of
from epiwkb.sampling.long_run.steady_design import SteadyDesign

_NEGLIGIBLE_SHARE = 1e-4
"""Of the probability, in a trap."""
_DEEPEST = 1e-100
"""That a goal is pushed to for a trap's sake."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    if parts is not None:
        pool = Pool([Occupation.from_table(*part) for part in parts])
        return marginal_of(problem, design_for(problem, settings), pool, reach_of(problem, settings))
    trial, events = LongRunTrial(problem.system), budget(problem, settings)
    return leaping_if_allowed(partial(_sample, settings), trial, problem, settings, events)


def _sample(settings: Settings, problem: Problem, events: float) -> Marginal:
    design, reach = design_for(problem, settings), reach_of(problem, settings)
    pool, ratio = long_run.run(problem, design, settings, events, partial(shortfall, problem, settings))
    found = marginal_of(problem, design, pool, reach)
    if found.has_mixed:
        warn_if_short(problem, settings, ratio * settings.error, is_loss_reported=True)
    return found


def design_for(problem: Problem, settings: Settings) -> Design:
    """Push the count both ways, and push towards a trap until it is plain how much that holds."""
    system, own, reach = problem.system, (problem.species,), reach_of(problem, settings)
    depths: dict[tuple[tuple[int, ...], int], float]
    depths = {(own, -1): reach} if problem.only_zero else {(own, 1): reach, (own, -1): reach}
    if system.seasons or problem.leaps:
        goals, work = tuple(Goal(*way, reach) for way in depths), problem.leaps.work if problem.leaps else None
        return ClockedDesign(system, problem.species, goals, problem.phase, leaping_work=work)
    if trap := _likeliest_trap(system):
        beside = max(_NEGLIGIBLE_SHARE / trap.stickiness, _DEEPEST)
        depths[trap.species, -1] = min(beside, depths.get((trap.species, -1), 1))
    goals = tuple(Goal(*direction, depth) for direction, depth in depths.items())
    return SteadyDesign(
        system, problem.species, scales_of(system, problem.species), goals, trap.species if trap else ()
    )


def shortfall(problem: Problem, settings: Settings, pool: Pool) -> float:
    reach, tolerance = reach_of(problem, settings), tolerance_of(problem, settings)
    if problem.only_zero:
        zero, stderr = pool.per_time(pool.time[:, 0])
        return float(stderr / zero / tolerance) if pool.counts[0] == 0 and zero > reach else 0.0
    worst = max(_worst_error(*pool.tail(sign), reach) for sign in (1, -1)) / tolerance
    bulk = SIGMAS * pool.per_time(pool.time)[1].sum() / 2 / AUTO_TOLERANCE.bulk if problem.is_for_auto else 0
    return max(worst, room_for_bias(problem) * bulk)


def marginal_of(problem: Problem, design: Design, pool: Pool, reach: float) -> Marginal:
    system = problem.system
    found = with_room_for_bias(problem, marginal_of_tally(pool.tally(), system))
    health = {"ensembles": len(pool.occupations), "events": pool.each("events").sum(), "mixed": found.has_mixed}
    health["step"] = pool.step
    for goal in design.goals[: 1 if problem.only_zero else 2]:
        side = "upper" if goal.sign > 0 else "lower"
        count, probability, stderr = _last_resolved(pool, goal.sign, reach)
        health[f"{side}_tail"] = {"count": count, "probability": probability, "stderr": stderr}
        is_at_wall = count == possible_range(system, problem.species)[goal.sign > 0]
        if probability > reach and not is_at_wall and found.has_mixed and not (problem.only_zero or problem.only_above):
            warn(
                f"{system}: splitting lost the {side} tail past a count of {count}, where it is {probability:.1g}. "
                "Rows beyond that rest on a few ensembles, and are most likely too low. Raise the events."
            )
    return with_hidden(system, replace(found, health=health), _beside_traps(design, pool))


def _worst_error(tail: Floats, stderr: Floats, reach: float) -> float:
    """Over the tails down to the first that is below `reach`."""
    return worst_relative_error(tail, stderr, tail[tail < reach].max(initial=0))


def _last_resolved(pool: Pool, sign: int, reach: float) -> tuple[int, float, float]:
    """Going outwards: the first count whose tail is below `reach`, or else the last before the tail is lost."""
    counts, tail, stderr = (values[::sign] for values in (pool.counts, *pool.tail(sign)))
    last = np.r_[np.flatnonzero(~(stderr < LOST * tail)) - 1, np.flatnonzero(tail <= reach), len(tail) - 1].min()
    return int(counts[last]), float(tail[last]), float(stderr[last])


def _likeliest_trap(system: System) -> Trap | None:
    shares = {trap: share_held(trap, most_beside(system, trap)) for trap in traps(system)}
    return max((trap for trap in shares if shares[trap] > _NEGLIGIBLE_SHARE), key=shares.__getitem__, default=None)


def _beside_traps(design: Design, pool: Pool) -> dict[Trap, float]:
    """A bound on the probability beside each trap that has not been counted.

    One that was not sought is bounded as in plain simulation. The one that was has been counted, if a
    stay there is short beside the burn-in.
    """
    if isinstance(design, ClockedDesign):
        return _beside_traps_with_a_clock(design, pool)
    sought = _likeliest_trap(design.system)
    bounds = {trap: most_unseen(trap, pool.time.sum(), design.stride) for trap in traps(design.system)}
    if sought is None:
        return bounds
    # A face that lies within the sought one, or about it, is entered by way of the same states.
    own = set(sought.species)
    bounds = {
        trap: bound for trap, bound in bounds.items() if not (own <= set(trap.species) or own >= set(trap.species))
    }
    beside, stderr = pool.per_time(pool.each("beside"))
    if not beside > 0:  # The walkers went to this depth, and did not reach it.
        return bounds | {sought: max(_NEGLIGIBLE_SHARE / sought.stickiness, _DEEPEST)}
    # The events in one stay. A stay that outlasts the run shows as one of about the run's length.
    stay = pool.per_time(pool.each("inside"))[0] / (beside * sought.entry_rate)
    has_settled = RELAXATIONS * stay < design.burn_in * design.strides * design.stride
    return bounds if has_settled else bounds | {sought: float(beside + SIGMAS * stderr)}


def _beside_traps_with_a_clock(design: ClockedDesign, pool: Pool) -> dict[Trap, float]:
    """The count was pushed towards zero. A trap that it is in has been counted, if a stay is short beside the burn-in.

    Otherwise what lies beside that trap has a count of 1 at most.
    """
    burn_in = design.burn_in * design.cycle.periods * design.cycle.period
    near_zero, stderr = pool.per_time(pool.time[:, pool.counts <= 1].sum(axis=1))
    bounds = {}
    for trap in traps(design.system):
        if design.species not in trap.species:
            bounds[trap] = most_unseen(trap, pool.time.sum(), stride=0)
        elif RELAXATIONS / trap.escape_rate > burn_in:
            bounds[trap] = max(float(near_zero + SIGMAS * stderr), design.goals[-1].reach)
    return bounds
