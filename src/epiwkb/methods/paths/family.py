"""The optimal paths to a series of counts, outwards from the fixed point. Each starts from the one before.

Nothing here depends on N, which only decides how far out a caller goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import require_time
from epiwkb.errors import SolverFailure
from epiwkb.methods.paths import collocation, mesh, skew
from epiwkb.methods.paths.hamiltonian import Hamiltonian
from epiwkb.methods.paths.mesh import Path
from epiwkb.methods.paths.prefactor import fluctuations

_FIRST_CHANGE, _GREATEST_CHANGE, _LEAST_CHANGE = 0.1, 0.8, 0.002
"""The most that any ln x or r·p may change by from one path to the next. It grows while Newton's method converges."""
_NEAR_CONJUGATE = 0.01
"""A path that is no minimum is approached until the change is this small."""
_GROWTH = 1.6
_LONGEST_STEP = 0.3
"""In the level, over which the action and the prefactor are interpolated."""


class Node(NamedTuple):
    """What one path says of the marginal at x = exp(`level`). `slope` and `bend` are S's derivatives by the level."""

    level: float
    action: float
    slope: float
    bend: float
    log_prefactor: float
    skew: float
    """The c of `skew.py`: 0 where it is not needed, and NaN where it is not known."""
    least: float
    """The least fraction that any species has along the path."""
    stray: float
    """The furthest that any ln x is from the attractor along the path."""


@dataclass(frozen=True)
class Member:
    node: Node
    path: Path
    tangent: Floats
    """The change of its values with the level."""
    is_minimum: bool


def member(hamiltonian: Hamiltonian, path: Path, with_skew: bool = True) -> Member:
    around, responses = fluctuations(hamiltonian, path), collocation.responses(hamiltonian, path)
    x, p = path.x[-1, -1], path.p[-1, -1]
    changing, widest = hamiltonian.system.matrix.any(axis=1), skew.widest_direction(hamiltonian)
    correction = 0.0 if widest is None else np.nan
    if widest is not None and with_skew:
        correction = skew.correction(hamiltonian, path, around, responses[:-1], widest)
    node = Node(
        level=float(np.log(x)),
        action=action_of(hamiltonian, path),
        slope=float(p * x),
        bend=float((p + responses[-1, -1, -1]) * x),
        log_prefactor=around.log_prefactor,
        skew=correction,
        least=float(hamiltonian.fractions(path.x)[changing].min()),
        stray=float(np.hsplit(np.abs(path.values - hamiltonian.rest_at(path.points)), 2)[0].max()),
    )
    return Member(node, path, responses[-1], around.is_minimum)


def action_of(hamiltonian: Hamiltonian, path: Path) -> float:
    """∫ (p·dx/dt − H) dt, and the Gaussian's exponent at the start. Without seasons H should be zero, but is kept."""
    x, p = path.x, path.p
    terms, centre = hamiltonian(x, p, path.points), hamiltonian.gaussian_at(path.times[0])[0]
    return path.integral((p * terms.h_p).sum(axis=1) - terms.energy) + float(p[0] @ (x[0] - centre)) / 2


def centre(hamiltonian: Hamiltonian) -> Member:
    solution = collocation.newton(hamiltonian, mesh.resting(hamiltonian), float(np.log(hamiltonian.centre[-1])))
    if solution is None:
        raise SolverFailure("the equations for a path are singular at the fixed point")
    return member(hamiltonian, solution)


def outwards(hamiltonian: Hamiltonian, first: Member, sign: int, last: float | None = None) -> Iterator[Member]:
    """Up (`sign` 1) or down (−1), until the level `last` if one is given. It ends early where the paths do."""
    level, path, tangent, change = first.node.level, first.path, first.tangent, _FIRST_CHANGE
    had_skew = False
    while change > _LEAST_CHANGE and level != last:
        require_time()
        step = sign * min(change / _sensitivity(hamiltonian, path, tangent), _LONGEST_STEP)
        goal = level + step if last is None or sign * (last - level - step) > 0 else last
        guess = Path(path.times, path.values + (goal - level) * tangent)
        solution = collocation.solve(hamiltonian, guess, goal)
        # A path that is far from its guess belongs to another family.
        if solution is None or np.abs(solution.at(path.times) - guess.values[::3]).max() > change:
            change /= 3
            continue
        # The skew takes two more paths. Where the paths change gently, every second one is enough.
        found = member(hamiltonian, solution, with_skew=abs(step) < _LONGEST_STEP or not had_skew)
        if not found.is_minimum and change > _NEAR_CONJUGATE:
            change /= 3
            continue
        yield found
        had_skew = not np.isnan(found.node.skew)
        level, path, tangent, change = goal, found.path, found.tangent, min(_GROWTH * change, _GREATEST_CHANGE)


def _sensitivity(hamiltonian: Hamiltonian, path: Path, tangent: Floats) -> float:
    """The largest change with the level of any species' logarithm, or of any channel's r·p."""
    system, (of_log_x, of_p) = hamiltonian.system, np.hsplit(tangent, 2)
    changing = system.matrix.any(axis=1)
    of_fractions = system.matrix[changing] / system.denominator @ (path.x * of_log_x).T
    of_logs = of_fractions / hamiltonian.fractions(path.x)[changing]
    return float(max(np.abs(of_logs).max(), np.abs(of_p @ hamiltonian.jumps.T).max()))
