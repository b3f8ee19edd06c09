"""Go one order past the Gaussian, along the widest direction that the marginal sums over.

Given the infectives, the susceptibles of an epidemic still range widely, and their law is skewed. Summing
over them as if it were normal is then the largest error, several times that of WKB itself.

End a path with the momentum κ v in the other coordinates, for a fixed direction v. That moves u = v·x, and
V(κ) = du/dκ is N times its variance. With ℓ(κ) the log prefactor, the sum over u is

    ∫ exp(f − N S) dκ,   where f = ℓ + ½ ln V and dS/dκ = κ V.

Laplace's method gives the Gaussian answer times 1 + c / N, where at κ = 0

    c = (f″ + f′²) / (2 V) − f′ V′ / V² − 3 V″ / (8 V²) + 5 V′² / (6 V³).
"""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.methods.paths import collocation
from epiwkb.methods.paths.hamiltonian import Hamiltonian
from epiwkb.methods.paths.mesh import Path
from epiwkb.methods.paths.prefactor import Fluctuations, fluctuations, given_last

_WIDE = 5
"""Variance over mean. For a Poisson count the Gaussian sum is exact, and a correction would add Stirling's error."""
_CHANGE = 0.12
"""The most that any ln x or p moves by, in the central differences."""


def widest_direction(hamiltonian: Hamiltonian) -> Floats | None:
    """v, from the Gaussian at the fixed point. None if no direction is wide enough to need it."""
    unit = np.sqrt(hamiltonian.centre[:-1])
    variances, directions = np.linalg.eigh(given_last(hamiltonian.covariance) / np.outer(unit, unit))
    return directions[:, -1] / unit if variances.max(initial=0) > _WIDE else None


def correction(
    hamiltonian: Hamiltonian, path: Path, around: Fluctuations, responses: Floats, direction: Floats
) -> float:
    """c for a path with the fluctuations `around` it, or NaN if a pushed path is not found.

    `responses` are those of its values to each of the other coordinates' final momenta.
    """
    response = np.tensordot(direction, responses, 1)
    step, level = _CHANGE / np.abs(response).max(), path.values[-1, len(direction)]
    three = [around]
    for kappa in (-step, step):
        guess = Path(path.times, path.values + kappa * response)
        if not (found := collocation.newton(hamiltonian, guess, level, momenta=kappa * direction)):
            return np.nan
        three.append(fluctuations(hamiltonian, found))
    variance = np.array([direction @ each.others @ direction for each in three])
    f = np.array([each.log_prefactor for each in three]) + np.log(np.abs(variance)) / 2

    first, second = np.array([0, -1, 1]) / (2 * step), np.array([-2, 1, 1]) / step**2
    f1, f2, v, v1, v2 = first @ f, second @ f, variance[0], first @ variance, second @ variance
    return float((f2 + f1**2) / (2 * v) - f1 * v1 / v**2 - 3 * v2 / (8 * v**2) + 5 * v1**2 / (6 * v**3))
