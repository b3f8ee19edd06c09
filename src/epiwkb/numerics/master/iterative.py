"""Solve (D − G) x = b by iteration, where sparse LU would fill the memory: in three or more dimensions.

D holds each state's total rate, and G the rates between states. The method is BiCGSTAB, with the incomplete
factorisation that changes only the diagonal. By itself that leaves the same absolute error everywhere, which
would swamp a rare flux. So the solution is refined, with each equation weighed against its own flux D x.

BiCGSTAB is from van der Vorst (1992), SIAM J. Sci. Stat. Comput. 13, 631.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, bicgstab
from threadpoolctl import threadpool_limits

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.clock import require_time
from epiwkb.errors import SolverFailure
from epiwkb.numerics.kernels import kernel

_FLOORS = (1e-8, 1e-16, 1e-22, 1e-22, 1e-22, 1e-22)
"""After each pass, the least share of the greatest flux that any counts as. Each pass gains eight digits."""
_GAIN = 1e-9
_MOST_ITERATIONS = 1500
"""In a pass. A few hundred serve a million states, unless their time scales are far apart."""
_ROUGH = 0.1
"""The relative residual that is enough for a bound on a time."""


class Iterative:
    """Attributes:
    residual: The most by which any solve's equations failed, as a share of their flux, or of the floor.
    floor: That floor, as a share of the greatest flux.
    """

    floor = _FLOORS[-1]

    def __init__(self, rates: Floats, moves: scipy.sparse.csr_array, goal: float) -> None:
        """`moves[i, j]` is the rate from i to j, so G is its transpose. `goal` is the `residual` to reach."""
        self._rates, self._goal, self.residual = rates, goal, 0.0
        self._moves, self._gains = moves.sorted_indices(), scipy.sparse.csr_array(moves.T).sorted_indices()
        self._inverse_pivots = _inverse_pivots(*_parts(self._moves), rates)

    def solve(self, right: Floats, transposed: str = "N") -> Floats:
        """The transposed system gives times, for a positive `right`, and is solved only roughly."""
        if transposed == "T":
            times = self._corrected(self._moves, right, right, _ROUGH / np.sqrt(len(right)))
            if not (np.abs(right - self._rates * times + self._moves @ times) <= 2 * _ROUGH * right).all():
                raise SolverFailure("the chain has a slow part that iteration cannot resolve")
            return times / (1 - 2 * _ROUGH)

        solution, left, scale = np.zeros(len(right)), right, np.ones(len(right))
        if not right.any():
            return solution
        for floor in _FLOORS:
            solution += self._corrected(self._gains, left, scale, _GAIN)
            flux = self._rates * np.abs(solution)
            left, scale = right - self._rates * solution + self._gains @ solution, np.maximum(flux, floor * flux.max())
            worst = float(np.abs(left / np.maximum(flux, self.floor * flux.max())).max())
            if worst <= self._goal:
                break
        if not worst <= 1000 * self._goal:
            raise SolverFailure(f"iteration left a relative residual of {worst:.1g}")
        self.residual = max(self.residual, worst)
        return solution.clip(min=0)

    def _corrected(self, matrix: scipy.sparse.csr_array, right: Floats, scale: Floats, gain: float) -> Floats:
        """Lower the residual, taken over `scale`, by the factor `gain`, or to the goal if that is nearer."""
        norm, shape = np.linalg.norm(right / scale), matrix.shape
        operator = LinearOperator(shape, lambda x: (self._rates * x - matrix @ x) / scale, dtype=float)
        inverse = LinearOperator(shape, lambda r: _swept(*_parts(matrix), self._inverse_pivots, r * scale), dtype=float)
        # The first pass has no scale yet, and so no goal. A thread's sums would depend on the cores.
        gain = gain if (scale == 1).all() else min(max(gain, 0.3 * self._goal / norm), 0.01)
        with threadpool_limits(1), np.errstate(all="ignore"):
            limits = {"rtol": gain, "maxiter": _MOST_ITERATIONS, "callback": lambda _: require_time()}
            found = bicgstab(operator, right / scale / norm, M=inverse, **limits)[0]
        if not np.isfinite(found).all():
            raise SolverFailure("BiCGSTAB broke down")
        return found * norm


def _parts(matrix: scipy.sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr, matrix.indices, matrix.data


@kernel
def _inverse_pivots(starts: Ints, columns: Ints, values: Floats, rates: Floats) -> Floats:
    """1 / p, for p_i = D_i − Σ_{j < i} G_ij G_ji / p_j. They are the same for the transpose."""
    pivots = rates.copy()
    for i in range(len(rates)):
        for there in range(starts[i], starts[i + 1]):
            j = columns[there]
            for back in range(starts[j], starts[j + 1]):
                if j < i and columns[back] == i:
                    pivots[i] -= values[there] * values[back] / pivots[j]
    return 1 / pivots


@kernel
def _swept(starts: Ints, columns: Ints, values: Floats, inverse_pivots: Floats, right: Floats) -> Floats:
    """Solve (P − lower G) P⁻¹ (P − upper G) x = `right`, by a sweep each way."""
    x = np.empty(len(right))
    for i in range(len(right)):
        total, entry = right[i], starts[i]
        while entry < starts[i + 1] and columns[entry] < i:
            total, entry = total + values[entry] * x[columns[entry]], entry + 1
        x[i] = total * inverse_pivots[i]
    for i in range(len(right) - 1, -1, -1):
        total, entry = 0.0, starts[i + 1] - 1
        while entry >= starts[i] and columns[entry] > i:
            total, entry = total + values[entry] * x[columns[entry]], entry - 1
        x[i] += total * inverse_pivots[i]
    return x
