"""The first correction to the Gaussian, from which its error is estimated.

With C the covariance, T_r the rates and H_r their Hessians, the next order of the system-size
expansion shifts the mean by m and gives the third cumulants M:

    A m = −½ Σ_r r tr(H_r C),
    (A ⊕ A ⊕ A) M = −Σ_r [ T_r r⊗r⊗r + 3 sym(r ⊗ r ⊗ C∇T_r) + 3 sym(r ⊗ C H_r C) ].

A ⊕ A ⊕ A applies A to each index in turn, and sym is the mean over the orders of the indices.
"""

import numpy as np
import scipy.linalg

from epiwkb.common.arrays import Floats
from epiwkb.model.equilibria import FixedPoint
from epiwkb.model.system import System

_STEP = 0.01
"""Of the central differences for H_r, as a share of the standard deviation or the count, whichever is less."""


def shift_and_skewness(system: System, point: FixedPoint, axis: int) -> tuple[float, float]:
    """Of one coordinate, in units of its standard deviation."""
    jumps, covariance, deviation = system.jumps, point.covariance, point.deviations[axis]
    steps = _STEP * np.minimum(point.deviations, point.state)
    ahead, behind = (system.rate_gradients(point.state[:, None] + way * np.diag(steps)) for way in (1, -1))
    hessians = np.moveaxis((ahead - behind) / (2 * steps[:, None, None]), 0, -1)  # (reactions, d, d)

    shift = np.linalg.solve(point.jacobian, -jumps.T @ np.einsum("rjk,jk->r", hessians, covariance) / 2)

    third = system.rates(point.state)[:, None] * jumps + 3 * system.rate_gradients(point.state) @ covariance
    source = np.einsum("ri,rj,rk->ijk", jumps, jumps, third, optimize=True)
    source += 3 * np.tensordot(jumps.T, covariance @ hessians @ covariance, 1)
    # The equation commutes with sym, and sym leaves the diagonal entry that is wanted alone. So it is not taken.
    cumulant = _solve_kronecker_sum(point.jacobian, -source)[axis, axis, axis]
    return float(shift[axis] / deviation), float(cumulant / deviation**3)


def _solve_kronecker_sum(matrix: Floats, right: Floats) -> Floats:
    """M from (A ⊕ A ⊕ A) M = `right`. A's Schur form on the last index leaves a Sylvester equation for each slice."""
    triangle, basis = scipy.linalg.schur(matrix, "complex")
    rotated = right @ basis.conj()
    solution = np.zeros_like(rotated)
    for k in reversed(range(len(matrix))):
        known = solution[:, :, k + 1 :] @ triangle[k, k + 1 :]
        shifted = matrix + triangle[k, k] * np.eye(len(matrix))
        solution[:, :, k] = scipy.linalg.solve_sylvester(shifted, matrix.T.astype(complex), rotated[:, :, k] - known)
    return (solution @ basis.T).real
