"""What WKB accepts, in each of its forms."""

from dataclasses import replace

from epiwkb.dynamics.equilibria import require_attractors, sole_attractor
from epiwkb.dynamics.orientation import oriented
from epiwkb.dynamics.scaling import require_smooth
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.interface import Cost, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process import lattice
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import absorbed_with

_SECONDS_FOR_RAYS = 30
"""They take under a second, unless the time scales are so far apart that they stall."""
_LIKELY_SECONDS = 0.7


def prepare(question: Question, problem: Problem) -> Problem:
    system = problem.system
    _require_smooth_and_stable(system)
    if question == "extinction" and system.dimension == 2 and not lattice.is_full(system):
        raise Inapplicable(f"{system}: for extinction WKB needs jumps that can reach every state.")
    if question == "extinction":
        _require_one_way_out(problem)
    if question in ("extinction", "fade_out"):
        return problem  # The boundary that matters is the species' own, and it is the last coordinate already.
    return replace(problem, system=oriented(system, problem.species))


def cost(question: Question, problem: Problem, settings: Settings) -> Cost:
    return Cost(seconds=_SECONDS_FOR_RAYS + len(problem.sizes), megabytes=1000, likely=_LIKELY_SECONDS)


def _require_smooth_and_stable(system: System) -> None:
    if system.dimension > 2:
        raise Inapplicable(f"{system}: WKB needs one or two independent species, and there are {system.dimension}.")
    require_smooth(system.model)
    if system.dimension == 1:
        require_attractors(system)
    else:
        sole_attractor(system)


def _require_one_way_out(problem: Problem) -> None:
    system, species = problem.system, problem.species
    sole_attractor(system)
    if not problem.is_endemic_start:
        raise Inapplicable(f"{system}: WKB gives the time from the endemic state alone.")
    others = (absorbed_with(system, other) for other in range(len(system.matrix)) if other != species)
    if problem.gone != (species,) or any(found and species not in found for found in others):
        raise Inapplicable(f"{system}: WKB needs one species that alone can die out, in one stage and one group.")
