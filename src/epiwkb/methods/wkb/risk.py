"""Risk from the density of matched WKB."""

from functools import partial

import numpy as np

from epiwkb.errors import noted_warnings, warn
from epiwkb.methods.answers import Exposure
from epiwkb.methods.interface import Parts, Problem, Settings
from epiwkb.methods.wkb import matched
from epiwkb.methods.wkb.cache import landscape_for
from epiwkb.numerics import frequency
from epiwkb.numerics.master.amplitude import LogDensity

_DEEPER_FLOORS = (1e-30, 1e-100, 1e-250)


def solve(problem: Problem, settings: Settings, parts: Parts) -> Exposure:
    """The floor is lowered until the rows reach well past the count that is asked about, or can go no further."""
    for floor in (settings.floor, *_DEEPER_FLOORS):
        with noted_warnings() as notes:
            found, is_blocked = _down_to(problem, floor, parts if floor == settings.floor else None)
        if problem.above is None or is_blocked or np.isfinite(found.marginal.tail(np.array([problem.above]))).all():
            break
    for note in notes:
        warn(note)
    return found


def _down_to(problem: Problem, floor: float, parts: Parts) -> tuple[Exposure, bool]:
    """The answer, and whether something stopped the rays short of `floor`."""
    system, species = problem.system, problem.species
    if system.dimension == 1:
        marginal = matched.on_line(system, species, floor)
        return Exposure(marginal, partial(frequency.on_line, system, marginal.counts, marginal.probability)), False
    landscape = landscape_for(system, floor, parts)
    marginal, surface = matched.on_plane(system, species, landscape, floor)
    joint = LogDensity(surface.nodes, surface.normalised())
    return Exposure(marginal, partial(frequency.on_plane, system, species, joint)), landscape.coverage.is_cut_short
