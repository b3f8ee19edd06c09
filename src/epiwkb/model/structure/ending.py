"""When is a species gone for good? When it is zero, and so is every other that could restore it.

Those species are a siphon. The susceptibles can make a second one, since nobody is infected without them. That of the
infected is wanted. Every question takes its end from here: an outbreak, an extinction, and the lack of a long run.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epiwkb.errors import NoAnswer
from epiwkb.model.process.system import System
from epiwkb.model.structure.boundaries import counts_with
from epiwkb.model.structure.roles import roles_of
from epiwkb.model.structure.siphons import Species, siphons_of


class Ending(NamedTuple):
    """It is over at the first time, from `quiet_from` on, at which all of `species` are zero."""

    species: tuple[int, ...] = ()
    """If there are none, it is never over."""
    quiet_from: float = 0.0
    """The time of the last import or event that could restore them, or 0."""


NO_ENDING = Ending()


@lru_cache(maxsize=256)
def ending_of(system: System, species: int) -> Ending | None:
    """What ends all entries into `species`, or None if they need never end.

    `species` is among those that must be zero, unless it never falls, as the recovered do not. If it is a total, its
    members are.
    """
    siphons = siphons_of(system)
    must_be_gone = siphons.falling.intersection(members_of(system, species))
    if not (system.changes[:, species] < 0).any():
        must_be_gone = frozenset()

    def quiet_from(gone: Species) -> float:
        if not gone or not must_be_gone <= gone:
            return math.inf
        return max(siphons.any_fed_until(gone), siphons.fed_until(species, gone))

    gone = siphons.largest(siphons.falling)
    if quiet_from(gone) == math.inf:
        return None
    roles = roles_of(system)
    for spared in _least_like_infected_first(system):
        if spared not in gone:
            continue
        fewer = siphons.largest(gone - {spared})
        # Imports that stop are waited out. An infected class is watched, even if it stops infecting.
        may_wait = roles.susceptible[spared] or not roles.downstream[spared]
        if quiet_from(fewer) < math.inf and (may_wait or quiet_from(fewer) <= quiet_from(gone)):
            gone = fewer
    return Ending(tuple(sorted(gone)), quiet_from(gone)) if _may_all_be_zero(system, gone) else None


def infection_of(system: System, species: int) -> tuple[int, ...]:
    """Those that are all zero when no infection is left, even if imports may bring it back.

    They are the infectious of any strain, the stages on the way to those, and all else in the ending of `species`.
    """
    roles = roles_of(system)
    found, may_be_stage = roles.infectious & roles.downstream, roles.downstream & ~roles.susceptible
    lowers, raises = system.changes < 0, system.changes > 0
    while (more := lowers[raises[:, found].any(axis=1)].any(axis=0) & may_be_stage & ~found).any():
        found = found | more
    ending = ending_of(system, species) or NO_ENDING
    return tuple(sorted({*np.flatnonzero(found).tolist(), *ending.species}) or members_of(system, species))


@lru_cache(maxsize=256)
def _may_all_be_zero(system: System, gone: Species) -> bool:
    return counts_with(system, dict.fromkeys(gone, 0)) is not None


def members_of(system: System, species: int) -> list[int]:
    """The species itself, or those that it adds up."""
    total = system.model.total
    if total and species == total.species:
        return [member for member, weight in total.weights.items() if weight > 0]
    return [species]


@lru_cache(maxsize=32)
def _least_like_infected_first(system: System) -> list[int]:
    """The infected come from a contact, recover unaided, are not lost by a contact, and are made. They begin few."""
    roles, is_made = roles_of(system), np.asarray((system.changes > 0).any(axis=0))

    def likeness(each: int) -> tuple[bool, bool, bool, bool, int]:
        is_lost_by_contact = roles.susceptible[each]
        abundance = system.start_counts[each]
        return roles.downstream[each], falls_alone(system, each), not is_lost_by_contact, is_made[each], -abundance

    return sorted(siphons_of(system).falling, key=likeness)


def falls_alone(system: System, species: int) -> bool:
    """Whether it can fall while every other species that can is zero."""
    siphons = siphons_of(system)
    taking = np.flatnonzero(system.changes[:, species] < 0).tolist()
    return any(siphons.fires_until(reaction, siphons.falling - {species}) for reaction in taking)


def absorbed_with(system: System, species: int) -> list[int] | None:
    """The species, `species` first, that can all reach zero and then never return; or None."""
    ending = ending_of(system, species)
    if ending is None or ending.quiet_from or not set(members_of(system, species)) <= set(ending.species):
        return None
    gone = [species, *(each for each in ending.species if each != species)]
    return gone if _can_reach_zero(system, frozenset(gone)) else None


@lru_cache(maxsize=32)
def absorbing_species(system: System) -> list[int]:
    """An absorbing set of species that holds no smaller one, or none.

    One in which every reaction stops comes first, since the process ends there: I and not S, in a closed epidemic.
    Next comes one of the infected.
    """

    def is_still_active(gone: list[int]) -> bool:
        counts = counts_with(system, dict.fromkeys(gone, 0))
        return counts is None or bool(system.rates_of_counts(counts)[system.changes.any(axis=1)].any())

    infected = roles_of(system).downstream
    by_members: dict[Species, list[int]] = {}
    for gone in filter(None, (absorbed_with(system, species) for species in system.individuals)):
        by_members.setdefault(frozenset(gone), gone)
    least = (gone for members, gone in by_members.items() if not any(other < members for other in by_members))
    return min(least, key=lambda gone: (is_still_active(gone), not infected[gone].any(), len(gone)), default=[])


def require_recurrent(system: System, species: int) -> None:
    if gone := absorbing_species(system):
        gone = absorbed_with(system, species) or gone
        names = system.model.names.together(sorted(set(gone).intersection(system.individuals)))
        asked = system.model.names.owner(species) if species in gone else system.model.names.whole(gone[0])
        asked = f"'{asked}'" if " " in asked else asked
        raise NoAnswer(
            f"{system}: {' = '.join(names)} = 0 is an absorbing state, so the long-run distribution is "
            f"trivial. Use `epiwkb extinction --species {asked}` for the time to get there and the "
            f"quasi-stationary distribution, `epiwkb outbreak --species {asked}` for the size and the peak of one "
            "outbreak, or add immigration."
        )


@lru_cache(maxsize=256)
def _can_reach_zero(system: System, species: Species) -> bool:
    """False for a species that cannot lose its last member, as under 2 X -> X alone."""
    gone = sorted(species)
    for reaction, change in enumerate(system.changes):
        if (change[gone] <= 0).all() and change[gone].any():
            counts = counts_with(system, {s: -change[s] for s in gone})
            if counts is not None and system.rates_of_counts(counts)[reaction] > 0:
                return all(system.start_counts[s] % system.spacing(s) == 0 for s in gone)
    return False
