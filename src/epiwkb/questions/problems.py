"""From a checked system to the problem that a method is given."""

from typing import Any

from epiwkb.methods.dispatch import Answer
from epiwkb.methods.interface import Problem
from epiwkb.model.boundaries import require_recurrent
from epiwkb.model.counters import counters, without_counters
from epiwkb.model.network import Model
from epiwkb.model.system import System


def default_species(model: Model) -> str:
    """I, or else the first species that changes and is no counter."""
    held = counters(model)
    changing = [
        name for s, name in enumerate(model.species) if s not in held and any(r.change[s] for r in model.reactions)
    ]
    return "I" if "I" in changing else (changing or model.species)[0]


def about(system: System, species: str | None) -> Problem:
    """The problem with `species` as the last coordinate, and without the counters that make no difference to it."""
    index = system.model.index(default_species(system.model) if species is None else species)
    model = without_counters(system.model, index)
    reduced = (system if model is system.model else System(model, system.size)).arranged(index)
    reduced.axis(index)  # Refuses a species that never changes.
    return Problem(reduced, index)


def long_run(system: System, species: str | None) -> Problem:
    """As `about`, for a question that needs a stationary distribution."""
    problem = about(system, species)
    require_recurrent(problem.system, problem.species)
    return problem


def heading(problem: Problem, answer: Answer) -> dict[str, Any]:
    """How every summary begins."""
    system = problem.system
    species = system.model.species[problem.species]
    why = {"chosen_because": answer.why} if answer.why else {}
    return {"model": system.model.name, "size": system.size, "species": species, "method": answer.method.name, **why}
