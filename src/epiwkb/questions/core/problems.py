"""From a checked system to the problem that a method is given."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.errors import EpiwkbError, NoAnswer
from epiwkb.methods.core.answers import spread_of
from epiwkb.methods.core.dispatch import Answer
from epiwkb.methods.core.interface import Problem
from epiwkb.model.process.counters import without_counters, without_notes
from epiwkb.model.process.system import System
from epiwkb.model.process.totals import with_total_as_species
from epiwkb.model.structure.boundaries import counts_with
from epiwkb.model.structure.ending import require_recurrent
from epiwkb.questions.core.subject import guessed

_MOST_TRIED = 6
"""Parameters, in the search for the one to set to zero."""


def subject_in(system: System, species: str | None, from_start: bool = False) -> tuple[System, int]:
    """A system in which a species, a derived name or a sum is one species, and its number.

    `from_start` says whether the answer depends on the starting counts themselves.
    """
    name = guessed(system) if species is None else species
    return with_total_as_species(system if from_start else system.for_the_long_run, name)


def about(system: System, species: str | None, from_start: bool = False) -> Problem:
    """The problem with `species` as the last coordinate, less the counters and events that make no difference."""
    system, index = subject_in(system, species, from_start)
    model = without_counters(without_notes(system.model), index)
    reduced = (system if model is system.model else System(model, system.size)).arranged(index)
    reduced.axis(index)  # Refuses a species that never changes.
    return Problem(reduced, index)


def long_run(system: System, species: str | None, phase: float | None = None) -> Problem:
    """As `about`, for a question that needs a stationary distribution."""
    require_repeating(system)
    problem = about(system, species)
    require_recurrent(problem.system, problem.species)
    return at_phase(problem, phase)


def at_phase(problem: Problem, phase: float | None) -> Problem:
    """A model whose seasons have been turned off is the same at every phase."""
    system, period = problem.system, problem.system.calendar.period
    if phase is None:
        return problem
    if system.model.period is None:
        raise EpiwkbError(f"{system}: the model has no `period`, so it has no phase. Leave that out.")
    if not 0 <= phase <= period:
        raise EpiwkbError(f"phase: {phase:g} is not within the period. Give a time from 0 to {period:g}.")
    return replace(problem, phase=phase % period) if system.seasons else problem


def why_no_long_run(system: System) -> str | None:
    """A question about the long run needs rates that are constant or periodic."""
    if without_notes(system.model).events:
        return "it has events, and a question about the long run takes none"
    if system.depends_on_time and not system.seasons:
        return "its rates depend on time, and it states no `period`. If they repeat, add one to a model file"
    return None


def require_repeating(system: System) -> None:
    if cause := why_no_long_run(system):
        raise NoAnswer(f"{system}: {cause}. Use `epiwkb simulate` or `epiwkb outbreak`.")


def heading(problem: Problem, answer: Answer) -> dict[str, Any]:
    """How every summary begins."""
    system = problem.system
    species = system.model.species[problem.species]
    why = {"chosen_because": answer.why} if answer.why else {}
    when = {"period": system.seasons.period, "phase": problem.phase} if system.seasons else {}
    subject = {"model": system.model.name, "size": system.size, "species": species, **when}
    averaged = {"uncertainty": spread.summary} if (spread := spread_of(answer.found)) else {}
    return {**subject, "method": answer.method.name, **why, **averaged}


def start_counts(system: System, state: Ints) -> dict[str, int]:
    return {name: round(float(count)) for name, count in system.named(system.counts(state)).items()}


def why_it_returns(problem: Problem, ends: Callable[[Problem], object]) -> str | None:
    """The flags that zero one or two parameters which bring the species back, if the problem then `ends`."""
    system, model = problem.system, problem.system.model
    empty = counts_with(system, {problem.species: 0})
    feeding: list[int] = [] if empty is None else np.flatnonzero(system.rates_of_counts(empty) > 0).tolist()
    rates = [model.reactions[index].rate for index in feeding]
    used = [name for name, k in zip(model.parameters, model.constants, strict=True) if any(r.has(k) for r in rates)]
    used = [name for name in used if name in model.own_parameters]
    # Imports are slow, so the smallest parameters are the likeliest to be theirs.
    used.sort(key=lambda name: abs(model.parameters[name]))
    for names in [*([name] for name in used[:_MOST_TRIED]), used[:2]]:
        closed = System(model.with_parameters(dict.fromkeys(names, 0)), system.size)
        if ends(about(closed, model.species[problem.species])):
            return " ".join(f"--set {name}=0" for name in names)
    return None
