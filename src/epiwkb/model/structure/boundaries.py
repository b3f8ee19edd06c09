"""What happens where a count reaches zero: the states that are possible there, and overdrawn counts."""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError
from epiwkb.model.process.system import System
from epiwkb.model.spec.network import Model

_SOLVED, _INFEASIBLE = 0, 2
"""The statuses of `scipy.optimize.linprog` that are answers."""


def checked_system(model: Model, size: object, *last: int) -> System:
    """The system of `model`, refused if a rate is invalid at the start or would overdraw a count."""
    system = System(model, size, last)
    for group, members in group_sizes(system).items():
        if not members:
            raise EpiwkbError(f"{system}: the group {group} has no members. Give a larger size, or join it to another.")
    if system.seasons:
        system.seasons.require_period()
    times = system.seasons.quadrature()[0] if system.seasons else np.zeros(1)
    system.require_valid_rates(np.tile(system.start_counts[:, None], len(times)), time=times)
    for reaction, change in enumerate(system.changes):
        for species in np.flatnonzero(change < 0).tolist():
            too_few = system.counts_between(species, 0, -change[species] - 1)
            for left in {too_few[0], too_few[-1]}:
                _require_no_overdraft(system, reaction, species, left)
    return system


def require_no_negative_rate(system: System) -> None:
    """Where every species is present. A rate that is zero at the start does not show a parameter's wrong sign there."""
    if (counts := counts_with(system, {})) is not None:
        rates = system.rates_of_counts(counts)
        for reaction in np.flatnonzero(rates < 0)[:1]:
            system.require_valid_rates(counts[:, None], only=int(reaction))


def group_sizes(system: System) -> dict[str, float]:
    """Or their shares, in a model that makes no use of their sizes."""
    if not (system.model.draft.sizes and system.model.uses_size):
        return system.model.draft.shares
    formulas = [system.model.formula(text) for text in system.model.draft.sizes.values()]
    sizes = system.evaluate(formulas, system.start_counts)
    return dict(zip(system.model.draft.sizes, map(int, sizes), strict=True))


def _require_no_overdraft(system: System, reaction: int, species: int, left: int) -> None:
    anywhere = _generic_counts(system)
    anywhere[species] = left
    if not system.rates_of_counts(anywhere)[reaction] > 0:
        return
    # The rate may still vanish through a conservation law, as N - I does where S = 0.
    counts = counts_with(system, {species: left})
    if counts is not None and system.rates_of_counts(counts)[reaction] > _rounding(system, reaction):
        system.require_valid_rates(counts[:, None], only=reaction)


def _generic_counts(system: System) -> Floats:
    return np.maximum(system.start_counts, 3.0)


def _rounding(system: System, reaction: int) -> float:
    return 1e-9 * abs(float(system.rates_of_counts(_generic_counts(system))[reaction]))


def counts_with(system: System, fixed: dict[int, int]) -> Floats | None:
    """Counts that obey the conservation laws and `fixed`, with the other species present if they can be."""
    if system.dimension == len(system.matrix):
        counts = _generic_counts(system)
    else:
        inside = _deepest_state(system, fixed)
        if inside is None:
            return None
        counts = np.maximum(system.counts(inside).round(6), 0)
    counts[list(fixed)] = list(fixed.values())
    return counts


def _deepest_state(system: System, fixed: dict[int, int]) -> Floats | None:
    matrix, offset = system.matrix / system.denominator, system.offset / system.denominator
    species, rows = len(matrix), list(fixed)
    shift = np.array(list(fixed.values())) - system.start_counts[rows]
    nearest = system.start + np.linalg.lstsq(matrix[rows], shift)[0]
    counts = system.counts(nearest)
    if np.abs(counts[rows] - list(fixed.values())).max(initial=0) > 1e-3:
        return None
    if (np.delete(counts, rows) >= 3).all():
        return nearest

    from scipy.optimize import linprog  # Slow to import, and seldom needed.

    # Maximise the sum over the species of min(count, 3), and more keenly that of min(count, 0.01).
    solution = linprog(
        np.r_[np.zeros(system.dimension), -np.ones(species), -10 * np.ones(species)],
        A_ub=np.c_[-np.r_[matrix, matrix], np.eye(2 * species)],
        b_ub=np.r_[offset, offset],
        A_eq=np.c_[matrix[rows], np.zeros((len(rows), 2 * species))],
        b_eq=np.array(list(fixed.values())) - offset[rows],
        bounds=[(0, None)] * system.dimension + [(0, 3)] * species + [(0, 0.01)] * species,
    )
    if solution.status not in (_SOLVED, _INFEASIBLE):
        raise EpiwkbError(
            f"{system}: the states that its conservation laws allow could not be worked out ({solution.message}). "
            "Use smaller counts or coefficients."
        )
    return solution.x[: system.dimension] if solution.success else None
