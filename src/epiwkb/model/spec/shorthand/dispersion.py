"""Which species have classes of infectiousness, and which rates the classes weigh on.

Only *transmission* is weighted, so a superspreader recovers, dies and is admitted as any other case does. The names say
nothing of which reactions those are, so this goes by the rates:

    A reaction is *hastened* by a species that leads its rate and that it does not use up.
    A *carrier* is a dispersed species, or leads to one by turning into a carrier or by hastening a reaction that makes
        one. So E is, and a mosquito, and what is shed.
    But a *susceptible* is none, even if imports infect it unaided. It is used up by a hastened reaction that makes a
        carrier, and is made by no such reaction.
    Transmission uses up no carrier. It makes one, or it takes from the susceptibles for good, as a dead-end case does.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from epiwkb.errors import suggest
from epiwkb.model.spec.expression import normalise
from epiwkb.model.spec.schema import DispersionEntry
from epiwkb.model.spec.shorthand.classes import MOST_CLASSES, Classes
from epiwkb.model.spec.shorthand.draft import Draft, DraftReaction, Origin
from epiwkb.model.spec.shorthand.formulas import Rates, rewritten

FEWEST_CLASSES = 2
"""Until a question has chosen. They already give the offspring their variance and their skewness."""
_CURVED = re.compile(r"\b(exp|pow|sqrt|log|tanh)\b|\^|\*\*")
_ALIKE = 1e-9
"""A shape this near to the number of stages needs no classes."""


def read_dispersion(draft: Draft, clocks: Mapping[str, tuple[int, ...]]) -> None:
    """Set the draft's `dispersed`. `clocks` has each species' numbers of stages."""
    entries = sorted(draft.written.dispersion.items(), key=lambda item: normalise(item[0]) not in draft.in_groups)
    for key, entry in entries:
        with draft.at(Origin(("dispersion", key))):
            named = _species_named(draft, normalise(key))
        for species, group in named.items():
            with draft.at(Origin(("dispersion", key), group)):
                draft.dispersed[species] = _classes(draft, key, entry, group, clocks.get(species, (1,)))
            draft.dispersion_keys[species] = key
    draft.dispersed = {name: each for name, each in draft.dispersed.items() if each.k < each.stages - _ALIKE}


def weigh_transmission(draft: Draft, rates: Rates, weighted: Mapping[str, str]) -> None:
    """In each transmission, replace a dispersed species by the name of its `weighted` sum."""
    hastening = [_hastening(draft, rates, reaction) for reaction in draft.reactions]
    carriers, susceptibles = _roles(draft, hastening)
    transmitting: set[str] = set()
    for index, (reaction, hastened_by) in enumerate(zip(draft.reactions, hastening, strict=True)):
        made, used_up = set(reaction.made), set(reaction.used_up)
        is_dead_end = used_up & susceptibles and hastened_by & carriers and not made & susceptibles
        if used_up & carriers or not (made & carriers or is_dead_end):
            continue
        transmitting |= rates.leading(reaction.rate) & carriers
        with draft.at(reaction.origin, "rate"):
            rate = rates.weighted(reaction.rate, {name: weighted[name] for name in hastened_by & weighted.keys()})
        draft.reactions[index] = replace(
            reaction, rate=rate or reaction.rate, transmits=not rates.reads(reaction.rate).isdisjoint(weighted)
        )
    for key in dict.fromkeys(draft.dispersion_keys[species] for species in draft.dispersed):
        named = {species for species in draft.dispersed if draft.dispersion_keys[species] == key}
        with draft.at(origin := Origin(("dispersion", key))):
            if named.isdisjoint(transmitting):
                raise ValueError(
                    f"no rate of infection is in proportion to {key}, so it has no infectiousness to vary. Name the "
                    "species that infects, and write the rate as in beta * S * I / N."
                )
        wholes = set(map(draft.whole_name, named))
        if others := sorted(set(map(draft.whole_name, _same_course(draft, named, carriers) & transmitting)) - wholes):
            draft.doubts.append(
                f"{draft.place(origin)}: a case also infects while in {others[0]}, where it does not keep its "
                f"factor. So k is the dispersion of what it does in {key} alone. For the whole course, write it as "
                "one species with `stages`."
            )


def _species_named(draft: Draft, name: str) -> dict[str, str | None]:
    """Each with its group."""
    group_of = {own: group for names in draft.in_groups.values() for group, own in names.items()}
    named = list(draft.in_groups.get(name, {}).values()) or [name]
    if named[0] not in draft.species or named[0] in draft.reservoirs:
        counted = [each for each in draft.written.species if each not in draft.written.reservoirs]
        raise ValueError(f"'{name}' is not a species that is counted. {suggest(name, counted)}")
    return {species: group_of.get(species) for species in named}


def _classes(draft: Draft, key: str, entry: DispersionEntry, group: str | None, clocks: tuple[int, ...]) -> Classes:
    def value(text: str) -> float:
        return draft.value_of(
            rewritten(normalise(text), lambda name: draft.in_groups.get(name, {}).get(group or "", name))
        )

    k, number = value(entry.k), value(entry.classes) if entry.classes else FEWEST_CLASSES
    if len(clocks) > 1:
        raise ValueError(
            f"the reactions that leave {key} have different `stages`. With dispersion, give them the same."
        )
    if not k >= 1e-3:
        raise ValueError(f"k is {k:g}. Give one of at least 0.001: the smaller it is, the more superspreading.")
    if k > clocks[0] + _ALIKE:
        raise ValueError(
            f"k is {k:g}, but the time spent in {key} alone makes cases differ more than that, as k = {clocks[0]} "
            f"does. Give the reactions that leave {key} `stages: {math.ceil(k)}`, or take the dispersion out."
        )
    if number not in range(FEWEST_CLASSES, MOST_CLASSES + 1):
        raise ValueError(f"classes must be a whole number from {FEWEST_CLASSES} to {MOST_CLASSES}, or be left out.")
    return Classes(k, clocks[0], int(number))


def _hastening(draft: Draft, rates: Rates, reaction: DraftReaction) -> set[str]:
    """1 − exp(−β I) and I ^ p are infections too, though nothing leads them and they cannot be weighted."""
    others = draft.species.keys() - {*draft.reservoirs, *reaction.used_up}
    in_any_way = rates.reads(reaction.rate) & draft.dispersed.keys() if _CURVED.search(reaction.rate) else set()
    return rates.leading(reaction.rate) & others or in_any_way & others


def _roles(draft: Draft, hastening: list[set[str]]) -> tuple[set[str], set[str]]:
    """The carriers, and the susceptibles."""
    pairs = list(zip(draft.reactions, hastening, strict=True))

    def leading_to_the_dispersed(but_for: set[str]) -> set[str]:
        found = set(draft.dispersed)
        while more := {n for each, by in pairs if found & set(each.made) for n in by or each.used_up} - but_for - found:
            found |= more
        return found

    possible = leading_to_the_dispersed(but_for=set())
    infections = [each for each, by in pairs if by and each.used_up and possible & set(each.made)]
    susceptibles = {name for each in infections for name in each.used_up} - {
        n for each in infections for n in each.made
    }
    return leading_to_the_dispersed(but_for=susceptibles), susceptibles


def _same_course(draft: Draft, species: set[str], carriers: set[str]) -> set[str]:
    """The carriers that a case may have been before, or may become after."""

    def is_passage(reaction: DraftReaction) -> bool:
        return bool(carriers.intersection(reaction.used_up) and carriers.intersection(reaction.made))

    forwards = [(set(each.used_up), set(each.made)) for each in filter(is_passage, draft.reactions)]
    found: set[str] = set()
    for steps in (forwards, [(after, before) for before, after in forwards]):
        reached = set(species)
        while more := {name for start, end in steps if start & reached for name in end & carriers} - reached:
            reached |= more
        found |= reached
    return found
