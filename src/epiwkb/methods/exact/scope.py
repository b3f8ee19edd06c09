"""What the exact method accepts."""

from dataclasses import replace

from epiwkb.errors import Inapplicable
from epiwkb.methods.entry import Question
from epiwkb.methods.interface import Cost, Problem, Settings
from epiwkb.model.equilibria import attractors, require_none_only_rises
from epiwkb.model.orientation import oriented

_SECONDS_A_GIGABYTE = 90
"""Several solves that each fill the memory: ten times what the paper's largest takes."""


def prepare(question: Question, problem: Problem) -> Problem:
    system = problem.system
    if system.dimension > 2:
        raise Inapplicable(
            f"{system}: the exact method needs one or two independent species, and there are {system.dimension}."
        )
    if question == "extinction":
        return problem
    require_none_only_rises(system)
    return replace(problem, system=oriented(system, problem.species)) if len(attractors(system)) == 1 else problem


def cost(question: Question, problem: Problem, settings: Settings) -> Cost:
    return Cost(seconds=_SECONDS_A_GIGABYTE * settings.memory, megabytes=1000 * settings.memory + 200)
