"""When is an outbreak over? When its species is zero, and so is every other that could restore it.

Such a set of species is a *siphon*: while all of them are zero, no reaction adds to any of them. The
susceptibles can make a second siphon, since nobody is infected without them. That of the infected is wanted.
"""

import numpy as np
import sympy

from epiwkb.model.boundaries import counts_with
from epiwkb.model.system import System


def ending_species(system: System, species: int) -> tuple[int, ...] | None:
    """The species whose absence ends all entries into `species`, or None if the entries need never end.

    `species` is among them, unless it never falls, as the recovered do not.
    """
    falling = set(np.flatnonzero((system.changes < 0).any(axis=0)).tolist())

    def is_an_end(gone: set[int]) -> bool:
        return (species in gone or species not in falling) and not _is_fed(system, species, gone)

    gone = _largest_siphon(system, falling)
    if not is_an_end(gone):
        return None

    def likeness_to_infected(each: int) -> tuple[bool, bool, int]:
        """A susceptible falls only in company, is seldom made, and is usually abundant."""
        return falls_alone(system, each), bool((system.changes[:, each] > 0).any()), -system.start_counts[each]

    # Each species that is not needed is let go.
    for spared in sorted(gone, key=likeness_to_infected):
        if spared in gone and is_an_end(fewer := _largest_siphon(system, gone - {spared})):
            gone = fewer
    is_possible = gone and counts_with(system, dict.fromkeys(gone, 0)) is not None
    return tuple(sorted(gone)) if is_possible else None


def falls_alone(system: System, species: int) -> bool:
    """Whether it can fall while every other species that can is zero."""
    others = set(np.flatnonzero((system.changes < 0).any(axis=0)).tolist()) - {species}
    taking = np.flatnonzero(system.changes[:, species] < 0).tolist()
    return not all(_is_stopped(system, reaction, others) for reaction in taking)


def _largest_siphon(system: System, among: set[int]) -> set[int]:
    while fed := {species for species in among if _is_fed(system, species, among)}:
        among = among - fed
    return among


def _is_fed(system: System, species: int, gone: set[int]) -> bool:
    count, zeros = system.model.counts[species], {system.model.counts[each]: sympy.S.Zero for each in gone}
    for event in system.model.events:
        if count in event.assignments and event.assignments[count].xreplace(zeros) not in (0, count):
            return True
    feeding = np.flatnonzero(system.changes[:, species] > 0).tolist()
    return not all(_is_stopped(system, reaction, gone) for reaction in feeding)


def _is_stopped(system: System, index: int, gone: set[int]) -> bool:
    """Whether the reaction's rate is zero wherever all of `gone` are."""
    model, reaction = system.model, system.model.reactions[index]
    if any(reaction.change[species] < 0 for species in gone):
        return True  # It would overdraw.
    zeros = dict.fromkeys((model.counts[species] for species in gone), sympy.S.Zero) | model.zero_parameters
    rate, lacking = reaction.rate.xreplace(zeros), [species for species in gone if reaction.needs[species]]
    if rate == 0 or (lacking and rate.has(sympy.nan)):
        return True
    # A rate may read a reactant through a conservation law, as N − S reads I.
    unread = (counts_with(system, {s: 0}) for s in lacking if not reaction.rate.has(model.counts[s]))
    return system.is_steady and any(
        counts is not None and system.rates_of_counts(counts)[index] == 0 for counts in unread
    )
