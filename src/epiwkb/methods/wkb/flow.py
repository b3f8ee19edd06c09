"""The equations of a ray, in two dimensions.

With π = K exp(−N S), p = ∇S and Z = ∇∇S, a ray obeys (Black & McKane 2011, sections 2.1 and 2.3)

    dx/dt    =  H_p
    dp/dt    = −H_x
    dS/dt    =  p · H_p
    d ln K/dt = −tr H_px − ½ tr(H_pp Z) + Σ_r u_r (exp(r·p) − 1)
    dZ/dt    = −(Z H_pp Z + Z H_px + H_xp Z + H_xx)

on the surface H = Σ_r w_r(x) (exp(r·p) − 1) = 0. The rates are T_r = N w_r + u_r, and (H_px)_ij is
∂²H/∂p_i∂x_j. The paper has no u. docs/methods/wkb.md derives that term.

A *point* of a ray is an array of WIDTH numbers, in the order of COLUMNS. All is in fractions of N.

See Black and McKane (2011), section 2.
"""

from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.methods.wkb.hamiltonian import CORRECTION, ENERGY, H_P, H_PP, H_PX, H_X, H_XX
from epiwkb.numerics.kernels import call, leaf

COLUMNS = ("x", "y", "p_x", "p_y", "action", "log_prefactor", "z_xx", "z_xy", "z_yy")
X, Y, P_X, P_Y, ACTION, LOG_K, Z_XX, Z_XY, Z_YY = range(9)
WIDTH = len(COLUMNS)
FIRST_STAGE: Any = np.int64(0)
"""For a plain 0, Numba would compile `slope` a second time."""

_NEWTON_STEPS = 2
"""To bring a point on to H = 0. It starts within about 1e-4, and each step squares that."""


class Flow(NamedTuple):
    """A Hamiltonian, with the scales and the scratch space that the kernels need."""

    address: int
    """Of the compiled function that fills `terms`: see `hamiltonian`."""
    constants: Floats
    species: Floats
    """Shape (species, 3). A row (a, b, c) says that a species' fraction is a + b x + c y."""
    centre: tuple[float, float]
    """The fixed point x*."""
    curvature: tuple[float, float, float]
    """xx, xy and yy of Z* = Ξ⁻¹. A *whitened* length is √(δ·Z*δ), in which the Gaussian is round."""
    clearance: float
    """The whitened distance from the fixed point to the nearest boundary."""
    spacing: float
    """The longest step, as `metric.distance` measures it."""
    individual: float
    """The fraction that one individual is, at the largest size served."""
    terms: Floats
    """Scratch, shape (TERMS,): H and its derivatives at the point last given to `slope`."""
    slopes: Floats
    """Scratch, shape (7, WIDTH): the time derivative at each Runge–Kutta stage."""


@leaf
def quadratic(xx: float, xy: float, yy: float, dx: float, dy: float) -> float:
    """δ·Mδ, for the symmetric M with these entries."""
    return xx * dx * dx + 2 * xy * dx * dy + yy * dy * dy


@leaf
def slope(flow: Flow, point: Floats, stage: int) -> None:
    """Write the right-hand sides at `point` to `flow.slopes[stage]`, and H's terms there to `flow.terms`."""
    h, out = flow.terms, flow.slopes
    call(flow.address, point, flow.constants, h)
    z_xx, z_xy, z_yy = point[Z_XX], point[Z_XY], point[Z_YY]
    pp_xx, pp_xy, pp_yy = h[H_PP], h[H_PP + 1], h[H_PP + 2]
    px_xx, px_xy, px_yx, px_yy = h[H_PX], h[H_PX + 1], h[H_PX + 2], h[H_PX + 3]

    out[stage, X], out[stage, Y] = h[H_P], h[H_P + 1]
    out[stage, P_X], out[stage, P_Y] = -h[H_X], -h[H_X + 1]
    out[stage, ACTION] = point[P_X] * h[H_P] + point[P_Y] * h[H_P + 1]

    # M = H_pp Z + H_px is the gradient of the rays' velocity field.
    m_xx = pp_xx * z_xx + pp_xy * z_xy + px_xx
    m_xy = pp_xx * z_xy + pp_xy * z_yy + px_xy
    m_yx = pp_xy * z_xx + pp_yy * z_xy + px_yx
    m_yy = pp_xy * z_xy + pp_yy * z_yy + px_yy

    # tr H_px + ½ tr(H_pp Z) = ½ (tr M + tr H_px).
    out[stage, LOG_K] = h[CORRECTION] - (m_xx + m_yy + px_xx + px_yy) / 2

    # dZ/dt = −(Z M + H_xp Z + H_xx).
    out[stage, Z_XX] = -(z_xx * m_xx + z_xy * m_yx + px_xx * z_xx + px_yx * z_xy + h[H_XX])
    out[stage, Z_XY] = -(z_xx * m_xy + z_xy * m_yy + px_xx * z_xy + px_yx * z_yy + h[H_XX + 1])
    out[stage, Z_YY] = -(z_xy * m_xy + z_yy * m_yy + px_xy * z_xy + px_yy * z_yy + h[H_XX + 2])


@leaf
def energy_drift(flow: Flow, point: Floats) -> float:
    """|H| / (p·H_pp p), at the point last given to `slope`. The divisor is the size of the terms that cancel in H."""
    h = flow.terms
    return abs(h[ENERGY]) / quadratic(h[H_PP], h[H_PP + 1], h[H_PP + 2], point[P_X], point[P_Y])


@leaf
def settle(flow: Flow, point: Floats) -> None:
    """Make H zero by Newton's method, with the change of p that is least in the norm of Ξ. That is along Z* dx/dt."""
    xx, xy, yy = flow.curvature
    for _ in range(_NEWTON_STEPS):
        slope(flow, point, FIRST_STAGE)
        velocity_x, velocity_y = flow.terms[H_P], flow.terms[H_P + 1]
        amount = flow.terms[ENERGY] / quadratic(xx, xy, yy, velocity_x, velocity_y)
        point[P_X] -= amount * (xx * velocity_x + xy * velocity_y)
        point[P_Y] -= amount * (xy * velocity_x + yy * velocity_y)
