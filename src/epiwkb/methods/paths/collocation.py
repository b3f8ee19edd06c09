"""Solve for one optimal path. With y = (ln x, p), and the asked species as the last coordinate:

    dx/dt = H_p,   dp/dt = −H_x          on the mesh,
    p = Ξ⁻¹ (x − x*)                     at its start, which is near the attractor,
    ln x = `level`, for the last, and p = 0 for the others     at time 0.

Collocation at Lobatto's four points (IIIA) is of order six and is symmetric in time. So it takes long
steps over fast modes, of which a Hamiltonian system has as many growing as decaying.

These are the rays of Black and McKane (2011), section 2, posed as a boundary value problem.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import require_time
from epiwkb.errors import SolverFailure
from epiwkb.methods.paths.hamiltonian import Hamiltonian, Terms
from epiwkb.methods.paths.mesh import INTEGRALS, Path, adapted, by_interval

_ITERATIONS = 10
_CONVERGED = 1e-5
"""A last step of this share of the path's size leaves an error far below the mesh's."""
_KEEP_FACTORS = 0.03
"""After a step that changes no ln x or p by more, the Jacobian is hardly different."""
_LONGEST_STEP = 1.0


def solve(
    hamiltonian: Hamiltonian,
    guess: Path,
    level: float | None,
    iterations: int = _ITERATIONS,
    momenta: Floats | float = 0.0,
) -> Path | None:
    """As `newton`, on a mesh that resolves the path."""
    while found := newton(hamiltonian, guess, level, iterations, momenta):
        require_time()
        if not (finer := adapted(hamiltonian, found)):
            break
        guess = finer
    return found


@np.errstate(all="ignore")  # A step that overflows is caught as invalid.
def newton(
    hamiltonian: Hamiltonian,
    path: Path,
    level: float | None,
    iterations: int = _ITERATIONS,
    momenta: Floats | float = 0.0,
) -> Path | None:
    """On the path's own mesh, or None if it does not converge.

    The other coordinates end with these `momenta`. Without a `level` the last one is free: its momentum ends at zero.
    """
    longest, inverse, rest = np.inf, None, hamiltonian.rest_at(path.points)
    for _ in range(iterations):
        terms = hamiltonian(path.x, path.p, path.points)
        if not terms.is_valid or hamiltonian.fractions(path.x).min() < 0:
            return None
        if longest > _KEEP_FACTORS:
            inverse = _factored(hamiltonian, path, terms, is_free=level is None)
        if inverse is None:
            return None
        step = -inverse(_residual(hamiltonian, path, terms, level, momenta))
        longest = np.abs(step).max()
        path = Path(path.times, path.values + step * min(1, _LONGEST_STEP / max(longest, 1e-300)))
        if longest <= _CONVERGED * min(1, np.abs(path.values - rest).max()) + 1e-12:
            return path
    return None


def responses(hamiltonian: Hamiltonian, path: Path, is_free: bool = False) -> Floats:
    """The change of the path's values with each end condition, along the first axis: the others' p, then the level."""
    inverse, unknowns = (
        _factored(hamiltonian, path, hamiltonian(path.x, path.p, path.points), is_free),
        path.values.size,
    )
    if inverse is None:
        raise SolverFailure("the equations for a path are singular")
    rows = range(unknowns - len(hamiltonian.centre), unknowns)
    return np.array([inverse(1.0 * (np.arange(unknowns) == row)) for row in rows])


def _residual(
    hamiltonian: Hamiltonian, path: Path, terms: Terms, level: float | None, momenta: Floats | float
) -> Floats:
    """In the order of the band matrix's rows: the start's conditions, the intervals' equations, and the end's."""
    x, p = path.x, path.p
    values, slopes = by_interval(path.values), by_interval(np.c_[terms.h_p / x, -terms.h_x])
    mismatch = values[:, 1:] - values[:, :1] - path.lengths[:, None, None] * (INTEGRALS[1:] @ slopes)
    centre, covariance = hamiltonian.gaussian_at(path.times[0])
    start = (covariance @ p[0] - (x[0] - centre)) / centre
    last = p[-1, -1] if level is None else np.log(x[-1, -1]) - level
    return np.r_[start, mismatch.ravel(), p[-1, :-1] - momenta, last]


def _factored(hamiltonian: Hamiltonian, path: Path, terms: Terms, is_free: bool) -> Callable[[Floats], Floats] | None:
    """A function that applies the inverse of the residual's Jacobian, or None if that is singular."""
    x, (points, width) = path.x, path.values.shape
    dimension, (centre, covariance) = width // 2, hamiltonian.gaussian_at(path.times[0])
    by_log_x = terms.h_px * x[:, None] / x[:, :, None] - (terms.h_p / x)[:, :, None] * np.eye(dimension)
    slopes = np.block([[by_log_x, terms.h_pp / x[:, :, None]], [-terms.h_xx * x[:, None], -terms.h_px.swapaxes(1, 2)]])

    # LAPACK keeps entry (i, j) at band[j, diagonal + i − j], with room for the fill that pivoting makes.
    below, above = dimension + 3 * width - 1, 4 * width - dimension - 1
    diagonal, depth = below + above, 2 * below + above + 1
    band = np.zeros((points * width, depth))
    # So the dense matrix is a view of that array, whose step from column to column is one less than a row of it.
    # `blocks[k, j, a, l, b]` is equation a at point j + 1 of interval k, by unknown b at its point l.
    steps = 3 * width * depth, width, 1, width * (depth - 1), depth - 1
    blocks = np.lib.stride_tricks.as_strided(
        band.ravel()[diagonal + dimension :], (len(path.lengths), 3, width, 4, width), np.array(steps) * band.itemsize
    )
    weights = -path.lengths[:, None, None] * INTEGRALS[1:]
    blocks[:] = weights[:, :, None, :, None] * by_interval(slopes).swapaxes(1, 2)[:, None]
    for j, a in np.ndindex(3, width):
        blocks[:, j, a, j + 1, a] += 1
        blocks[:, j, a, 0, a] -= 1

    rows, columns = np.indices((dimension, width))
    band[columns, diagonal + rows - columns] = np.c_[-np.diag(x[0]), covariance] / centre[:, None]
    rows = len(band) - dimension + np.arange(dimension)
    columns = np.r_[rows[:-1], rows[-1] if is_free else rows[0] - 1]
    band[columns, diagonal + rows - columns] = 1

    lu, pivots, status = lapack.dgbtrf(band.T, below, above, overwrite_ab=True)
    if status:
        return None
    return lambda right: lapack.dgbtrs(lu, below, above, right, pivots)[0].reshape(points, width)
