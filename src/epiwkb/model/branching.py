"""The first few cases, as a branching process: R₀, and the chance that it never dies out.

While the infected are few, each acts alone. One of type j takes reaction r at the rate g_rj = ∂T_r/∂n_j, and is
replaced by the offspring o_rj = e_j + (the reaction's change of the infected).

    R₀ is the spectral radius of the next-generation matrix F V⁻¹ (van den Driessche & Watmough 2002), where
        F − V = Σ_r (change of r) g_r is the growth matrix, and F is its part from new infections.
    The chance q_j that the line of one type j dies out is the least solution of Σ_r g_rj (q^o_rj − q_j) = 0.
"""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.system import System

_TRACE = 1e-40
"""Of each infected type, so that a rate such as S I / (S + I) has a slope."""
_FEW, _NONLINEAR = 3, 0.1
"""So many cases may each act differently from one alone by this share."""
_NEWTON_STEPS = 100
"""At R₀ = 1 the root is double, and each step only halves the error."""


class Branching(NamedTuple):
    reproduction_number: float
    probability_major: float


def branching(system: System, infected: tuple[int, ...]) -> Branching | None:
    """About the state before the first cases came. None if they do not act alone, or infect nobody, or rates change."""
    if not system.is_steady:
        return None
    types, model = list(infected), system.model
    changes, others = system.changes[:, types], np.delete(system.changes, types, axis=1)
    # Where some reactions turn a susceptible into an infected, those alone are infections. Shedding is then a passage.
    uses_susceptible = (changes > 0).any(axis=1) & (others < 0).any(axis=1)
    infects = uses_susceptible if uses_susceptible.any() else changes.sum(axis=1) > 0

    counts = _before_the_first_cases(system, types)
    slopes = [reaction.rate.diff(model.counts[j]) for reaction in model.reactions for j in types]
    per_head = system.evaluate(slopes, counts).reshape(changes.shape) * changes.any(axis=1, keepdims=True)
    per_head[np.abs(per_head) < np.sqrt(_TRACE) * np.abs(per_head).max()] = 0  # These are due to the trace.
    reactions, parents = np.nonzero(per_head)
    offspring = changes[reactions] + np.eye(len(types), dtype=np.int64)[parents]
    if not (np.isfinite(per_head).all() and (per_head >= 0).all() and (offspring >= 0).all()):
        return None
    if not _is_linear(system, counts, types, per_head):
        return None

    new = changes[infects].clip(min=0).T @ per_head[infects]
    passages = new - changes.T @ per_head
    if not new.any() or np.linalg.eigvals(passages).real.min() <= 0:
        return None
    number = float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(passages))).max())
    if number <= 1:
        return Branching(number, 0.0)
    dying_out = _dying_out(per_head[reactions, parents], parents, offspring)
    return Branching(number, float(1 - np.prod(dying_out ** system.start_counts[types])))


def _before_the_first_cases(system: System, types: list[int]) -> Floats:
    """The start, with the reactions undone that could have made its infected. That gives back the susceptibles."""
    from scipy.optimize import nnls  # Slow to import.

    making = system.changes[(system.changes[:, types] > 0).any(axis=1)]
    times, mismatch = nnls(making[:, types].T * 1.0, system.start_counts[types] * 1.0)
    counts = (system.start_counts - (mismatch < 1e-6) * times @ making).clip(min=0)
    counts[types] = _TRACE
    return counts


def _is_linear(system: System, counts: Floats, types: list[int], per_head: Floats) -> bool:
    """Whether one case, and a few, act as the slopes say. With a rate in I^0.9, or a single bed, they do not."""
    for slopes, infected in zip(per_head.T, types, strict=True):
        for cases in (1, _FEW):
            rates = system.rates_of_counts(counts + cases * (np.arange(len(counts)) == infected))
            gain = (rates - system.rates_of_counts(counts)) * system.changes[:, types].any(axis=1)
            # In a small population the cases are themselves a share of it.
            if (
                not np.abs(gain / cases - slopes).sum()
                <= (_NONLINEAR + cases / counts.sum() * (counts.sum() >= 1)) * slopes.sum()
            ):
                return False
    return True


def _dying_out(rates: Floats, parents: Ints, offspring: Ints) -> Floats:
    """Newton's method from zero, which rises to the least root. The arguments have a row for each pair r, j."""
    own = np.eye(offspring.shape[1], dtype=np.int64)
    chances = own[:, parents] * rates / np.bincount(parents, rates, len(own))[:, None]
    dying_out = np.zeros(len(own))
    for _ in range(_NEWTON_STEPS):
        generating = chances @ np.prod(dying_out**offspring, axis=1)
        slopes = chances @ (offspring * np.prod(dying_out ** np.maximum(offspring[:, None] - own, 0), axis=2))
        dying_out = np.minimum(dying_out + np.linalg.lstsq(own - slopes, generating - dying_out)[0], 1)
    return dying_out
