"""Which sizes can share one set of rays, and in which coordinates."""

import numpy as np

from epiwkb.errors import EpiwkbError, Inapplicable
from epiwkb.model.boundaries import absorbing_species
from epiwkb.model.equilibria import attractors, require_attractors, sole_attractor
from epiwkb.model.kinks import KINKS
from epiwkb.model.scaling import scaling
from epiwkb.model.system import System


def require_applicable(system: System) -> None:
    """Refuse a system that WKB cannot treat, saying why."""
    if system.dimension > 2:
        raise Inapplicable(
            f"{system}: WKB needs one or two independent species, and there are {system.dimension}. "
            "Use the method 'simulation' or 'gaussian'."
        )
    for reaction in system.model.reactions:
        kinks = reaction.rate.atoms(*KINKS)
        if any(kink.has(*system.model.counts) for kink in kinks):
            raise Inapplicable(
                f"{reaction.place}: WKB needs smooth rates, and min, max and abs have kinks. "
                "Use the method 'exact' or 'simulation'."
            )
    if system.dimension == 1:
        require_attractors(system)
    else:
        sole_attractor(system)


def oriented(system: System, species: int) -> System:
    """The system with `species` as a coordinate, and the one that is nearest to fading out as y."""
    if system.dimension != 2:
        return system.arranged(species)
    point = sole_attractor(system)
    deviations = np.sqrt(np.einsum("si,ij,sj->s", system.matrix, point.covariance, system.matrix))
    with np.errstate(divide="ignore", invalid="ignore"):
        margins = system.counts(point.state) * system.denominator / deviations
    nearest = absorbing_species(system) or [int(np.nanargmin(margins))]
    arranged = system.arranged(species, nearest[0])
    return arranged if species in arranged.free else system.arranged(species)


def band(system: System) -> tuple[int, int]:
    """The powers of ten on either side of N if S and K hold for all sizes between; else N alone."""
    smallest = 10 ** (len(str(system.size)) - 1)
    try:
        ends = [system.resized(size) for size in (smallest, smallest * 10)]
    except EpiwkbError:  # Starting counts that are fixed numbers need not fit another size.
        return system.size, system.size
    if all(scaling(end) == scaling(system) and len(attractors(end)) == 1 for end in ends):
        return smallest, smallest * 10
    return system.size, system.size
