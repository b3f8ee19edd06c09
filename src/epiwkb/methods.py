"""The methods by name, and which systems each accepts. Nothing here loads a compiler."""

from epiwkb.errors import EpiwkbError, Inapplicable, suggest
from epiwkb.exact import limits
from epiwkb.model.boundaries import absorbed_with, require_recurrent
from epiwkb.model.equilibria import attractors, sole_attractor
from epiwkb.model.system import System
from epiwkb.wkb import bands

METHODS = ("wkb-matched", "wkb", "wkb-no-prefactor", "gaussian", "simulation", "exact")
EXTINCTION_METHODS = ("wkb", "exact", "simulation")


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


def prepare_extinction(method: str, system: System, species: int) -> tuple[System, list[int]]:
    """The system with `species` last, and the species that must all be zero for it to be gone for good."""
    system = system.arranged(species)
    system.axis(species)
    gone = absorbed_with(system, species)
    if gone is None:
        raise EpiwkbError(
            f"{system}: {system.model.species[species]} never dies out for good, since it cannot reach zero or a "
            "reaction brings it back. Set that reaction's rate to zero (--set eta=0 in the built-in epidemics), "
            "or use `epiwkb fade-out`."
        )
    if method == "exact":
        limits.require_applicable(system)
    return system, gone


def obstacle(method: str, system: System, species: int) -> str | None:
    """Why `method` cannot give the distribution of `species`, if that is known beforehand."""
    try:
        prepare(method, system, species)
    except Inapplicable as error:
        return str(error)
    return None
