"""Two independent species: choose the box and the resolution, and bound the error."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import Inapplicable
from epiwkb.methods.answers import Extinction, Marginal
from epiwkb.methods.exact import solvers
from epiwkb.methods.exact.box import Box, first_box
from epiwkb.methods.exact.limits import Limits
from epiwkb.methods.exact.solvers import Solution
from epiwkb.methods.traps import warn_if_zero_traps
from epiwkb.model import lattice
from epiwkb.model.equilibria import attractors
from epiwkb.model.system import System

_SMALL = 150_000
"""States up to which the lattice is solved as it is."""
_LEVELS = 7
_TIME_TOLERANCE = 1e-3


@dataclass(frozen=True)
class _Estimate:
    """A solution, with its marginal's distance from the solution on a smaller box and a coarser grid."""

    solution: Solution
    counts: Ints
    probability: Floats
    error: Floats
    time_error: float

    def marginal(self) -> Marginal:
        kept = self.probability > 3 * self.error
        nodes = [axis.nodes for axis in self.solution.axes]
        health = {
            "solver": "sparse" if all(np.ptp(along) == len(along) - 1 for along in nodes) else "compressed",
            "unknowns": self.solution.density.size,
            "error": float(max(self.error.max(), (self.probability + self.error)[~kept].max(initial=0))),
        }
        return Marginal(self.counts[kept], self.probability[kept], self.error[kept], health)


def stationary(system: System, species: int, limits: Limits) -> Marginal:
    for estimate in _estimates(system, species, [], limits):
        marginal = estimate.marginal()
        if marginal.health["error"] <= limits.tolerance:
            if estimate.solution.density.max() > 1 - 1e-9:
                raise Inapplicable(f"{system}: the model ends in an absorbing state. Use `epiwkb simulate`.")
            warn_if_zero_traps(system, species, marginal)
            return marginal
    raise Inapplicable(
        f"{system}: the exact method did not converge: its error stays near {marginal.health['error']:.1g}. "
        "Switching between attractors may be too rare to resolve. Raise the tolerance."
    )


def extinction(system: System, species: int, gone: list[int], limits: Limits) -> Extinction:
    errors = []
    for estimate in _estimates(system, species, gone, limits):
        errors.append(estimate.time_error)
        if errors[-1] <= _TIME_TOLERANCE and estimate.error.max() <= max(limits.tolerance, 1e-7):
            return Extinction(np.log(estimate.solution.mean_time), errors[-1], estimate.marginal())
        if len(errors) > 1 and min(errors) > 0.5:
            break
    raise Inapplicable(
        f"{system}: the exact method cannot resolve so small a rate of extinction: the flux to the boundary "
        "is below its noise."
    )


def _estimates(system: System, species: int, gone: list[int], limits: Limits) -> Iterator[_Estimate]:
    """Ever better solutions. Each has a wider box and a finer grid than the last, so their gap bounds both errors."""
    box, previous, axis = first_box(system, 7, to_zero=bool(gone)), None, system.axis(species)
    for level in range(_LEVELS):
        for _ in range(24):
            solution = _solve(system, box, gone, level, limits)
            # A coarse grid's own noise would pass for probability at the edge.
            too_near = box.open & ~(solution.edge_mass() < max(1e-3 * limits.tolerance, 1e-14, 1e-10 / 30**level))
            if not too_near.any():
                break
            box = box.widened(np.where(too_near, 1.5, 1))
        else:
            raise Inapplicable(
                f"{system}: the probability does not fall off as the range widens, so there may be no "
                "stationary distribution. Use `epiwkb simulate`."
            )
        if previous is not None:
            nodes = solution.axes[axis].nodes
            counts = system.counts_between(species, nodes[0], nodes[-1])
            probability = solution.marginal(axis, counts)
            gap = np.abs(probability - previous.marginal(axis, counts))
            # The gap changes sign from place to place, so take its envelope over several nodes.
            at_nodes = np.searchsorted(nodes, counts).clip(max=len(nodes) - 1)
            by_node = np.zeros(len(nodes))
            np.maximum.at(by_node, at_nodes, gap)
            error = maximum_filter1d(by_node, 9)[at_nodes] + 1e-12 * np.abs(probability) + 1e-15
            with np.errstate(all="ignore"):
                time_error = abs(np.float64(previous.mean_time) / solution.mean_time - 1)
            resolved = 0 < solution.mean_time < np.inf
            yield _Estimate(solution, counts, probability, error, float(time_error) if resolved else np.inf)
        previous, box = solution, box.widened(1.08)


def _solve(system: System, box: Box, gone: list[int], level: int, limits: Limits) -> Solution:
    if box.states > _SMALL and _is_smooth(system, gone):
        axes = solvers.graded_axes(system, box, gone, level)
        needed = solvers.graded_bytes(axes)
        if needed < solvers.sparse_bytes(system, box):
            limits.require_memory(system, needed, f"a grid of {len(axes[0].nodes)} by {len(axes[1].nodes)} nodes")
            return solvers.solve_graded(system, box, gone, level)
    limits.require_memory(system, solvers.sparse_bytes(system, box), f"{box.states:.3g} states")
    return solvers.solve_sparse(system, box, gone, level)


def _is_smooth(system: System, gone: list[int]) -> bool:
    """Whether the density can be expected to vary slowly from count to count, away from zero."""
    return bool(attractors(system)) and lattice.is_full(system) and gone in ([], system.free[1:])
