"""How likely is each count, in the long run?"""

from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.threshold import with_its_wall
from epiwkb.model.process.system import System
from epiwkb.questions.core.headlines import Headlines, of_a_law
from epiwkb.questions.core.problems import heading, long_run
from epiwkb.questions.core.result import Findings


def pose(system: System, species: str | None, phase: float | None = None) -> Problem:
    return long_run(system, species, phase)


def answer(problem: Problem, method: str, settings: Settings, parts: Parts = None) -> Findings:
    answered = dispatch.answer("distribution", method, problem, settings, parts)
    marginal: Marginal = answered.found
    summary = {
        **heading(problem, answered),
        "mean": marginal.mean,
        "sd": marginal.deviation,
        "counts": marginal.counts[[0, -1]].tolist(),
        **marginal.error.summary(),
        "step": None,
        **marginal.health,
    }
    return Findings(
        summary,
        marginal.columns(),
        settings.seed if answered.method.sampled else None,
        tuple(marginal.health),
        facts={"law": with_its_wall(problem, marginal)},
    )


def headlines(found: Findings) -> Headlines:
    return of_a_law(found, "sd")
