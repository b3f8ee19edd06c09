"""The prefactor of a switch between fixed points: Eyring and Kramers' law, without detailed balance.

    rate = λ / 2π × √(det Z at the attractor / |det Z at the saddle|) × K × exp(−N S)     (Bouchet & Reygner 2016)

λ is the saddle's growth rate, and Z the Hessian of S. At a fixed point Z⁻¹ solves Lyapunov's equation. Along the
path, in the symbols of `least_action.py`,

    dZ/dt = −W − Aᵀ Z − Z A − Z B Z,     d ln K/dt = −tr A − ½ tr(B (Z + diag π)) + Σ_r u_r (exp(r·p) − 1).

The term in π is there because the jumps are even in x, and not in ξ = ln x.
Near the saddle the first equation is unstable along the path itself. But there Z is known,
since Z dξ/dt = dπ/dt, and that is imposed at every step.
"""

import math

import numpy as np
import scipy.linalg

from epiwkb.common.arrays import Floats
from epiwkb.methods.paths.hamiltonian import BareHamiltonian
from epiwkb.methods.paths.least_action import Minimum

_NEAR = 2e-3
"""The integral runs between where the path is this share of its length from each end. Nearer, the ends are felt."""
_RUN_UP = 8
"""Z is carried from so many times nearer. Its fast modes must have settled, since the slope magnifies their error."""


def log_prefactor(hamiltonian: BareHamiltonian, path: Minimum) -> float:
    """The logarithm of the rate, plus N S."""
    (first, _), (last, growth) = (_hessian_at(hamiltonian, logs) for logs in path.logs[[0, -1]])
    middles, at, lengths = (path.logs[1:] + path.logs[:-1]) / 2, path.midpoints, np.diff(path.times)
    run_up, begin, time_before = _departure(np.abs(middles - path.logs[0]).max(axis=1), lengths)
    _, left_out, time_after = _departure(np.abs(middles - path.logs[-1]).max(axis=1)[::-1], lengths[::-1])
    end = len(middles) - left_out

    d, hessian, slopes = middles.shape[1], first, []
    flows = np.block([[at.a, at.b], [-at.w, -at.a.swapaxes(1, 2)]])[run_up:end]
    half_steps = scipy.linalg.expm(flows * lengths[run_up:end, None, None] / 2)
    for step, half in enumerate(half_steps, run_up):
        hessian = _carried(hessian, half, d)
        if step >= begin:
            hessian = _with_slope(hessian, at.h_pi[step], -at.h_xi[step])
            curvature = hessian + np.diag(at.momenta[step])
            slopes.append(at.correction[step] - np.trace(at.a[step]) - (at.b[step] * curvature).sum() / 2)
        hessian = _carried(hessian, half, d)
    # Before and after, the slope dies away as the distance does.
    log_k = (
        lengths[begin:end] @ slopes
        + slopes[0] * (time_before - lengths[begin] / 2)
        + slopes[-1] * (time_after - lengths[end - 1] / 2)
    )
    determinants = np.linalg.slogdet(first).logabsdet - np.linalg.slogdet(last).logabsdet
    return float(math.log(growth / (2 * math.pi)) + determinants / 2 + log_k)


def _departure(distances: Floats, lengths: Floats) -> tuple[int, int, float]:
    """The steps at which the run-up and the integral begin, and the time in which the distance there grows by e.

    That need not be the slowest mode's, which the path may leave alone.
    """
    run_up, begin = (int(np.argmax(distances > near * distances[-1])) for near in (_NEAR / _RUN_UP, _NEAR))
    run_up = min(run_up, begin - 1)
    return run_up, begin, float(lengths[run_up:begin].sum() / math.log(distances[begin] / distances[run_up]))


def _hessian_at(hamiltonian: BareHamiltonian, logs: Floats) -> tuple[Floats, float]:
    """Z at a fixed point, and the greatest real part of an eigenvalue there."""
    x = np.exp(logs)
    terms = hamiltonian(x[None], 0 * x[None])
    covariance = scipy.linalg.solve_continuous_lyapunov(terms.h_px[0], -terms.h_pp[0])
    return np.linalg.inv(covariance / np.outer(x, x)), float(np.linalg.eigvals(terms.h_px[0]).real.max())


def _carried(hessian: Floats, flow: Floats, d: int) -> Floats:
    """The linearised flow takes δπ = Z δξ to another such plane."""
    moved = flow[:, :d] + flow[:, d:] @ hessian
    return np.linalg.solve(moved[:d].T, moved[d:].T).T


def _with_slope(hessian: Floats, velocity: Floats, force: Floats) -> Floats:
    """The nearest symmetric matrix that takes `velocity` to `force`."""
    lack, dual = force - hessian @ velocity, velocity / (velocity @ velocity)
    return hessian + np.outer(lack, dual) + np.outer(dual, lack) - (lack @ velocity) * np.outer(dual, dual)
