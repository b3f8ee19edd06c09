"""The stationary distribution from the master equation. `stderr` holds each probability's error."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from epiwkb.common.progress import progress
from epiwkb.dynamics.traps import traps
from epiwkb.errors import Inapplicable, solving
from epiwkb.methods.core import accuracy, calibration
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.trap_error import with_hidden
from epiwkb.methods.exact import graded, sparse
from epiwkb.methods.exact.limits import Limits
from epiwkb.methods.exact.scope import is_small, is_smooth, needs_seasonal_grid
from epiwkb.model.process.system import System
from epiwkb.numerics import frequency
from epiwkb.numerics.master import grid, lattice
from epiwkb.numerics.master.amplitude import LogDensity
from epiwkb.numerics.master.projection import Projection

_CUT = 1e-4
"""What the lattice's edges may misplace, as a share of the tolerance. Widening them is cheap, and adds rows."""
_CUT_FOR_AUTO = 1e-10
_MOST_FOR_AUTO, _MOST_FOR_FADE_OUT = 600_000, 100_000
"""States in three or more dimensions, which take about half a minute and a few seconds."""
_BOUNDS_A_ROW = 3
"""A count whose probability is under this many times its bound gets no row."""
_UNSEEN = 1e-13
"""The most probability that the graded grid can have missed beside a trap outside its projection."""
_FAIR_TRIAL = 3
"""Refinements."""
_HOPELESS = 1e-3
"""Grids that still differ by this after those are missing a feature, and finer ones will too."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    system, limits = problem.system, Limits(settings.tolerance, settings.memory)
    with progress("Solving the master equation"):
        if system.seasons:
            from epiwkb.methods.exact import seasonal, seasonal_grid  # They load a compiler.

            return (seasonal_grid if needs_seasonal_grid(problem) else seasonal).distribution(problem, limits)
        if system.dimension == 1:
            from epiwkb.methods.exact import line  # It loads a compiler.

            return line.stationary(system, limits)
        if system.dimension > 2 and problem.is_for_auto:
            return _in_space_briefly(problem, limits)
        return _in_several_dimensions(problem, limits)


def _in_space_briefly(problem: Problem, limits: Limits) -> Marginal:
    """For `auto`, which has samplers to turn to. Each e-fold of depth adds many states here."""
    system = problem.system
    most, cut = (_MOST_FOR_FADE_OUT, _CUT * limits.tolerance) if problem.only_zero else (_MOST_FOR_AUTO, _CUT_FOR_AUTO)

    def fits(projection: Projection) -> bool:
        return projection.possible_states(system) <= most and limits.fits_lattice(system, projection)

    try:
        return sparse.marginal(system, problem.species, lattice.stationary(system, cut, fits))
    except lattice.TooLarge as outgrown:
        if not limits.fits_lattice(system, outgrown.projection):
            limits.refuse_lattice(system, outgrown.projection)
        states = outgrown.projection.possible_states(system)
    raise Inapplicable(f"{system}: {states:.2g} states or more may take minutes, so it must be asked for by name.")


def _in_several_dimensions(problem: Problem, limits: Limits) -> Marginal:
    """The lattice while it is small, then the graded grid if the law is smooth, and then the lattice if it fits."""
    system, species, cut = problem.system, problem.species, _CUT * limits.tolerance
    try:
        return sparse.marginal(system, species, lattice.stationary(system, cut, partial(is_small, system)))
    except lattice.TooLarge as outgrown:
        projection = outgrown.projection
    attempts: list[Marginal] = []
    failures: list[Inapplicable] = []
    if is_smooth(system):
        for found in _on_grids(system, species, projection, limits, failures):
            attempts.append(found)
            is_within_tolerance = found.error.shortfall() == (1, 1)
            if found.health["error"] <= limits.tolerance or (problem.is_for_auto and is_within_tolerance):
                return found
    try:
        fits = partial(limits.fits_lattice, system)
        return sparse.marginal(system, species, lattice.stationary(system, cut, fits, projection))
    except lattice.TooLarge as outgrown:
        if attempts and problem.is_for_auto:
            return min(attempts, key=lambda found: found.error.shortfall())
        if failures:
            raise failures[-1] from None
        if not attempts:
            limits.refuse_lattice(system, outgrown.projection)
    raise Inapplicable(
        f"{system}: the lattice does not fit in memory, and on a graded grid the error stays near "
        f"{min(found.health['error'] for found in attempts):.1g}, which is over the tolerance."
    )


def _on_grids(
    system: System, species: int, projection: Projection, limits: Limits, failures: list[Inapplicable]
) -> Iterator[Marginal]:
    """Ever better marginals, until a grid fails or is too large. The reason is then added to `failures`."""
    for arranged, first in _orientations(system, species, projection):
        try:
            with solving(system):
                for tries, estimate in enumerate(graded.estimates(arranged, species, first, limits), 1):
                    yield (found := marginal_of(arranged, species, estimate, _shift(arranged, estimate)))
                    if tries >= _FAIR_TRIAL and found.health["error"] > _HOPELESS:
                        break
        except Inapplicable as error:
            failures.append(error)


def _orientations(system: System, species: int, projection: Projection) -> list[tuple[System, Projection]]:
    """The pairs of coordinates to try. Only a boundary that lies along a coordinate is resolved.

    In a small town with deep troughs it is R that reaches zero, and not S. The projection then reaches that wall.
    """
    if system.free[1] == species:
        for other in np.flatnonzero(system.matrix.any(axis=1)).tolist():
            corner = np.array([projection.ends[1, 0], projection.ends[0, 1]])
            swapped = system.arranged(other, species)
            if other not in swapped.free or other in system.free or system.counts(corner)[other] > 0:
                continue
            return [(swapped, lattice.starting_projection(swapped)), (system, projection)]
    return [(system, projection)]


def _shift(system: System, estimate: graded.Estimate) -> float:
    """Of the mean, in standard deviations, through a wall that cuts across the grid.

    Such a wall is not resolved, and probability leaks through it. Finer grids leak alike, so their gap hides that.
    """
    x, y = estimate.solution.axes
    nodes, mass = grid.states(x.nodes, y.nodes), (np.outer(x.weights, y.weights) * estimate.solution.density).ravel()
    inside = system.allows(nodes)
    return 0.0 if inside.all() else accuracy.imbalance(system, system.counts(nodes[:, inside]), mass[inside])


def marginal_of(system: System, species: int, estimate: graded.Estimate, shift: float = 0.0) -> Marginal:
    counts, probability, bound, solution = estimate.counts, estimate.probability, estimate.bound, estimate.solution
    kept = probability > _BOUNDS_A_ROW * bound
    if not kept.any():
        raise Inapplicable(f"{system}: the graded grid resolves no probability.")
    bound = bound + accuracy.A_SHIFT.tail * shift * np.abs(probability)
    worst = float(max(bound.max(), (probability + bound)[~kept].max(initial=0)))
    health = {"solver": "compressed", "unknowns": solution.density.size, "error": worst}
    found = Marginal(counts[kept], probability[kept], bound[kept], health)

    # The gap to the coarser grid, and what the rows leave out.
    gap = accuracy.distance(Marginal(counts, estimate.coarser), Marginal(counts, probability))
    gap = gap.times(calibration.GRID_GAP_MARGIN).or_worse(accuracy.A_SHIFT.times(shift))
    found = found.with_error(gap + accuracy.distance(found, Marginal(counts, probability)))
    lows = np.array([axis.nodes[0] for axis in solution.axes])
    outside = [
        trap for trap in traps(system) if not all(s in system.free and lows[system.axis(s)] == 0 for s in trap.species)
    ]
    found = with_hidden(system, found, dict.fromkeys(outside, _UNSEEN))

    with np.errstate(all="ignore"):
        resolved = np.where(solution.density > 0, np.log(solution.density), np.nan)
    joint = LogDensity((solution.axes[0].nodes, solution.axes[1].nodes), resolved)
    return found.with_frequencies(partial(frequency.on_plane, system, species, joint))
