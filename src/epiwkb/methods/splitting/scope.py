"""Splitting takes any system that can be simulated."""

from epiwkb.dynamics.equilibria import attractors, sole_attractor
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.interface import Cost, Problem
from epiwkb.methods.core.outbreaks import require_an_end
from epiwkb.methods.core.settings import Settings
from epiwkb.numerics.stepping.effort import effort

_BUDGET = 5e10
"""Events of the paper's model: under a minute on two cores."""
_USUAL_SECONDS = 40
"""What those take. Work that has only a limit on its time is sized in proportion."""
_CLOCK = 2.5
"""An event with a clock costs as much as so many without."""
_SEASONS = 2.5
"""A tail under seasons gets so many times the events."""
_RUNGS = 5
"""Sizes on a ladder that share one budget. The small ones need far less."""
_SPEED = 3e8
"""Events a second on a slow core without AVX-512, scoring included."""
_MEGABYTES = 800
_LIKELY_SECONDS = 30
_AFTER_SIMULATION = 1000
"""For extinction, plain runs are tried first: they give up at once where they cannot finish."""


def prepare(question: Question, problem: Problem) -> Problem:
    if question == "outbreak":
        require_an_end(problem)
    if question == "extinction" and not attractors(problem.system):
        raise Inapplicable(f"{problem.system}: there is no endemic state, so extinction is no rare event.")
    if question == "extinction":
        sole_attractor(problem.system)  # Weight would not settle between two.
    return problem


def cost(question: Question, problem: Problem, settings: Settings) -> Cost:
    clocked = question in ("outbreak", "switching", "cases")
    events = budget_for_cases(problem, settings) if question == "cases" else budget(problem, settings, clocked)
    seconds = events * effort(problem.system) * (_CLOCK if clocked else 1) / _SPEED
    return Cost(seconds, _MEGABYTES, _AFTER_SIMULATION if question == "extinction" else _LIKELY_SECONDS)


def budget(problem: Problem, settings: Settings, clocked: bool = False) -> float:
    usual = _BUDGET / effort(problem.system) / (_CLOCK if clocked else 1)
    usual *= _SEASONS if problem.system.seasons and not clocked else 1
    if settings.seconds is not None and settings.is_limited_by_time:
        return usual * settings.seconds / _USUAL_SECONDS
    return settings.portion * (settings.budget or usual / (_RUNGS if problem.only_zero else 1))


def budget_for_cases(problem: Problem, settings: Settings) -> float:
    is_usual = not (settings.budget or settings.seconds)
    return budget(problem, settings, clocked=True) * (_SEASONS if problem.system.seasons and is_usual else 1)
