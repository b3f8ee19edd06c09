"""The mean time to extinction by WKB with its prefactor.

WKB gives the quasi-stationary density down to a strip along the absorbing boundary, the master
equation continues it there, and the mean time is the total probability over the flux out. All is in
logarithms.

For one species see Assaf and Meerson (2010), Phys. Rev. E 81, 021116.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from epiwkb.common.progress import progress
from epiwkb.dynamics.equilibria import sole_attractor
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core import calibration
from epiwkb.methods.core.answers import Extinction
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import FLOOR, Settings
from epiwkb.methods.wkb import line, plane, strip
from epiwkb.methods.wkb.rays import reach_for, trace
from epiwkb.model.process.system import System
from epiwkb.numerics.master import grid
from epiwkb.numerics.master.window import fed_window, lookup

_MARGIN = 14
"""E-folds past the lowest point of the barrier that must be covered."""
_RELAXATIONS = 2


def solve(problem: Problem, settings: Settings, parts: Parts) -> Extinction:
    system, species, gone = problem.system, problem.species, list(problem.gone)
    relaxation = sole_attractor(system).relaxation_time
    with progress("Tracing rays"):
        result = _on_line(system, gone) if system.dimension == 1 else _on_plane(system, species)
    if result.log_mean_time < np.log(10 * relaxation):
        warn(f"{system}: extinction takes under ten relaxation times, so it is not rare, as WKB assumes.")
    # The time from the quasi-stationary law is shorter than that from the endemic state, by about a relaxation time.
    head_start = relaxation * np.exp(-result.log_mean_time)
    return replace(result, relative_error=result.relative_error + _RELAXATIONS * float(head_start))


def _on_line(system: System, gone: list[int]) -> Extinction:
    found = line.profile(system, FLOOR, to_zero=True)
    counts, log_w = found.counts, found.log_density
    # WKB carries no flux, so it holds only well above the barrier, which need not be at zero.
    top = max(1, int(np.searchsorted(counts, sole_attractor(system).state[0])))
    height = (log_w + np.log(system.rates(counts[None]).sum(axis=0)))[: top + 1]
    low = np.flatnonzero(height < height.min() + _MARGIN)[-1]
    edge = min(max(low + 1, strip.HEIGHT), top)
    inner, values, _, log_flux = fed_window(system, 1, counts[edge] - 1, counts[edge], lookup(counts, log_w), gone)
    counts, log_density = np.r_[inner, counts[edge:]], np.r_[values, log_w[edge:]]
    survivors = line.normalised(system, counts, log_density, (False, found.walls[1]))
    return Extinction(
        float(logsumexp(log_density) - log_flux),
        calibration.EXTINCTION_ON_A_LINE + 2 * (system.spacing(system.free[0]) / survivors.deviation) ** 2,
        survivors,
    )


def _on_plane(system: System, species: int) -> Extinction:
    size, reach = system.size, reach_for(system.size, 1e-6)
    while True:
        landscape = trace(system, size, reach).landscape()
        lowest = landscape.action[:, size * landscape.y <= 1.5]
        barrier = float(np.nanmin(lowest)) if np.isfinite(lowest).any() else 2 * reach
        if barrier + _MARGIN / size <= reach or landscape.coverage.reach < reach:
            break
        reach = barrier + (_MARGIN + 1) / size
    if barrier > landscape.coverage.reach:
        raise Inapplicable(f"{system}: a caustic stops the rays short of the boundary.")
    density = strip.join(system, plane.surface(system, landscape), landscape.coverage.cusp_count(size), absorbing=True)
    log_density = density.normalised()
    falling = grid.falling_rate(system, grid.states(*density.nodes))
    weights = np.outer(*density.weights).ravel() * falling
    log_rate = logsumexp(np.nan_to_num(log_density.ravel(), nan=-np.inf), b=weights)
    # Past the barrier the action is flat, so the rays stop short of `wanted` with nothing left to cover.
    survivors = plane.marginal(system, species, density, landscape.coverage, needs_tail=False)
    return Extinction(-float(log_rate), calibration.EXTINCTION_IN_A_PLANE, survivors)
