"""Factor an operator on a two-dimensional grid as a band matrix."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from epiwkb.common.arrays import Floats
from epiwkb.errors import SolverFailure

_MAX_ITERATIONS = 300
_ROUNDING = 1e-14
_SETTLED = 1e-9
"""A change below this that has stopped falling is the noise of an ill-conditioned solve."""


def factor(operator: scipy.sparse.sparray, shape: tuple[int, int]) -> Callable[[Floats], Floats]:
    """A function that solves `operator @ x = b` for arrays of the grid's `shape`.

    Wide stencils fill the band, so LAPACK beats a general sparse solver several times over. It runs
    on one thread, so that the result does not depend on the cores.
    """
    entries = scipy.sparse.coo_array(operator)
    size = shape[0] * shape[1]
    layouts = np.arange(size), np.arange(size).reshape(shape[::-1]).T.ravel()
    position = min(layouts, key=lambda layout: np.abs(layout[entries.row] - layout[entries.col]).max())
    rows, columns = position[entries.row], position[entries.col]
    below, above = (rows - columns).max(), (columns - rows).max()
    # Rows of like size keep the pivots, and so the fill, near the diagonal.
    norms = np.bincount(rows, np.abs(entries.data), size)
    if not (np.isfinite(norms) & (norms > 0)).all():
        raise SolverFailure("a row of the band matrix is empty or not finite")
    scale = 1 / norms
    # Fill that started from zero would decay into subnormal numbers, which are many times slower.
    band = np.full((2 * below + above + 1, size), 1e-80, order="F")
    band[below + above + rows - columns, columns] = entries.data * scale[rows]
    with threadpool_limits(1):
        lu, pivots, status = lapack.dgbtrf(band, below, above, overwrite_ab=True)
    if status:
        raise SolverFailure(f"the band matrix is singular: LAPACK's status is {status}")

    def solve(right: Floats) -> Floats:
        ordered = np.empty(size)
        ordered[position] = right.ravel()
        with threadpool_limits(1):
            solution, status = lapack.dgbtrs(lu, below, above, ordered * scale, pivots)
        if status or not np.isfinite(solution).all():
            raise SolverFailure(f"the band solve is not finite: LAPACK's status is {status}")
        return solution[position].reshape(shape)

    return solve


class Mode(NamedTuple):
    vector: Floats
    change: float
    """In the last step, as a weighted sum."""

    def settled(self) -> Floats:
        if not self.change < _SETTLED:
            raise SolverFailure(f"inverse iteration still changed by {self.change:.1g} after {_MAX_ITERATIONS} steps")
        return self.vector


def leading_mode(solve: Callable[[Floats], Floats], guess: Floats, weights: Floats) -> Mode:
    """The eigenvector whose eigenvalue is nearest zero, by inverse iteration, with a weighted sum of 1."""
    change = np.inf
    for _ in range(_MAX_ITERATIONS):
        previous, guess = guess, solve(guess)
        guess /= (weights * guess).sum()
        before, change = change, np.abs(weights * (guess - previous)).sum()
        if change < _ROUNDING or before <= change < _SETTLED:
            break
    return Mode(guess, float(change))


def band_bytes(shape: tuple[int, int], reach: int) -> float:
    """The memory that `factor` needs, with its operator, for stencils that span `reach` nodes each way."""
    return shape[0] * shape[1] * (24 * reach * (min(shape) + 1) + 60 * (2 * reach + 1) ** 2)
