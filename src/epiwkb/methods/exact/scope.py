"""What the exact method accepts, and what it is likely to cost."""

from dataclasses import replace

from epiwkb.dynamics.equilibria import attractors, require_none_only_rises
from epiwkb.dynamics.orbits import stable_orbits
from epiwkb.dynamics.orientation import oriented
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.interface import Cost, Problem
from epiwkb.methods.core.settings import FLOOR, Settings
from epiwkb.methods.exact import outbreak_scope, seasonal_scope
from epiwkb.model.process.lattice import is_full
from epiwkb.model.process.system import System
from epiwkb.model.structure.timetable import obstacle_to_epochs
from epiwkb.numerics.master.projection import Projection, first_projection

_SECONDS_A_GIGABYTE = 90
"""Several solves that each fill the memory: ten times what the paper's largest takes."""
_SLOWER_IN_SPACE = 8
_SMALL = 120_000
"""States in a plane that sparse LU solves in about a second, which is as fast as the graded grid."""
_MOST_IN_SPACE = 100_000_000
"""States in three or more dimensions. These would take 60 GB."""
_SECONDS_A_STATE, _SECONDS_A_STATE_IN_SPACE = {1: 1e-6, 2: 2e-5}, 8e-5
_SECONDS_ON_GRIDS = 5
_DEVIATIONS = 8


def prepare(question: Question, problem: Problem) -> Problem:
    system = problem.system
    if question == "outbreak":
        if not system.is_steady and (cause := obstacle_to_epochs(system, problem.until)):
            raise Inapplicable(
                f"{system}: for one outbreak, 'exact' needs rates that are constant between known times, but {cause}."
            )
        if (seconds := outbreak_scope.least_seconds(problem)) > outbreak_scope.most_seconds(problem):
            raise Inapplicable(f"{system}: the exact method would take about {seconds:.1g} seconds or more.")
        return problem
    if system.seasons:
        return _prepare_for_seasons(question, problem)
    if (
        system.dimension > 2
        and (states := first_projection(system, _DEVIATIONS).possible_states(system)) > _MOST_IN_SPACE
    ):
        raise Inapplicable(
            f"{system}: the exact method needs one or two independent species, or else a lattice that fits in "
            f"memory. There are {system.dimension}, on at least {states:.2g} states."
        )
    if question in ("extinction", "switching"):
        return problem
    require_none_only_rises(system)
    return replace(problem, system=oriented(system, problem.species)) if len(attractors(system)) == 1 else problem


def _prepare_for_seasons(question: Question, problem: Problem) -> Problem:
    system = problem.system
    seasonal_scope.terms_of(system)
    if question != "extinction":
        require_none_only_rises(system)
    if question not in ("extinction", "switching") and needs_seasonal_grid(problem):
        return replace(problem, system=oriented(system, problem.species))
    if (seconds := seasonal_scope.least_seconds(problem)) > seasonal_scope.most_seconds(problem):
        raise Inapplicable(f"{system}: the exact method would take about {seconds:.1g} seconds to follow the seasons.")
    return problem


def cost(question: Question, problem: Problem, settings: Settings) -> Cost:
    system, megabytes = problem.system, 1000 * settings.memory + 200
    if question == "outbreak":
        return Cost(2 * outbreak_scope.most_seconds(problem), megabytes, outbreak_scope.likely_seconds(problem))
    if system.seasons:
        return Cost(2 * seasonal_scope.most_seconds(problem), megabytes, seasonal_scope.least_seconds(problem))
    states = first_projection(system, _DEVIATIONS).possible_states(system)
    likely = states * _SECONDS_A_STATE.get(system.dimension, _SECONDS_A_STATE_IN_SPACE)
    if system.dimension == 2 and question != "switching":
        # The projection must grow past the Gaussian's, and a floor below the usual one is out of a plane's reach.
        likely = _SECONDS_ON_GRIDS if settings.floor < FLOOR else min(likely, _SECONDS_ON_GRIDS)
    return Cost(
        _SECONDS_A_GIGABYTE * settings.memory * (1 if system.dimension <= 2 else _SLOWER_IN_SPACE),
        megabytes,
        likely,
    )


def needs_seasonal_grid(problem: Problem) -> bool:
    """It takes minutes, and so must be asked for by name."""
    system = problem.system
    if problem.is_for_auto or not is_smooth(system) or len(attractors(system)) > 1 or len(stable_orbits(system)) > 1:
        return False
    return seasonal_scope.least_seconds(problem) > seasonal_scope.most_seconds(problem)


def is_small(system: System, projection: Projection) -> bool:
    return system.dimension == 2 and projection.possible_states(system) <= _SMALL


def is_smooth(system: System) -> bool:
    """Whether the density can be expected to vary slowly from count to count, away from zero, in a plane."""
    return system.dimension == 2 and bool(attractors(system)) and is_full(system)
