"""Which species to take as coordinates, in a plane."""

import numpy as np

from epiwkb.dynamics.equilibria import sole_attractor
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import absorbing_species


def oriented(system: System, species: int) -> System:
    """The system with `species` as a coordinate, and the one that is nearest to fading out as y.

    A boundary that holds probability must lie along a coordinate, to be resolved count by count.
    Nearness is the count at the attractor over its standard deviation, and can change with N.
    """
    if system.dimension != 2:
        return system.arranged(species)
    point = sole_attractor(system)
    deviations = np.sqrt(np.einsum("si,ij,sj->s", system.matrix, point.covariance, system.matrix))
    with np.errstate(divide="ignore", invalid="ignore"):
        margins = system.counts(point.state) * system.denominator / deviations
    nearest = absorbing_species(system) or [int(np.nanargmin(margins))]
    arranged = system.arranged(species, nearest[0])
    return arranged if species in arranged.free else system.arranged(species)
