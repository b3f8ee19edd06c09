"""From a checked system to the problem that a method is given."""

from typing import Any

from epiwkb.methods.entry import Method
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


def about(system: System, species: str) -> Problem:
    """The problem with `species` as the last coordinate, and without the counters that make no difference to it."""
    index = system.model.index(species)
    model = without_counters(system.model, index)
    reduced = (system if model is system.model else System(model, system.size)).arranged(index)
    reduced.axis(index)  # Refuses a species that never changes.
    return Problem(reduced, index)


def long_run(system: System, species: str) -> Problem:
    """As `about`, for a question that needs a stationary distribution."""
    problem = about(system, species)
    require_recurrent(problem.system)
    return problem


def heading(problem: Problem, method: Method) -> dict[str, Any]:
    """How every summary begins."""
    system = problem.system
    species = system.model.species[problem.species]
    return {"model": system.model.name, "size": system.size, "species": species, "method": method.name}
