"""Questions about a sum of counts, such as H + ICU, or I over all its stages and groups.

The sum becomes one more species, which every reaction and event keeps equal to it. That is a conservation law, so the
system has no more coordinates than before, and any method takes the total as one of them.
"""

import copy
import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.model.process.counters import with_species
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import slope, symbols_in
from epiwkb.model.spec.equations import MAX_COEFFICIENT
from epiwkb.model.spec.expression import NAME, normalise
from epiwkb.model.spec.moves import rounded
from epiwkb.model.spec.network import SIZE, Model, Total
from epiwkb.model.spec.timing import Event


class Sum(NamedTuple):
    """Σ weights[i] × (the count of species i) + offset."""

    name: str
    weights: dict[int, int]
    offset: sympy.Expr


def sum_called(model: Model, text: str) -> Sum:
    """A species, a derived name or a formula. It is refused unless it is a sum of counts."""
    name = " ".join(normalise(str(text)).split())
    if name in model.species:
        return Sum(name, {model.species.index(name): 1}, sympy.S.Zero)
    known = [*model.names.members, *map(normalise, model.derived)]
    if name in model.draft.in_groups and name in model.definition.get("derived", ()) and name not in known:
        raise EpiwkbError(f"{model.name}: {name} is not a sum of counts, so it has no total. Ask about one that is.")
    if re.fullmatch(NAME, name) and name not in (*known, *model.amounts):
        raise EpiwkbError(f"{model.name}: there is no species '{text}'. {suggest(name, known)}")
    try:
        formula = model.formula(name)
    except ValueError as error:
        raise EpiwkbError(f"{model.name}, the species: {error}") from None
    read = symbols_in(formula)
    slopes = {species: slope(formula, count) for species, count in enumerate(model.counts) if count in read}
    if not slopes:
        raise EpiwkbError(f"{model.name}: no reaction changes {name}, so it has no distribution. Pick another.")
    offset = formula.xreplace(dict.fromkeys(model.counts, sympy.S.Zero))
    is_sum = formula.is_polynomial(*(model.counts[species] for species in slopes))
    is_whole = all(weight.is_Integer and abs(weight) <= MAX_COEFFICIENT for weight in slopes.values())
    if not (is_sum and is_whole and offset.free_symbols <= {SIZE, *model.constants}):
        example = " + ".join(model.names.together(slopes)[:3])
        raise EpiwkbError(
            f"{model.name}: {name} is not a sum of counts, so it has no distribution over whole numbers. Ask about one "
            f"that is, such as {example}, or see its course with `epiwkb simulate`."
        )
    return Sum(name, {species: int(weight) for species, weight in slopes.items() if weight}, offset)


@lru_cache(maxsize=32)
def with_total_as_species(system: System, text: str) -> tuple[System, int]:
    """A system in which what `text` names is a species, and its number."""
    model, asked = system.model, sum_called(system.model, text)
    if asked.name in model.species:
        return system, model.species.index(asked.name)
    if list(asked.weights.values()) == [1] and asked.offset == 0:
        (member,) = asked.weights
        return System(_renamed(model, member, asked.name), system.size), member
    _require_a_count(system, asked)
    species, weights = len(model.species), asked.weights
    start = sympy.Add(asked.offset, *(weight * model.counts[member] for member, weight in weights.items()))
    steps = [sum(weight * each.change[member] for member, weight in weights.items()) for each in model.reactions]
    summed = with_species(model, asked.name, start, steps)
    summed.total = Total(species, weights)
    summed.events = tuple(_keeping_the_total(event, summed) for event in model.events)
    return System(summed, system.size), species


def _renamed(model: Model, species: int, name: str) -> Model:
    """A sum of one species is that species."""
    renamed = copy.copy(model)
    renamed.species = (*model.species[:species], name, *model.species[species + 1 :])
    renamed.names = replace(model.names, members=model.names.members | {name: (species,)})
    return renamed


def _keeping_the_total(event: Event, model: Model) -> Event:
    assert model.total
    counts, after = model.counts, rounded(event.assignments, model.counts)
    changed = {counts[member]: weight for member, weight in model.total.weights.items() if counts[member] in after}
    if not changed:
        return event
    total = counts[model.total.species]
    gain = sympy.Add(*(weight * (after[count] - count) for count, weight in changed.items()))
    return replace(event, assignments={**event.assignments, total: total + gain})


def _require_a_count(system: System, asked: Sum) -> None:
    """N − S is one, where S cannot pass N."""
    offset = float(system.evaluate([asked.offset], system.start_counts)[0])
    if abs(offset - round(offset)) > 1e-12 * abs(offset):
        raise EpiwkbError(f"{system}: {asked.name} is not a whole number. Ask about a sum of counts.")
    weights = np.array([asked.weights.get(species, 0) for species in range(len(system.matrix))])
    if offset >= 0 and weights.min() >= 0:
        return

    from scipy.optimize import linprog  # Slow to import, and seldom needed.

    # The least that any numbers of the reactions lead to. An event may move a count either way.
    moves = np.r_[system.changes, system.settings, -system.settings]
    least = linprog(moves @ weights, A_ub=-moves.T, b_ub=system.start_counts)
    if not least.success or offset + weights @ system.start_counts + least.fun < -0.5:
        raise EpiwkbError(f"{system}: {asked.name} could be negative, so it is no count. Ask about a sum of species.")
