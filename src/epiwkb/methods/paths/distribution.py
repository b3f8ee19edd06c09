"""The marginal from optimal paths: P(m) = exp(ℓ + c / N − N S) / √N at x = m / N, normalised without m = 0."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import BPoly, CubicSpline, PchipInterpolator
from threadpoolctl import threadpool_limits

from epiwkb.common.arrays import Floats
from epiwkb.common.progress import progress
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core import measured_error
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.paths import assessment, seasonal
from epiwkb.methods.paths.branches import PARTING, Branch, paths_of
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System

_MARGIN = 3
"""E-folds past the floor."""
_PAST_THRESHOLD = 6
"""E-folds past the count that `risk` asks about, so that the sum beyond it is complete."""
_MOST_CORRECTION = 0.5
"""Of c / N. One that is not small is no longer right."""
_PARTING_MARGIN = 4
"""Half of it leaves the last row 40% too high, in a model where the path splits in two."""
_DEEPEST = 650
"""E-folds, near where a float underflows."""
_REAL_PROBABILITY = 1e-3
"""So much beyond the last path is an error."""
_NOTICEABLE_PROBABILITY = 1e-11
"""So much earns a warning."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    if not problem.system.seasons:
        return _marginal(problem, settings)
    # Over a whole period, most phases lie too far below a threshold to be followed to it.
    each = replace(problem, above=None) if problem.phase is None else problem
    return seasonal.mixed(problem, partial(_marginal, each, settings))


def _marginal(problem: Problem, settings: Settings, time: float = 0.0) -> Marginal:
    system, species = problem.system, problem.species
    # One thread keeps the result the same on any number of cores.
    with progress("Finding optimal paths"), threadpool_limits(1):
        lower, upper = _branches(problem, _MARGIN - math.log(settings.floor), time)
    if min(len(lower.nodes), len(upper.nodes)) < 2:
        raise Inapplicable(f"{system}: {lower.obstacle or upper.obstacle}, even beside the fixed point.")
    level, action, slope, bend, log_prefactor, skew, least, stray = np.array(lower.nodes[:0:-1] + upper.nodes).T

    size, (fewest, greatest) = system.size, possible_range(system, species)
    # At a very large N even the first paths lie far past where a float underflows. √S is nearly linear in the level.
    root = np.sign(level - lower.nodes[0].level) * np.sqrt(size * np.abs(action))
    low, high = size * np.exp(np.interp(np.array([-1, 1]) * math.sqrt(2 * _DEEPEST), root, level))
    counts = system.counts_between(species, max(low, fewest + 1), min(high, greatest - 1))
    levels = np.log(counts / size)
    exponent = size * BPoly.from_derivatives(level, np.c_[action, slope, bend])(levels)
    kept = exponent < np.where(levels < lower.nodes[0].level, *(_trusted_exponent(b, size) for b in (lower, upper)))
    if np.count_nonzero(kept) < 4:
        raise Inapplicable(f"{system}: {lower.obstacle or upper.obstacle or 'the counts are too small for WKB'}.")
    counts, levels = counts[kept], levels[kept]
    correction = _correction(level, skew / size, levels)
    density = np.exp(CubicSpline(level, log_prefactor)(levels) + correction - exponent[kept]) / math.sqrt(size)
    total = float(density.sum() * system.spacing(species))
    probability = density / density.sum()

    beyond = sum(
        _beyond(system, branch, counts[::sign], probability[::sign], sign) for branch, sign in ((lower, -1), (upper, 1))
    )
    health = {
        "paths": len(level),
        "sum_before_normalising": total,
        "least_count": float(size * least.min()),
        "probability_beyond": beyond,
    }
    found = Marginal(counts, probability, health=health)
    if system.is_steady and (measured := measured_error.measured(system, species, found, omits_zero=True)):
        return measured
    least_counts = size * np.exp(np.interp(levels, level, np.log(least)))
    found = assessment.estimated(system, species, found, least_counts, correction)
    return (
        assessment.in_seasons(system, found, least_counts, np.interp(levels, level, stray)) if system.seasons else found
    )


def _branches(problem: Problem, depth: float, time: float) -> tuple[Branch, Branch]:
    system, size = problem.system, problem.system.size
    paths, (fewest, greatest) = paths_of(system, time), possible_range(system, problem.species)
    upper_depth = depth
    if problem.above is not None:
        to_threshold = paths.branch(1, size, _DEEPEST, min(problem.above, greatest - 1)).nodes[-1]
        upper_depth = min(max(depth, size * to_threshold.action + _PAST_THRESHOLD), _DEEPEST)
    # The upper goes first. It usually has the more action, and so traces all the side paths that the lower needs.
    upper = paths.branch(1, size, upper_depth, greatest - 1)
    return paths.branch(-1, size, depth, fewest + 1), upper


def _correction(level: Floats, at_nodes: Floats, levels: Floats) -> Floats:
    """c / N at `levels`, by a curve that cannot overshoot. It is held past the nodes where it is known."""
    known = np.isfinite(at_nodes)
    if np.count_nonzero(known) < 2:
        return np.zeros(len(levels))
    bounded = _MOST_CORRECTION * np.tanh(at_nodes[known] / _MOST_CORRECTION)
    return PchipInterpolator(level[known], bounded)(levels.clip(*level[known][[0, -1]]))


def _trusted_exponent(branch: Branch, size: int) -> float:
    """The greatest N S with a row. Where two paths are about to part, the Gaussian about either is too wide.

    Its softest direction stiffens in proportion to the action still to go, and holds if that passes 1 / √(N S).
    """
    exponent = size * branch.nodes[-1].action
    return exponent - _PARTING_MARGIN * math.sqrt(exponent) if branch.obstacle == PARTING else _DEEPEST


def _beyond(system: System, branch: Branch, counts: Floats, probability: Floats, sign: int) -> float:
    """What lies past the last of the rows, which run outwards, if its fall goes on. An obstacle is reported."""
    if not branch.obstacle:
        return 0.0
    fall = max(math.log(probability[-2] / probability[-1]), 1 / len(counts))
    beyond = min(float(probability[-1] / fall), 1)
    where = f"{'above' if sign > 0 else 'below'} a count of {counts[-1]}, {branch.obstacle}"
    if beyond > _REAL_PROBABILITY:
        raise Inapplicable(f"{system}: real probability (about {beyond:.1g}) has no path, since {where}.")
    if beyond > _NOTICEABLE_PROBABILITY:
        warn(f"{system}: the paths leave out a probability of about {beyond:.1g}, since {where}.")
    return beyond
