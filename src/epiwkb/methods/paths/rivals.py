"""Look for another path to the same count with less action.

Following one family outwards cannot show that another has overtaken it. So the outermost path is pushed
sideways, along the directions in which it is softest, and solved again. That is a search, and no proof.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.methods.paths import collocation
from epiwkb.methods.paths.family import Member, action_of
from epiwkb.methods.paths.hamiltonian import Hamiltonian
from epiwkb.methods.paths.mesh import Path

_DIRECTIONS = 2
_PUSHES = (1.0, -1.0, 2.0, -2.0)
"""A push of 1 would double the action, if that were quadratic."""
_ITERATIONS = 20
_DISTINCT = 0.02
"""Paths whose ends differ by less in every ln x are one."""


def unrivalled(hamiltonian: Hamiltonian, members: Sequence[Member], margin: float) -> int:
    """How many of the `members`, from the innermost on, have no rival within `margin` of their action."""
    count = len(members)
    for guess in _pushed(hamiltonian, members[-1].solution.path):
        rival: Path | None = guess
        # A rival is followed inwards for as long as it wins.
        for index in reversed(range(1, len(members))):
            rival = rival and _other_path(hamiltonian, rival, members[index])
            if not rival or action_of(hamiltonian, rival) > members[index].node.action + margin:
                break
            count = min(count, index)
    return count


def _other_path(hamiltonian: Hamiltonian, guess: Path, member: Member) -> Path | None:
    found = collocation.solve(hamiltonian, guess, member.node.level, _ITERATIONS)
    is_other = found and np.abs(np.log(found.path.x[-1] / member.solution.path.x[-1])).max() > _DISTINCT
    return found.path if found and is_other else None


def _pushed(hamiltonian: Hamiltonian, path: Path) -> Iterator[Path]:
    others = len(hamiltonian.centre) - 1
    if not others:
        return
    responses: Floats = collocation.responses(hamiltonian, path)
    # The covariance of the others' ln x at the end, given the last one's: the response to a force on each.
    responses = responses / path.x[-1, :others, None, None]
    variances, directions = np.linalg.eigh(responses[:, -1, :others])
    action = action_of(hamiltonian, path)
    for variance, direction in list(zip(variances, directions.T, strict=True))[-_DIRECTIONS:]:
        shape = np.sqrt(2 * action / abs(variance)) * np.tensordot(direction, responses, 1)
        for push in _PUSHES:
            yield Path(path.times, path.values + push * shape)
