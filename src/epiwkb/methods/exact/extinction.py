"""The time to extinction from the master equation."""

from contextlib import suppress
from functools import partial

import numpy as np

from epiwkb.common.progress import progress
from epiwkb.errors import Inapplicable, solving
from epiwkb.methods.core.answers import Extinction
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.exact import graded, sparse
from epiwkb.methods.exact.distribution import marginal_of
from epiwkb.methods.exact.limits import Limits
from epiwkb.methods.exact.scope import is_small, is_smooth
from epiwkb.numerics.master import lattice
from epiwkb.numerics.master.projection import Projection

_LOST = 1e-7
"""The share of runs that may leave the lattice's projection before they die out."""
_TIME_TOLERANCE, _SURVIVORS_TOLERANCE = 1e-3, 1e-7
"""On the graded grid: relative for the time, and absolute for each probability."""
_HOPELESS = 0.5
"""Two times this far apart, twice running, are both noise."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Extinction:
    system, gone, limits = problem.system, list(problem.gone), Limits(settings.tolerance, settings.memory)
    start = np.array(problem.start)

    def on_lattice(fits: partial[bool]) -> Extinction:
        return sparse.extinction(system, problem.species, lattice.until_extinction(system, gone, start, _LOST, fits))

    with progress("Solving the master equation"):
        if system.seasons:
            from epiwkb.methods.exact import seasonal  # It loads a compiler.

            return seasonal.extinction(problem, limits)
        if system.dimension == 1:
            from epiwkb.methods.exact import line  # It loads a compiler.

            return line.extinction(system, gone, start, limits)
        try:
            return on_lattice(partial(is_small, system))
        except lattice.TooLarge as outgrown:
            projection = outgrown.projection
        has_grid = is_smooth(system) and gone == system.free[1:]
        if has_grid and (found := _on_grids(problem, projection, limits)):
            return found
        try:
            return on_lattice(partial(limits.fits_lattice, system))
        except lattice.TooLarge as outgrown:
            if not has_grid:
                limits.refuse_lattice(system, outgrown.projection)
    raise Inapplicable(
        f"{system}: the exact method cannot resolve so small a rate of extinction: the lattice does not fit in "
        "memory, and on a graded grid the flux to the boundary is below the noise."
    )


def _on_grids(problem: Problem, projection: Projection, limits: Limits) -> Extinction | None:
    system, errors = problem.system, []
    with suppress(Inapplicable), solving(system):
        for estimate in graded.estimates(system, problem.species, projection, limits, np.array(problem.start)):
            errors.append(estimate.time_error)
            if errors[-1] <= _TIME_TOLERANCE and estimate.bound.max() <= max(limits.tolerance, _SURVIVORS_TOLERANCE):
                survivors = marginal_of(system, problem.species, estimate)
                return Extinction(np.log(estimate.solution.mean_time), errors[-1], survivors)
            if len(errors) > 1 and min(errors) > _HOPELESS:
                break
    return None
