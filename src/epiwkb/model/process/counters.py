"""Species that only count events, such as the cases so far.

A counter never falls, and no rate reads it. So it has no stationary distribution, yet the other
species are a Markov process without it.
"""

import copy
from dataclasses import replace

import numpy as np
import sympy

from epiwkb.model.spec.calculus import reading
from epiwkb.model.spec.kinks import Drawn, Greatest, When
from epiwkb.model.spec.moves import rounded
from epiwkb.model.spec.network import Model, Reaction
from epiwkb.model.spec.timing import Event


def counters(model: Model, keep: int | None = None) -> list[int]:
    """The counters other than `keep` that would each cost a coordinate.

    One that the other species determine, as R in a closed SIR, is free and is not listed.
    """
    changes = np.array([reaction.change for reaction in model.reactions])
    rates = [reaction.rate.xreplace(model.zero_parameters) for reaction in model.reactions]
    # A rate that is 0 / 0 as a formula may read anything.
    reads = reading(rates, model.counts) | np.array([[rate.has(sympy.nan, sympy.zoo)] for rate in rates])
    needed = (changes.min(axis=0) < 0) | (changes.max(axis=0) == 0)
    in_events = [
        part for event in model.events for pair in event.assignments.items() for part in (*pair, event.condition)
    ]
    needed |= [any(part.has(count) for part in in_events) for count in model.counts]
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
    return holding(model, counters(model, keep))


def without_notes(model: Model) -> Model:
    """The model without the variables that no rate reads, even by way of others, and the events that set only those."""
    read = {symbol for reaction in model.reactions for symbol in reaction.propensity.free_symbols} | set(model.counts)
    while True:
        setting = [event for event in model.events if event.assignments.keys() & read]
        values = [value for event in setting for target, value in event.assignments.items() if target in read]
        more = {symbol for part in (*values, *(event.condition for event in setting)) for symbol in part.free_symbols}
        if more <= read:
            break
        read |= more
    if len(setting) == len(model.events):
        return model
    reduced = copy.copy(model)
    reduced.starts = [start.xreplace(model.variables) for start in model.starts]
    reduced.variables = {variable: start for variable, start in model.variables.items() if variable in read}
    reduced.events = tuple(
        replace(event, assignments={target: value for target, value in event.assignments.items() if target in read})
        for event in setting
    )
    return reduced


def tallies(model: Model) -> list[int]:
    """Species that never fall and are made besides the individuals, as C is in S + I -> 2 I + C. R is none."""
    changes = np.array([reaction.change for reaction in model.reactions])
    is_unread = ~reading([reaction.rate for reaction in model.reactions], model.counts).any(axis=0)
    is_extra = ((changes == 0) | ((changes > 0) & (changes <= changes.sum(axis=1, keepdims=True)))).all(axis=0)
    found = np.flatnonzero(is_extra & is_unread & changes.any(axis=0)).tolist()
    return found if np.delete(changes, found, axis=1).any() else []


def holding(model: Model, held: list[int]) -> Model:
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


def holding_all_but(model: Model, wanted: list[int]) -> Model:
    """Only the `wanted` species change, and those that are read by a reaction that changes one of them, and so on."""
    changes = np.array([reaction.change for reaction in model.reactions]) != 0
    reads = reading([reaction.propensity for reaction in model.reactions], model.counts)
    matters = np.isin(np.arange(len(model.species)), wanted)
    while (more := reads[changes[:, matters].any(axis=1)].any(axis=0) & ~matters).any():
        matters |= more
    return holding(model, np.flatnonzero(~matters).tolist())


def with_species(model: Model, name: str, start: sympy.Expr, steps: list[int]) -> Model:
    """The model with one more species, last, which no rate reads. Each reaction changes it by one of the `steps`."""
    longer = copy.copy(model)
    longer.species, longer.names = (*model.species, name), model.names.with_species(name)
    longer.counts = [*model.counts, sympy.Symbol(f"n{len(model.counts)}", nonnegative=True)]
    longer.starts = [*model.starts, start]
    longer.start_order = [*model.start_order, len(model.species)]
    longer.reactions = tuple(
        replace(reaction, needs=(*reaction.needs, 0), change=(*reaction.change, step))
        for reaction, step in zip(model.reactions, steps, strict=True)
    )
    return longer


def with_entries(model: Model, species: int) -> Model:
    """The model with one more species, last: a counter that starts as `species` does, and adds all entries into it."""
    name = f"entries into {model.species[species]}"
    return with_species_of_entries(model, name, model.counts[species], {species: 1})


def with_species_of_entries(model: Model, name: str, start: sympy.Expr, weights: dict[int, int]) -> Model:
    """The same for a sum of species, each with its weight."""
    gains = (sum(weight * each.change[species] for species, weight in weights.items()) for each in model.reactions)
    counted = with_species(model, name, start, [max(gain, 0) for gain in gains])
    counted.events = tuple(_counting(event, counted.counts, weights) for event in model.events)
    return counted


def stopped_past(model: Model, species: int, most: int) -> Model:
    """The model in which no reaction fires while `species` is over `most`."""
    stopped, room = copy.copy(model), most + 1 - model.counts[species]
    stopped.reactions = tuple(
        replace(reaction, rate=When(room, reaction.rate, 0), propensity=When(room, reaction.propensity, 0))
        for reaction in model.reactions
    )
    return stopped


def with_fading(model: Model, counter: int, rate: float) -> Model:
    """The model in which a counter loses each of its members at `rate`, and so holds the recent ones."""
    lost, fading = tuple(int(species == counter) for species in range(len(model.species))), copy.copy(model)
    formula = sympy.Float(rate) * model.counts[counter]
    reaction = Reaction(f"{model.species[counter]} ->", "", model.name, lost, tuple(-n for n in lost), formula, formula)
    fading.reactions = (*model.reactions, reaction)
    return fading


def _counting(event: Event, counts: list[sympy.Symbol], weights: dict[int, int]) -> Event:
    """What an event adds to the sum are entries too. They go to the last of the `counts`."""
    after, entries = rounded(event.assignments, counts), counts[-1]
    changed = {counts[species]: weight for species, weight in weights.items() if counts[species] in event.assignments}
    if not changed:
        return event
    gain = sympy.Add(*(weight * (after[count] - count) for count, weight in changed.items()))
    moved_in = [term for term in sympy.Add.make_args(gain) if isinstance(term, Drawn)]
    added = sympy.Add(*moved_in) if gain.has(Drawn) else Greatest(gain, 0)
    return replace(event, assignments={**event.assignments, entries: entries + added})
