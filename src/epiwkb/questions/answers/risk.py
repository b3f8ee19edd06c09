"""How high does the count go, and how often?"""

from dataclasses import replace

from epiwkb.methods.core import dispatch
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.threshold import with_its_wall
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System
from epiwkb.questions.answers.above import certain_tail, tail_of
from epiwkb.questions.answers.exceedance import assess
from epiwkb.questions.core.headlines import Headlines, of_a_law
from epiwkb.questions.core.problems import heading, long_run
from epiwkb.questions.core.result import Findings


def pose(system: System, species: str | None, above: int | None = None, phase: float | None = None) -> Problem:
    return replace(long_run(system, species, phase), above=above)


def answer(problem: Problem, method: str, settings: Settings, parts: Parts = None) -> Findings:
    certain = certain_tail(problem, *possible_range(problem.system, problem.species))
    answered = dispatch.answer("risk", method, replace(problem, above=None) if certain else problem, settings, parts)
    marginal = with_its_wall(problem, answered.found)
    summary, columns = assess(problem, marginal)
    if problem.above is not None:
        summary |= certain or tail_of(problem, answered)
    if problem.system.seasons and (error := summary.get("probability_above_error")):
        summary.setdefault("probability_above_stderr", error)  # Under seasons a program may count on this key.
    return Findings(
        heading(problem, answered) | summary | marginal.error.summary() | {"step": marginal.health.get("step")},
        columns,
        settings.seed if answered.method.sampled else None,
        facts={"law": marginal},
    )


def headlines(found: Findings) -> Headlines:
    return of_a_law(found, "sd", "outbreak_rate")
