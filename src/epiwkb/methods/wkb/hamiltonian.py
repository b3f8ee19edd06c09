"""H(x, p) = Σ w_r(x) (exp(r·p) − 1) in two dimensions, differentiated symbolically and compiled."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy.linalg
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.equilibria import sole_attractor
from epiwkb.dynamics.scaling import Scaling, scaling
from epiwkb.errors import SolverFailure
from epiwkb.model.process.system import System
from epiwkb.model.spec.kinks import Least
from epiwkb.model.spec.printing import NUMPY_NAMES, source
from epiwkb.numerics.kernels import call_from_python, generated

# Where each term stands in the compiled function's output. Matrices are by rows, and the symmetric
# ones hold xx, xy, yy. H_PX[i, j] is ∂²H/∂p_i∂x_j.
H_P, H_X, H_PP, H_PX, H_XX = 0, 2, 4, 7, 11
ENERGY, CORRECTION, TOTAL_RATE, LEAST_RATE, TERMS = range(14, 19)

_NEWTON_STEPS = 8
"""The search starts within a third of a standard deviation, so four reach rounding."""
_SETTLED = 1e-8
"""A last step so small shows that it has converged."""


@dataclass(frozen=True)
class Hamiltonian:
    """The compiled function, and the Gaussian from which the rays start. All is in fractions of N.

    `species` has a row (a, b, c) for each species that changes: its fraction is a + b x + c y.
    """

    address: int
    constants: Floats
    species: Floats
    centre: Floats
    covariance: Floats


def hamiltonian(system: System) -> Hamiltonian:
    split = scaling(system)
    function = generated(_source(system, split))
    constants = np.array([*split.constants, *split.offset])
    # The fixed point of w differs from that of the whole rates by O(1/N).
    point, terms = np.r_[sole_attractor(system).state / system.size, 0, 0], np.empty(TERMS)
    for _ in range(_NEWTON_STEPS):
        call_from_python(function, point, constants, terms)
        jacobian = terms[H_PX : H_PX + 4].reshape(2, 2)
        point[:2] -= (step := np.linalg.solve(jacobian, terms[H_P : H_P + 2]))
    if not (np.abs(step) < _SETTLED * point[:2]).all():
        raise SolverFailure("Newton's method did not settle on the fixed point of the leading rates")
    diffusion = terms[H_PP + np.array([[0, 1], [1, 2]])]
    species = np.c_[split.offset, system.matrix / system.denominator][system.matrix.any(axis=1)]
    covariance = scipy.linalg.solve_continuous_lyapunov(jacobian, -diffusion)
    return Hamiltonian(function.address, constants, species, point[:2], covariance)


def _source(system: System, split: Scaling) -> str:
    counts, slopes = system.model.counts, system.matrix / system.denominator
    jumps = [channel.jump for channel in system.channels]
    leading, correction = (dict(zip(jumps, part, strict=True)) for part in (split.leading, split.correction))
    # exp(r·p) − 1 stays one symbol, evaluated by expm1: p is tiny where a ray starts.
    tilts = {jump: sympy.Symbol(f"tilt{index}") for index, jump in enumerate(leading)}

    def by_p(expression: sympy.Expr, axis: int) -> sympy.Expr:
        return sympy.Add(*(jump[axis] * (1 + tilt) * expression.diff(tilt) for jump, tilt in tilts.items()))

    energy = sympy.Add(*(leading[jump] * tilt for jump, tilt in tilts.items()))
    h_p, h_x = ([derivative(energy, axis) for axis in (0, 1)] for derivative in (by_p, system.derivative))
    symmetric = (0, 0), (0, 1), (1, 1)
    terms = [
        *h_p,
        *h_x,
        *(by_p(h_p[i], j) for i, j in symmetric),
        *(system.derivative(h_p[i], j) for i in (0, 1) for j in (0, 1)),
        *(system.derivative(h_x[i], j) for i, j in symmetric),
        energy,
        sympy.Add(*(correction[jump] * tilt for jump, tilt in tilts.items())),
        sympy.Add(*leading.values()),
        reduce(Least, leading.values()),
    ]
    names = [*map(str, system.model.constants), "N", *(f"offset{index}" for index in range(len(counts)))]
    lines = [f"{name} = constants[{index}]" for index, name in enumerate(names)]
    lines += [f"n{s} = offset{s} + {b} * point[0] + {c} * point[1]" for s, (b, c) in enumerate(slopes)]
    lines += [f"{tilt} = expm1({a}.0 * point[2] + {b}.0 * point[3])" for (a, b), tilt in tilts.items()]
    lines += [f"terms[{index}] = {source(term)}" for index, term in enumerate(terms)]
    imports = f"from numpy import expm1, {', '.join(NUMPY_NAMES)}\nfrom epiwkb.numerics.stepping.lanes import when"
    header = f"{imports}\n\ndef generated(point, constants, terms):"
    return "\n    ".join([header, *lines]) + "\n"
