"""Species that only count events, such as the cases so far.

A counter never falls, and no rate reads it. So it has no stationary distribution, yet the other
species are a Markov process without it.
"""

import copy
from dataclasses import replace

import numpy as np
import sympy

from epiwkb.model.network import Model


def counters(model: Model, keep: int | None = None) -> list[int]:
    """The counters other than `keep` that would each cost a coordinate.

    One that the other species determine, as R in a closed SIR, is free and is not listed.
    """
    changes = np.array([reaction.change for reaction in model.reactions])
    rates = [reaction.rate.xreplace(model.zero_parameters) for reaction in model.reactions]
    # A rate that is 0 / 0 as a formula may read anything.
    reads = np.array([[rate.has(count, sympy.nan, sympy.zoo) for count in model.counts] for rate in rates])
    needed = (changes.min(axis=0) < 0) | (changes.max(axis=0) == 0)
    if keep is not None:
        needed[keep] = True
    # A species is needed too if it is read by a reaction that changes a needed one.
    while (more := reads[changes[:, needed].any(axis=1)].any(axis=0) & ~needed).any():
        needed |= more
    if not changes[:, needed].any():
        return []
    rank = np.linalg.matrix_rank(changes[:, needed])
    candidates = np.flatnonzero(~needed).tolist()
    return [s for s in candidates if np.linalg.matrix_rank(np.c_[changes[:, needed], changes[:, s]]) > rank]


def without_counters(model: Model, keep: int | None = None) -> Model:
    """The model with its `counters` held at their start. Species keep their numbers."""
    held = counters(model, keep)
    if not held:
        return model
    reactions = (
        replace(reaction, change=tuple(0 if s in held else step for s, step in enumerate(reaction.change)))
        for reaction in model.reactions
    )
    reduced = copy.copy(model)
    reduced.reactions = tuple(reaction for reaction in reactions if any(reaction.change))
    reduced.held = tuple(held)
    return reduced


def with_entries(model: Model, species: int) -> Model:
    """The model with one more species, last: a counter that starts as `species` does, and adds all entries into it."""
    counted = copy.copy(model)
    counted.species = (*model.species, f"entries into {model.species[species]}")
    counted.counts = [*model.counts, sympy.Symbol(f"n{len(model.counts)}", nonnegative=True)]
    counted.starts = [*model.starts, model.counts[species]]
    counted.start_order = [*model.start_order, len(model.species)]
    counted.reactions = tuple(
        replace(reaction, needs=(*reaction.needs, 0), change=(*reaction.change, max(reaction.change[species], 0)))
        for reaction in model.reactions
    )
    return counted
