"""The final size or the peak of one outbreak, by running many to their end."""

from functools import partial

from epiwkb.methods.core.answers import Outbreak
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.laws import shortfall_above
from epiwkb.methods.sampled.leap_trials import OutbreakTrial
from epiwkb.methods.sampled.leaping import leaping_if_allowed
from epiwkb.methods.sampled.outbreaks import RUNS_FOR_ANY_BULK, plain_runs, pooled_plain
from epiwkb.methods.simulation.scope import EVENTS_ON_TRIAL, events_of
from epiwkb.numerics.stepping.effort import effort
from epiwkb.sampling.controller import GROUPS, never_enough
from epiwkb.sampling.outbreak.plain import SMALLEST_COHORT

_RUNS_ON_TRIAL = 2 * RUNS_FOR_ANY_BULK
"""They resolve a probability of 0.005. Splitting's runs cost several times as much, and so gain nothing sooner."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Outbreak:
    events = events_of(problem, settings, clocked=True)
    return leaping_if_allowed(partial(_sample, settings), OutbreakTrial(problem), problem, settings, events)


def _sample(settings: Settings, problem: Problem, events: float) -> Outbreak:
    wanted = settings.runs // GROUPS
    controller = plain_runs(problem, settings, events, min(wanted, SMALLEST_COHORT))
    estimate = partial(pooled_plain, problem, controller)
    if not problem.only_above or (problem.leaps and problem.leaps.is_for_comparison):
        return controller.refine(estimate, never_enough, "Simulating", SMALLEST_COHORT, wanted).estimate
    cost_of_a_run = effort(problem.system) * controller.spent / (GROUPS * controller.length)
    most_runs = max(_RUNS_ON_TRIAL, EVENTS_ON_TRIAL / cost_of_a_run)
    greatest, shortfall = min(wanted, int(most_runs) // GROUPS), partial(shortfall_above, problem, settings)
    return controller.refine(estimate, shortfall, "Simulating", SMALLEST_COHORT, greatest, gives_up=True).estimate
