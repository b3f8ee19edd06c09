"""Risk from a stationary density, which is by default that of matched WKB."""

import numpy as np

from epiwkb.arrays import Floats, Ints
from epiwkb.epidemiology import frequency
from epiwkb.epidemiology.exceedance import Assessment, assess
from epiwkb.marginal import Marginal
from epiwkb.master.amplitude import LogDensity
from epiwkb.model.system import System
from epiwkb.wkb import matched
from epiwkb.wkb.landscape import Landscape


def matched_density(
    system: System, species: int, landscape: Landscape | None, floor: float
) -> tuple[Marginal, LogDensity | None]:
    """The marginal, and the normalised joint density if there are two coordinates."""
    if landscape is None:
        return matched.marginal(system, species, None, floor), None
    surface = matched.surface(system, landscape, floor)
    return matched.marginal_of(system, species, surface, landscape), LogDensity(surface.nodes, surface.normalised())


def from_density(
    system: System, species: int, marginal: Marginal, joint: LogDensity | None, above: int | None
) -> Assessment:
    def frequencies(reset: int, thresholds: Ints) -> tuple[Floats, Floats]:
        rates = [
            frequency.on_plane(system, species, joint, reset, threshold)
            if joint
            else frequency.on_line(system, marginal, reset, threshold)
            for threshold in thresholds.tolist()
        ]
        return np.where(np.array(rates) > 0, rates, np.nan), np.full(len(rates), np.nan)

    return assess(system, species, marginal, frequency.reset_level(system, species, marginal), frequencies, above)
