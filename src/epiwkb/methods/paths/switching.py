"""The optimal path from each attractor to the saddle before its neighbour. The way on from there costs nothing.

Between fixed points the mean time has its prefactor. Between orbits there is the exponent alone, and so no time.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, logsumexp
from threadpoolctl import threadpool_limits

from epiwkb.common.arrays import Floats
from epiwkb.common.progress import progress
from epiwkb.dynamics.basins import Switch, basins_of
from epiwkb.dynamics.invariants import Invariant, periods_in
from epiwkb.errors import SolverFailure
from epiwkb.methods.core import calibration
from epiwkb.methods.core.answers import Passage, Switching
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.paths.hamiltonian import BareHamiltonian
from epiwkb.methods.paths.kramers import log_prefactor
from epiwkb.methods.paths.least_action import Minimum, minimised
from epiwkb.model.process.system import System

_TIME_SCALES, _TIME_SCALES_OF_ORBITS = 14, 5.5
"""That the path is given at each end. The action errs by about e to minus twice this, and the prefactor needs more."""
_RADIANS = 0.5
"""The most that a mode may turn or decay by in a step of the first mesh."""
_STEPS_A_PERIOD = 24
"""The fewest of those steps."""
_MOST_STEPS = 8000
"""Of them in all."""
_GUESSES = (1, 0), (0.4, 0), (1, 0.5), (0.4, 0.25), (0.4, 0.5), (0.4, 0.75)
"""The width of a first guess in time scales, and its delay in cycles. Without seasons the second bends it aside."""
_ROUGH = (1e-5, 60)
"""The tolerance and the iterations, for each guess."""
_FINE = (1e-11, 80)
"""For the best guess, whose prefactor needs a close path."""
_FINE_IN_SEASONS = (1e-6, 80)
"""For the best under seasons, where there is no prefactor."""
_STIFF_GAPS = 4
"""A prefactor's error, in gaps between two meshes, if they are too coarse for its fastest mode. Otherwise it is one."""


class _Way(NamedTuple):
    """Over one saddle. Between orbits the prefactor is NaN."""

    saddle: Invariant
    path: Minimum
    action: float
    action_error: float
    log_prefactor: float = math.nan
    prefactor_error: float = math.nan


def solve(problem: Problem, settings: Settings, parts: Parts) -> Switching:
    # One thread keeps the result the same on any number of cores.
    with progress("Finding optimal paths"), threadpool_limits(1):
        passages = {switch: _passage(problem.system, switch) for switch in basins_of(problem.system).distinct}
    # The top of the barrier is only as near to a parabola as the shallower of its two sides allows.
    for (switch, there), (reverse, back) in product(list(passages.items()), repeat=2):
        if there.relative_error and back.action and (switch.source, switch.target) == (reverse.target, reverse.source):
            more = calibration.SWITCH_AN_EXPONENT / (problem.system.size * back.action)
            passages[switch] = there._replace(relative_error=there.relative_error + more)
    return Switching(passages)


@lru_cache(maxsize=16)
def _passage(system: System, switch: Switch) -> Passage:
    """The way over each saddle adds its rate. The action and the path are those of the least."""
    hamiltonian, source = BareHamiltonian(system), basins_of(system).attractors[switch.source]
    ways = [_over(hamiltonian, source, saddle) for saddle in switch.saddles]
    best = min(ways, key=lambda way: way.action)
    states = system.size * np.exp(best.path.logs).T
    found = Passage(None, None, best.action, best.action_error, best.saddle, best.path.times, states)
    if system.seasons:
        return found
    log_rate = logsumexp([way.log_prefactor - system.size * way.action for way in ways])
    least = system.counts(states)[system.changes.any(axis=0)].min()
    error = calibration.SWITCH_AN_EXPONENT / (system.size * best.action) + calibration.SWITCH_A_COUNT / least
    error += system.size * best.action_error + best.prefactor_error
    return found._replace(log_mean_time=-float(log_rate), relative_error=float(error))


def _over(hamiltonian: BareHamiltonian, source: Invariant, saddle: Invariant) -> _Way:
    times = _mesh(hamiltonian.system, source, saddle)
    ends = [_logs_of(hamiltonian, each, times) for each in (source, saddle)]
    trials = (minimised(hamiltonian, times, guess, *_ROUGH) for guess in _guesses(times, ends, source, saddle))
    paths = [min(filter(None, trials), key=lambda path: path.midpoints.action, default=None)]
    fine_enough = _FINE_IN_SEASONS if hamiltonian.system.seasons else _FINE
    for _ in range(2):
        if paths[-1]:
            times = np.sort(np.r_[times, (times[1:] + times[:-1]) / 2])
            paths.append(
                minimised(hamiltonian, times, CubicSpline(paths[-1].times, paths[-1].logs)(times), *fine_enough)
            )
    rough, coarse, fine = [*paths, None, None][:3]
    if not (rough and coarse and fine and fine.has_settled):
        raise SolverFailure("the action did not settle on a path to the saddle")

    def extrapolated(first: float, second: float) -> float:
        return (4 * second - first) / 3

    action = extrapolated(coarse.midpoints.action, fine.midpoints.action)
    # The first extrapolation errs 16 times as much as this one. A quarter of their gap allows for its rougher minimum.
    error = abs(action - extrapolated(rough.midpoints.action, coarse.midpoints.action)) / 4
    if hamiltonian.system.seasons:
        return _Way(saddle, fine, action, error + math.exp(-_TIME_SCALES_OF_ORBITS) * action)
    first, second = (log_prefactor(hamiltonian, path) for path in (coarse, fine))
    gaps = _STIFF_GAPS if len(rough.times) >= _MOST_STEPS else 1
    return _Way(
        saddle, fine, action, error, extrapolated(first, second), math.expm1(min(gaps * abs(second - first), 9))
    )


def _mesh(system: System, source: Invariant, saddle: Invariant) -> Floats:
    """The path is about half way at the time 0. With seasons the mesh is whole periods, with every jump."""
    scales = _TIME_SCALES_OF_ORBITS if system.seasons else _TIME_SCALES
    before, after = scales * source.time_scale, scales * saddle.time_scale
    moments = system.seasons.quadrature(8, 1)[0] if system.seasons else np.zeros(1)
    jacobians = [system.jacobian(each.states(moments), moments) for each in (source, saddle)]
    step = max(_RADIANS / np.abs(np.linalg.eigvals(np.array(jacobians))).max(), (before + after) / _MOST_STEPS)
    if not system.seasons:
        return np.linspace(-before, after, math.ceil((before + after) / step))
    period = system.seasons.period
    first, last = -math.ceil(before / period) - 1, math.ceil(after / period) + 1
    pieces = max(min(math.ceil(period / step), _MOST_STEPS // (last - first)), _STEPS_A_PERIOD)
    if pieces * (last - first) > 4 * _MOST_STEPS:
        raise SolverFailure(f"a path would last for {last - first} periods")
    return np.r_[(period * np.arange(first, last)[:, None] + system.seasons.mesh(pieces)[:-1]).ravel(), period * last]


def _logs_of(hamiltonian: BareHamiltonian, invariant: Invariant, times: Floats) -> Floats:
    fractions = invariant.states(times).T / hamiltonian.system.size
    if hamiltonian.system.seasons:
        return np.log(fractions)
    return np.tile(np.log(hamiltonian.fixed_point_near(fractions[0])), (len(times), 1))


def _guesses(times: Floats, ends: list[Floats], source: Invariant, saddle: Invariant) -> list[Floats]:
    """Blends of the two in ln x. Several paths can join them, and each guess leads to the nearest."""
    system, guesses, random = source.system, [], np.random.default_rng(0)
    for width, delay in _GUESSES if system.seasons or system.dimension > 1 else _GUESSES[:1]:
        middle = delay * periods_in([source, saddle]) * system.calendar.period if system.seasons else 0
        share = expit((times - middle) / (width * (source.time_scale + saddle.time_scale) / 2))
        share = ((share - share[0]) / (share[-1] - share[0]))[:, None]
        aside = (
            0 if system.seasons else delay * np.abs(ends[1] - ends[0]).max() * random.uniform(-1, 1, system.dimension)
        )
        guesses.append(ends[0] + share * (ends[1] - ends[0]) + share * (1 - share) * aside)
    return guesses
