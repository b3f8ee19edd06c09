"""The final size or the peak of one outbreak, from the master equation. See docs/methods/outbreak.md."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from epiwkb.common.progress import progress
from epiwkb.errors import Inapplicable, OutOfTime, SolverFailure
from epiwkb.methods.core.answers import Error, Marginal, Outbreak
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.outbreaks import measured_system, trajectory_of
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.exact.limits import Limits
from epiwkb.methods.exact.outbreak_scope import (
    SECONDS_FOR_A_DURATION,
    boxed_system,
    can_sweep,
    first_projection,
    in_turns,
    is_quick_in_full,
    most_seconds,
)
from epiwkb.numerics.master import epochs, layers, peaks, uniformisation
from epiwkb.numerics.master.outcome import Allowance, Outcome, TooBig, TooLong
from epiwkb.numerics.master.stopped import Solver, on_growing_projection, solved_on
from epiwkb.numerics.master.sweep import sweep

_DIGITS = 1e-8
"""What may be dropped, as a share of the smallest probability that is wanted."""
_SHALLOW = 1e-2
"""The floor at first, if `auto` works for one count. With d coordinates the states grow as the depth to the d / 2."""
_DROPPED_STATES = 1e7
"""About how many a sweep drops, at most. Its cut is the goal over this."""
_LEAST_GOAL = 1e-295
"""The cut is then near the smallest float."""
_COMPLETE = 100
"""A row is given if it is this many times what was dropped."""
_ROUNDING = 4 * float(np.finfo(float).eps)
"""Relative, in each step."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Outbreak:
    is_shallow = problem.only_above and measured_system(problem).dimension > 2
    limits, goal = Limits(0, settings.memory), max(_DIGITS * (_SHALLOW if is_shallow else settings.floor), _LEAST_GOAL)
    allowance = Allowance(most_seconds(problem), limits.bytes)
    with progress("Solving the master equation"):
        try:
            outcome = _whole_law(problem, goal, allowance)
        except TooBig as excess:
            limits.refuse(problem.system, excess.needed, "the outbreak's states", enough=3 * excess.needed)
        except TooLong as cause:
            raise Inapplicable(_why_too_long(problem, str(cause))) from None
        above = (
            None
            if problem.above is None
            else _above(in_turns(problem) or problem, problem.above, outcome, goal, allowance)
        )

    shown, rounding = outcome.probability > _COMPLETE * outcome.dropped, _ROUNDING * outcome.steps
    probability = outcome.probability[shown]
    missing = outcome.dropped + outcome.probability[~shown].sum()
    health = {"dropped": outcome.dropped, "ends_at_wall": not missing}
    error = Error.of_mass(missing, rounding, 1)
    law = Marginal(
        outcome.values[shown], probability, outcome.dropped + rounding * probability, health, error, lacks=missing
    )
    return Outbreak(law, outcome.mean_duration, above=above)


def _whole_law(problem: Problem, goal: float, allowance: Allowance) -> Outcome:
    least, small = int(measured_system(problem).start[-1]), in_turns(problem)
    if small is None:
        return _solve(problem, least, goal, allowance)
    if is_quick_in_full(problem):
        with suppress(TooLong, TooBig):
            return _solve(problem, least, goal, Allowance(SECONDS_FOR_A_DURATION, allowance.bytes))
    return replace(_solve(small, least, goal, allowance), mean_duration=np.nan)


def _solve(problem: Problem, least: int, goal: float, allowance: Allowance) -> Outcome:
    """Dropping about `goal`. Outcomes of `least` or less need not be told apart."""
    if can_sweep(problem):
        return sweep(measured_system(problem), problem.gone, least, goal / _DROPPED_STATES, allowance)
    system = boxed_system(problem)
    if not system.is_steady:
        through = partial(epochs.through_epochs, system, problem.ending, problem.until, least, goal, allowance)
        return on_growing_projection(through, first_projection(problem, system), goal)
    solver: Solver
    if problem.until < np.inf:
        solver = partial(uniformisation.at_time, until=problem.until, least=least, goal=goal, allowance=allowance)
    elif problem.measure == "peak" or problem.most < np.inf:
        solver = partial(peaks.peak, allowance=allowance)
    else:
        solver = partial(layers.final_size, goal=goal, allowance=allowance)
    solve_on = partial(
        solved_on, system, problem.gone, solve=solver, allowance=allowance, must_end=problem.until == np.inf
    )
    return on_growing_projection(solve_on, first_projection(problem, system), goal)


def _above(problem: Problem, above: int, outcome: Outcome, goal: float, allowance: Allowance) -> tuple[float, float]:
    """P(measure > above) and a bound on its error. Less and less is dropped, until that has its digits."""
    if outcome.has_every_value and outcome.values[-1] <= above:
        return 0.0, 0.0
    least = max(above, int(measured_system(problem).start[-1]))

    def tail_of(outcome: Outcome) -> float:
        return float(outcome.probability[outcome.values > above].sum())

    if problem.only_above and outcome.dropped > tail_of(outcome) / _COMPLETE:
        # It is too rare for plain runs, so the haste on their account is over.
        allowance = Allowance(most_seconds(replace(problem, only_above=False)), allowance.bytes)
    with suppress(TooLong, TooBig, SolverFailure, OutOfTime):
        while outcome.dropped > _COMPLETE * _DIGITS * tail_of(outcome) and goal > _LEAST_GOAL:
            # What has been seen of the tail is a lower bound, and so a safe guide.
            goal = max(min(_DIGITS * tail_of(outcome), goal / _COMPLETE), goal**3, _LEAST_GOAL)
            outcome = min(outcome, _solve(problem, least, goal, allowance), key=lambda each: each.dropped)
    return tail_of(outcome), outcome.dropped + _ROUNDING * outcome.steps * tail_of(outcome)


def _why_too_long(problem: Problem, cause: str) -> str:
    cause = cause or f"it would take over about {most_seconds(problem):g} seconds"
    remedy = (
        " If the outbreak lasts very long, give --until or --above."
        if trajectory_of(problem).fate == "persists"
        else ""
    )
    return f"{problem.system}: the exact method cannot follow this outbreak, since {cause}.{remedy}"
