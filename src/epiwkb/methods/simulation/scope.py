"""Simulation takes any system."""

from epiwkb.common.work import cores
from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.interface import Cost, Problem
from epiwkb.methods.core.outbreaks import events_a_run, require_an_end
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.outbreaks import RUNS_FOR_ANY_BULK
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.burn_in import LANES, burn_in
from epiwkb.numerics.stepping.effort import effort

# Events a second on a slow core without AVX-512, for the paper's model.
_SPEED_WITHOUT_CLOCK = 4e8
_SPEED_WITH_CLOCK = 1e8
_FASTER = 5
"""A core with AVX-512."""
_MEGABYTES = 800
_TO_REACH_A_TAIL = 100
"""Seconds. However few events are asked for, meeting the aim in the tail takes of this order."""
_ON_TRIAL = 2.0, 20.0
"""The least and the most seconds that a run for one count is reckoned at. So an exact answer that is about as quick
comes before it, and splitting always after."""

EVENTS_ON_TRIAL = 1e9
"""Of the paper's model: a second or two. `auto` goes on to splitting if one count needs more."""


def prepare(question: Question, problem: Problem) -> Problem:
    if question == "outbreak":
        require_an_end(problem)
    return problem


def cost(question: Question, problem: Problem, settings: Settings) -> Cost:
    system, events = problem.system, settings.events
    if question == "distribution":
        return cost_of_events(system, events + LANES * burn_in(system, events / LANES)[0], clocked=bool(system.seasons))
    found = cost_of_events(system, events, clocked=True)
    if not problem.only_above:
        return found
    needed = RUNS_FOR_ANY_BULK * events_a_run(problem) if question == "outbreak" else EVENTS_ON_TRIAL
    likely = _ON_TRIAL[0] + cost_of_events(system, needed, clocked=True).seconds / _FASTER
    return found._replace(likely=min(likely, _ON_TRIAL[1]))


def cost_of_events(system: System, events: float, clocked: bool) -> Cost:
    speed = _SPEED_WITH_CLOCK if clocked else _SPEED_WITHOUT_CLOCK
    seconds = events / speed * effort(system)
    return Cost(seconds, _MEGABYTES, likely=_TO_REACH_A_TAIL + seconds)


def events_of(problem: Problem, settings: Settings, clocked: bool) -> int:
    """Those that were asked for, or else enough to fill the seconds. On most machines the clock then ends the run."""
    if settings.seconds is None or not settings.is_limited_by_time:
        return settings.events
    return int(events_in(settings.seconds, problem.system, settings.threads, clocked, is_slow=False))


def events_in(seconds: float, system: System, threads: int | None, clocked: bool, is_slow: bool) -> float:
    on_a_slow_core = seconds / cost_of_events(system, 1, clocked).seconds
    return on_a_slow_core * min(threads or cores(), cores()) * (1 if is_slow else _FASTER)
