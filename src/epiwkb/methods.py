"""The methods by name, and which systems each accepts. Nothing here loads a compiler."""

from epiwkb.errors import EpiwkbError, Inapplicable, suggest
from epiwkb.exact import limits
from epiwkb.model.boundaries import require_recurrent
from epiwkb.model.equilibria import attractors, sole_attractor
from epiwkb.model.system import System
from epiwkb.wkb import bands

METHODS = ("wkb-matched", "wkb", "wkb-no-prefactor", "gaussian", "simulation", "exact")


def known_method(method: str, among: tuple[str, ...] = METHODS) -> str:
    if method not in among:
        raise EpiwkbError(f"unknown method '{method}'. {suggest(method, among)}")
    return method


def prepare(method: str, system: System, species: int) -> System:
    """The system in the coordinates that `method` works in. Raises Inapplicable if it cannot."""
    system = system.arranged(species)
    system.axis(species)
    require_recurrent(system)
    if known_method(method).startswith("wkb"):
        bands.require_applicable(system)
        return bands.oriented(system, species)
    if method == "gaussian":
        sole_attractor(system)
    if method == "exact":
        limits.require_applicable(system)
        # A boundary that holds probability must lie along a coordinate, to be resolved count by count.
        return bands.oriented(system, species) if len(attractors(system)) == 1 else system
    return system


def obstacle(method: str, system: System, species: int) -> str | None:
    """Why `method` cannot give the distribution of `species`, if that is known beforehand."""
    try:
        prepare(method, system, species)
    except Inapplicable as error:
        return str(error)
    return None
