"""The first few cases, as a branching process: R₀, and the chance that it never dies out.

While the infected are few, each acts alone. One of type j takes reaction r at the rate g_rj = ∂T_r/∂n_j, and is
replaced by the offspring o_rj = e_j + (the reaction's change of the infected).

    R₀ is the spectral radius of the next-generation matrix F V⁻¹ (van den Driessche & Watmough 2002), where
        F − V = Σ_r (change of r) g_r is the growth matrix, and F is its part from new infections.
    The chance q_j that the line of one type j dies out is the least solution of Σ_r g_rj (q^o_rj − q_j) = 0.
"""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.system import System

_TRACE = 1e-40
"""Of each infected type, so that a rate such as S I / (S + I) has a slope."""
_NEWTON_STEPS = 100
"""At R₀ = 1 the root is double, and each step only halves the error."""


class Branching(NamedTuple):
    reproduction_number: float
    probability_major: float


def branching(system: System, infected: tuple[int, ...]) -> Branching | None:
    """About the state before the first cases came. None if they do not act alone, or infect nobody."""
    types, model = list(infected), system.model
    changes, others = system.changes[:, types], np.delete(system.changes, types, axis=1)
    multiplies = changes.sum(axis=1) > 0
    # Where some reactions use up a susceptible, those alone are infections. Shedding is then a passage.
    uses_susceptible = multiplies & (others < 0).any(axis=1)
    infects = uses_susceptible if uses_susceptible.any() else multiplies

    counts = _before_the_first_cases(system, types, infects)
    slopes = [reaction.rate.diff(model.counts[j]) for reaction in model.reactions for j in types]
    per_head = system.evaluate(slopes, counts).reshape(changes.shape) * changes.any(axis=1, keepdims=True)
    per_head[np.abs(per_head) < np.sqrt(_TRACE) * np.abs(per_head).max()] = 0  # These are due to the trace.
    reactions, parents = np.nonzero(per_head)
    offspring = changes[reactions] + np.eye(len(types), dtype=np.int64)[parents]
    if not (np.isfinite(per_head).all() and (per_head >= 0).all() and (offspring >= 0).all()):
        return None

    new = changes[infects].T @ per_head[infects]
    passages = -changes[~infects].T @ per_head[~infects]
    if not new.any() or np.linalg.eigvals(passages).real.min() <= 0:
        return None
    number = float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(passages))).max())
    if number <= 1:
        return Branching(number, 0.0)
    dying_out = _dying_out(per_head[reactions, parents], parents, offspring)
    return Branching(number, float(1 - np.prod(dying_out ** system.start_counts[types])))


def _before_the_first_cases(system: System, types: list[int], infects: Flags) -> Floats:
    """The start, with the infected given back to the susceptibles of their conserved total, in proportion."""
    counts = system.start_counts * 1.0
    counts[types] = _TRACE
    is_susceptible = (system.changes[infects] < 0).any(axis=0) & ~np.isin(np.arange(len(counts)), types)
    for law in system.conservation_laws():
        members = is_susceptible & (law != 0)
        if present := law[members] @ counts[members]:
            counts[members] *= 1 + law @ (system.start_counts - counts) / present
    return counts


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
