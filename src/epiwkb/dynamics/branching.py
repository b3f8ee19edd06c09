"""The first few cases, as a branching process: R₀, and the chance that it never dies out.

While the infected are few, each acts alone. One of type j takes the step r at the rate g_rj, and is replaced by the
offspring o_rj (see `infections.py`).

    R₀ is the spectral radius of the next-generation matrix F V⁻¹ (van den Driessche & Watmough 2002), where
        F − V = Σ_r (change of r) g_r is the growth matrix, and F is its part from new infections.
    The chance q_j that the line of one type j dies out is the least solution of Σ_r g_rj (q^o_rj − q_j) = 0.
"""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.process.system import System
from epiwkb.model.structure.infections import TRACE, Steps, hosts_of, new_cases, steps_at

_HINT = 1e-9
"""Added to every count, to see the steps that a species would allow once it is there, such as reinfection."""
_FEW, _NONLINEAR = 3, 0.1
"""So many cases may each act differently from one alone by this share."""
_STEADY = 0.1
"""The growth rate may change by this share in one e-fold, through what happens without any case."""
_CRITICAL = 1e-12
"""Of the fastest rate of a birth or a death. A growth rate that is closer to zero is rounding error."""
_OF_A_PASSAGE = 1e-3
"""A passage counts for so much less, since its gain and its loss cancel exactly. It may be far the fastest."""
_NEWTON_STEPS = 100
"""Near R₀ = 1 the root is almost double, and each step only halves the error."""
_SETTLED = 1e-14
"""A step of Newton's method that is only rounding error."""


class Branching(NamedTuple):
    """Either is None where it cannot be vouched for."""

    reproduction_number: float | None = None
    probability_major: float | None = None


def branching(system: System, infected: tuple[int, ...]) -> Branching:
    """About the state before the first cases came. They must act alone, and infect somebody, at steady rates."""
    types = _spreading(system, list(infected)) if system.is_steady else []
    possible = steps_at(system, types, system.start_counts + _HINT) if types else None
    if possible is None:
        return Branching()
    counts = _before_the_first_cases(system, types, possible)
    steps = steps_at(system, types, counts)
    if steps is None or not _is_linear(system, counts, types, steps):
        return Branching()
    # `I -> I` may be meant as a case with one offspring, or as nothing.
    is_idle = any(not any(r.change) and any(r.needs[j] for j in types) for r in system.model.reactions)
    number = None if is_idle else _reproduction_number(steps)
    return Branching(number, _probability_major(system, counts, types, steps))


def _spreading(system: System, types: list[int]) -> list[int]:
    """Those of the types that the first cases lead to, and that lead to more than one. The recovered do not."""
    while types and (steps := steps_at(system, types, system.start_counts + _HINT)) is not None:
        descent, multiplying = steps.descent(), steps.parents[steps.changes.sum(axis=1) > 0]
        spreads = descent[system.start_counts[types] > 0].any(axis=0) & descent[:, multiplying].any(axis=1)
        if spreads.all():
            return types
        types = np.compress(spreads, types).tolist()
    return []


def _before_the_first_cases(system: System, types: list[int], steps: Steps) -> Floats:
    """The start, with the steps undone that made its cases. That gives back the susceptibles, and any beds.

    Where several steps make a type, each is undone in proportion to its rate. Undoing a passage leaves its parent to
    be undone in turn, so the numbers u to undo obey u = start + (the parents that undoing u gives back).
    """
    flows = steps.rates[:, None] * steps.changes.clip(min=0) * hosts_of(steps)
    times_each = steps.rates[:, None] * (flows > 0) / flows.sum(axis=0).clip(min=TRACE)
    given_back = (steps.of_parent * steps.ends_parent[:, None]).T @ times_each
    undone = np.linalg.lstsq(np.eye(len(types)) - given_back, system.start_counts[types])[0]
    counts = (system.start_counts - times_each @ undone @ steps.others).clip(min=TRACE)
    counts[types] = TRACE
    return np.asarray(counts)


def _is_linear(system: System, counts: Floats, types: list[int], steps: Steps) -> bool:
    """Whether one case, and a few, act as the slopes say. With a rate in I^0.9, or a single bed, they do not."""
    population = counts.sum()
    for parent, species in enumerate(types):
        slopes = np.bincount(steps.reactions, steps.rates * (steps.parents == parent), len(system.changes))
        for cases in (1, _FEW):
            rates = system.rates_of_counts(counts + cases * (np.arange(len(counts)) == species))
            gain = np.where(system.changes[:, types].any(axis=1), rates - system.rates_of_counts(counts), 0)
            # In a small population the cases are themselves a share of it.
            allowed = _NONLINEAR + (cases / population if population >= 1 else 0)
            if not np.abs(gain / cases - slopes).sum() <= allowed * slopes.sum():
                return False
    return True


def _reproduction_number(steps: Steps) -> float | None:
    if (cases := new_cases(steps)) is None or not cases.any():
        return None
    infections = cases.T @ (steps.rates[:, None] * steps.of_parent)
    transitions = infections - steps.growth_matrix
    if np.linalg.eigvals(transitions).real.min() <= _rounding(steps):
        return None  # A case need never end.
    return float(np.abs(np.linalg.eigvals(infections @ np.linalg.inv(transitions))).max())


def _probability_major(system: System, counts: Floats, types: list[int], steps: Steps) -> float | None:
    """None if the background moves meanwhile, as the susceptibles do in a campaign."""
    if not np.isin(np.arange(len(types)), steps.parents).all():
        return None
    growth = _growth_rate(steps)
    if abs(growth) <= _rounding(steps):
        return 0.0
    later = steps_at(system, types, counts + system.rates_of_counts(counts) @ system.changes / abs(growth))
    if later is None or (_growth_rate(later) > 0 if growth < 0 else abs(_growth_rate(later) / growth - 1) > _STEADY):
        return None
    return float(1 - np.prod(_dying_out(steps) ** system.start_counts[types])) if growth > 0 else 0.0


def _rounding(steps: Steps) -> float:
    return float(_CRITICAL * (steps.rates * np.where(steps.is_passage, _OF_A_PASSAGE, 1)).max())


def _growth_rate(steps: Steps) -> float:
    return float(np.linalg.eigvals(steps.growth_matrix).real.max())


def _dying_out(steps: Steps) -> Floats:
    """Newton's method from zero, which rises to the least root."""
    offspring, own = steps.offspring, np.eye(steps.changes.shape[1], dtype=np.int64)
    chances = steps.of_parent.T * steps.rates / np.bincount(steps.parents, steps.rates, len(own))[:, None]
    dying_out, slopes = np.zeros(len(own)), np.zeros(offspring.shape)
    step, kind = np.nonzero(offspring)
    for _ in range(_NEWTON_STEPS):
        generating = chances @ np.prod(dying_out**offspring, axis=1)
        slopes[step, kind] = offspring[step, kind] * np.prod(dying_out ** (offspring[step] - own[kind]), axis=1)
        change = np.linalg.lstsq(own - chances @ slopes, generating - dying_out)[0]
        dying_out = np.minimum(dying_out + change, 1)
        if np.abs(change).max() < _SETTLED:
            break
    return dying_out
