"""R, the mean offspring of a case with dispersion, as the rates show it. It only sets the classes and their error.

    R = (new cases in a unit of time, at the factor 1) × (the mean time in the species)

Too large an R costs classes, and too small a one would understate their error. So it is the greatest that is found at
several times, and with as many susceptibles as there may come to be.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.process.system import System, Time
from epiwkb.model.spec.shorthand.layouts import Part
from epiwkb.model.structure.roles import roles_of
from epiwkb.model.structure.timetable import timetable_of

_LEAST_MEAN = 1.0
"""An outbreak that grew large has had about this, whatever its R."""
_MOST_MEAN = 1000.0
"""For a case that never recovers."""
_MOST_TIMES = 24
"""Of the epochs, and of the seasons: twice a month."""


@lru_cache(maxsize=32)
def mean_offspring(system: System) -> dict[str, float]:
    """For each dispersed species."""
    means = dict.fromkeys(system.model.draft.dispersed, _LEAST_MEAN)
    for time, (counts, variables) in product(_times(system), _states(system)) if means else ():
        per_head = added_by_one_more(system, counts, time, variables)
        cases = _cases_made(system, per_head)
        for name in means:
            infecting, leaving = float(cases @ by_factor(system, name, per_head)[1]), _leaving(system, name, per_head)
            if infecting > 0:
                means[name] = max(means[name], infecting / max(leaving, infecting / _MOST_MEAN))
    return means


def added_by_one_more(system: System, counts: Floats, time: Time = None, variables: Floats | None = None) -> Floats:
    """To each rate, by one more of each species. Shape (r, s)."""
    rates = system.rates_of_counts(np.c_[counts, counts[:, None] + np.eye(len(counts))], time, variables)
    rates = np.where(np.isfinite(rates), rates, 0)
    return rates[:, 1:] - rates[:, :1]


def by_factor(system: System, species: str, per_head: Floats) -> tuple[Floats, Floats]:
    """A case with the factor f adds a + b f to a rate. These are a and b, for each reaction that does not take it."""
    factors = system.model.draft.dispersed[species].rule()[0]
    least, most = (part_of(system, species, Part(each, {})) for each in (0, len(factors) - 1))
    keeps_it = (system.changes[:, [least, most]] >= 0).all(axis=1)
    slopes = (per_head[:, most] - per_head[:, least]) / (factors[-1] - factors[0])
    return keeps_it * (per_head[:, least] - slopes * factors[0]), keeps_it * slopes


def part_of(system: System, species: str, part: Part) -> int:
    return system.model.species.index(system.model.draft.layouts[species].name(part))


def _leaving(system: System, species: str, per_head: Floats) -> float:
    """One over the mean time in the species, which is that in its first stage times the stages."""
    first = part_of(system, species, Part(0, {}))
    return float(per_head[system.changes[:, first] < 0, first].sum() / system.model.draft.dispersed[species].stages)


def _cases_made(system: System, per_head: Floats) -> Floats:
    """By each reaction, if it is transmission. What is shed counts for the infections that it will cause."""
    changes, per_head = system.changes[:, system.individuals], per_head[:, system.individuals]
    uses_up = (changes < 0).any(axis=1)
    infects = (per_head * (changes >= 0))[uses_up & (changes > 0).any(axis=1)].clip(min=0).sum(axis=0)
    decays = (per_head * (changes < 0)).sum(axis=0)
    cases_a_unit = np.divide(infects, decays, out=np.ones(len(decays)), where=(infects > 0) & (decays > 0))
    return np.where(uses_up, 1, (changes * cases_a_unit).max(axis=1).clip(min=0))


def _times(system: System) -> list[float]:
    epochs = timetable_of(system).epochs
    times = [epoch.inside for epoch in epochs[:: 1 + len(epochs) // _MOST_TIMES]]
    if system.seasons:
        times += np.linspace(0, system.seasons.period, _MOST_TIMES, endpoint=False).tolist()
    return times


def _states(system: System) -> Iterator[tuple[Floats, Floats | None]]:
    """Counts and variables: at the start, with the susceptibles refilled, and as each event would leave those."""
    model = system.model
    for counts in np.unique([system.start_counts * 1.0, _refilled(system)], axis=0):
        yield counts, None
        for event in model.events:
            after = [event.assignments.get(symbol, symbol) for symbol in (*model.counts, *model.variables)]
            values = np.nan_to_num(system.evaluate(after, counts))
            yield values[: len(counts)].clip(min=0), values[len(counts) :]


def _refilled(system: System) -> Floats:
    """Each kind of susceptible has all who could become one. One that is born has at least its group's size."""
    is_susceptible, counts = roles_of(system).susceptible, system.start_counts * 1.0
    changes = system.changes[:, system.individuals]
    one_step = ((changes < 0).T @ (changes > 0)) | np.eye(changes.shape[1], dtype=bool)
    becomes = np.zeros((len(counts),) * 2, bool)
    becomes[np.ix_(system.individuals, system.individuals)] = np.linalg.matrix_power(one_step, len(one_step))
    refilled = np.where(is_susceptible, counts @ becomes, counts * ~becomes[:, is_susceptible].any(axis=1))
    is_born = (system.changes[(changes >= 0).all(axis=1)] > 0).any(axis=0)
    largest_group = system.size * max(system.model.draft.shares.values(), default=1)
    return np.where(is_susceptible & is_born, np.maximum(refilled, largest_group), refilled)
