"""The first corrections to the Gaussian, from which its error is estimated.

With C the covariance, T_r the rates and H_r their Hessians, the next order of the system-size
expansion shifts the mean by m and gives the third cumulants M:

    A m = −½ Σ_r r tr(H_r C),
    (A ⊕ A ⊕ A) M = −Σ_r [ T_r r⊗r⊗r + 3 sym(r ⊗ r ⊗ C∇T_r) + 3 sym(r ⊗ C H_r C) ].

A ⊕ A ⊕ A applies A to each index in turn, and sym is the mean over the orders of the indices.

The order after that gives the fourth cumulant of the count e · n. With θ = exp(Aᵀ t) e, a = r · θ, u = C θ, w = M θ θ,

    K = ∫ Σ_r [ T_r a⁴ + 4 (∇T_r · u) a³ + 6 (∇T_r · w + u H_r u) a² + (12 u H_r w + 4 ∂³_u T_r) a ] dt,

from 0 to ∞. The integral spares the tensor of all d⁴ cumulants.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
import scipy.linalg

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.equilibria import FixedPoint
from epiwkb.model.process.system import System

_STEP = 0.01
"""Of the central differences for H_r, as a share of the standard deviation or the count, whichever is less."""
_DOUBLINGS = 8
"""So an octave of time has 256 steps, which resolves an oscillation that takes a hundred radians to fade."""
_E_FOLDS = 8
"""Of the slowest mode. The integrand falls four times as fast."""


class Corrections(NamedTuple):
    """Of one coordinate, in units of its standard deviation."""

    shift: float
    skewness: float
    kurtosis: float
    """The excess."""


def corrections(system: System, point: FixedPoint, axis: int) -> Corrections:
    jumps, covariance, deviation = system.jumps, point.covariance, point.deviations[axis]
    steps = _STEP * np.minimum(point.deviations, point.state)
    ahead, behind = (system.rate_gradients(point.state[:, None] + way * np.diag(steps)) for way in (1, -1))
    hessians = np.moveaxis((ahead - behind) / (2 * steps[:, None, None]), 0, -1)  # (reactions, d, d)

    shift = np.linalg.solve(point.jacobian, -jumps.T @ np.einsum("rjk,jk->r", hessians, covariance) / 2)

    third = system.rates(point.state)[:, None] * jumps + 3 * system.rate_gradients(point.state) @ covariance
    source = np.einsum("ri,rj,rk->ijk", jumps, jumps, third, optimize=True)
    source += 3 * np.tensordot(jumps.T, covariance @ hessians @ covariance, 1)
    unsymmetric = _solve_kronecker_sum(point.jacobian, -source)  # The equation commutes with sym.
    skew = np.mean([unsymmetric.transpose(order) for order in permutations(range(3))], axis=0)
    fourth = _fourth_cumulant(system, point, axis, hessians, skew)
    return Corrections(shift[axis] / deviation, skew[axis, axis, axis] / deviation**3, fourth / deviation**4)


def _fourth_cumulant(system: System, point: FixedPoint, axis: int, hessians: Floats, skew: Floats) -> float:
    rates, gradients = system.rates(point.state)[:, None], system.rate_gradients(point.state)
    scale = np.minimum(point.deviations, point.state)[:, None]
    total = 0.0
    for theta, step in _octaves(point.jacobian.T, axis):
        a, u = system.jumps @ theta, point.covariance @ theta  # A column for each time.
        w = np.einsum("ijt,jt->it", skew @ theta, theta)
        curved = hessians @ u
        uu, uw = (np.einsum("rjt,jt->rt", curved, other) for other in (u, w))
        h = _STEP / np.abs(u / scale).max(axis=0).clip(min=_STEP**10)
        slopes = (np.einsum("trj,jt->rt", system.rate_gradients(point.state[:, None] + k * h * u), u) for k in (1, -1))
        third = (sum(slopes) - 2 * gradients @ u) / h**2
        terms = rates * a**4 + 4 * (gradients @ u) * a**3 + 6 * (gradients @ w + uu) * a**2 + (12 * uw + 4 * third) * a
        total += step * float(terms.sum())
    return total


def _octaves(matrix: Floats, axis: int) -> Iterator[tuple[Floats, float]]:
    """exp(`matrix` t) e at the midpoints of equal steps, with their length. That doubles from each span to the next."""
    modes = np.linalg.eigvals(matrix)
    begin, length = 0.0, 1 / np.abs(modes).max()
    while begin * -modes.real.max() < _E_FOLDS:
        step = length / 2**_DOUBLINGS
        theta = scipy.linalg.expm(matrix * (begin + step / 2))[:, [axis]]
        onwards = scipy.linalg.expm(matrix * step)
        for _ in range(_DOUBLINGS):
            theta, onwards = np.c_[theta, onwards @ theta], onwards @ onwards
        yield theta, step
        begin = length = begin + length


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
