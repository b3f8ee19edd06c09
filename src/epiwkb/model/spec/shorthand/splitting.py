"""Split each species that has stages or dispersion into its parts, and rewrite what refers to it.

Its own name becomes the sum of the parts, so every rate reads the total.

    Stages      A wait of rate r becomes m waits of rate m r, one after another. Reactions that leave a species with the
                same m share that *clock*: it runs at the sum of their rates, and one of them is chosen at its end.
    Dispersion  Whoever enters draws a class. One reaction that makes one case becomes a reaction for each class. The
                first cases, batches and events enter a part of their own, and draw from there at once.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from epiwkb.model.spec.definitions import names_in
from epiwkb.model.spec.equations import Side
from epiwkb.model.spec.shorthand.classes import Classes
from epiwkb.model.spec.shorthand.dispersion import read_dispersion, weigh_transmission
from epiwkb.model.spec.shorthand.draft import Draft, DraftEvent, DraftReaction, Origin
from epiwkb.model.spec.shorthand.formulas import Rates, as_factor, rewritten, terms_of
from epiwkb.model.spec.shorthand.layouts import ENTERING, Layout, Part
from epiwkb.model.spec.syntax_hints import ARROW
from epiwkb.model.spec.timing import EventEntry, names_changed_by

AT_ONCE = 1e6
"""The rate of drawing a class. Nothing else happens to a case meanwhile, so it only delays it by 1e-6 units of time."""

_FEWER = "Use fewer stages, groups or classes."

Clock = tuple[str, int]
"""A species, and a number of stages."""


def split_species(draft: Draft, first_cases_draw: bool) -> None:
    """Unless the `first_cases_draw`, they all start in one class. The long run does not remember that."""
    splitter = _Splitter(draft, first_cases_draw)
    splitter.write_reactions()
    splitter.write_species()
    draft.events = [DraftEvent(splitter.event(*event), event.origin) for event in draft.events]


class _Splitter:
    def __init__(self, draft: Draft, first_cases_draw: bool) -> None:
        self._draft, self._rates = draft, Rates(dict(draft.derived))
        self._clock_of = [self._clock(reaction) for reaction in draft.reactions]
        clocks: dict[str, tuple[int, ...]] = {}
        for species, stages in sorted(set(filter(None, self._clock_of))):
            clocks[species] = (*clocks.get(species, ()), stages)
        read_dispersion(draft, clocks)
        undrawn = set(draft.dispersed) if first_cases_draw else self._entered_in_batches()
        self._layouts = draft.layouts = {
            name: Layout(name, clocks.get(name, ()), draft.dispersed.get(name), name in undrawn)
            for name in draft.species
            if name in clocks or name in draft.dispersed
        }
        more = sum(layout.size + layout.has_undrawn - 1 for layout in self._layouts.values())
        draft.require_room(_FEWER, species=len(draft.species) + more)
        for reaction, clock in zip(draft.reactions, self._clock_of, strict=True):
            self._check(reaction, clock)
        self._doubt_races()
        weigh_transmission(draft, self._rates, {name: f"{name}_weighted" for name in draft.dispersed})
        self._prefixes: dict[Classes, str] = {}
        for name, classes in draft.dispersed.items():
            self._write_classes(name, classes, Origin(("dispersion", draft.dispersion_keys[name])))

    def write_reactions(self) -> None:
        draft = self._draft
        on_clock: dict[Clock, list[DraftReaction]] = defaultdict(list)
        for reaction, clock in zip(draft.reactions, self._clock_of, strict=True):
            if clock:
                on_clock[clock].append(reaction)
        written, draft.reactions = draft.reactions, []
        number = sum(self._layouts[species].size // stages * (stages - 1) for species, stages in on_clock)
        number += sum(self._number_of_copies(*pair) for pair in zip(written, self._clock_of, strict=True))
        drawing = [layout for layout in self._layouts.values() if layout.has_undrawn]
        draft.require_room(_FEWER, reactions=number + sum(draft.dispersed[each.species].number for each in drawing))
        for reaction, clock in zip(written, self._clock_of, strict=True):
            with draft.at(reaction.origin):
                if clock in on_clock:
                    draft.reactions += self._advances(clock, on_clock.pop(clock))
                draft.reactions += self._copies(reaction, clock)
        for layout in drawing:
            before, origin = {layout.name(ENTERING): 1}, draft.origins[layout.species]
            for share, name in self._draws(layout, ENTERING):
                rate = f"{AT_ONCE:.0f} * {share} * {layout.name(ENTERING)}"
                draft.reactions.append(DraftReaction(before, {name: 1}, rate, origin))

    def write_species(self) -> None:
        draft, starts = self._draft, self._draft.species
        draft.species = {}
        for species, layout in self._layouts.items():
            names, first = [layout.name(part) for part in layout.every_part], layout.name(self._first_part(layout))
            draft.parts[species] = sorted(names, key=lambda name: name != first)
            draft.derived[species] = " + ".join(names)
        for species, start in starts.items():
            start = rewritten(start, lambda name: draft.parts.get(name, [name])[0])
            if species not in self._layouts:
                draft.species[species] = start
            for index, name in enumerate(draft.parts.get(species, ())):
                draft.add(draft.species, name, "0" if index else start, draft.origins[species], is_generated=True)

    def event(self, entry: EventEntry, origin: Origin) -> EventEntry:
        changes: dict[str, dict[str, str]] = {key: {} for key in ("set", "move") if getattr(entry, key)}
        for target, formula in entry.set.items():
            with self._draft.at(origin, "set"):
                changes["set"] |= self._settings(target, formula)
        for move, share in entry.move.items():
            changes["move"] |= dict.fromkeys(self._moves(move), share)
        return entry.model_copy(update=changes)

    def _clock(self, reaction: DraftReaction) -> Clock | None:
        with self._draft.at(reaction.origin, "stages"):
            stages = 1 if reaction.stages is None else self._draft.value_of(reaction.stages)
            if stages < 1 or stages % 1:
                raise ValueError(f"{stages:.15g} is not a whole number of 1 or more. Write one such as 3.")
            if stages == 1:
                return None
            waiting = [name for name in reaction.before if name not in self._draft.reservoirs]
            if len(waiting) > 1:
                waiting = [name for name in waiting if name in reaction.used_up]
            if len(waiting) > 1:
                waiting = [name for name in waiting if self._rates.in_proportion(reaction.rate, name, name)]
            if len(waiting) != 1 or reaction.before[waiting[0]] > 1:
                raise ValueError("stages are those of one individual's wait. Give them to a reaction such as E -> I.")
        return waiting[0], int(stages)

    def _entered_in_batches(self) -> set[str]:
        """The dispersed species that an event changes, or that a reaction makes together with another case."""
        dispersed = self._draft.dispersed
        found = {name for entry, _ in self._draft.events for name in names_changed_by(entry)}
        for reaction in self._draft.reactions:
            made = _without_catalysts(reaction, set(dispersed)).after
            if sum(number for name, number in made.items() if name in dispersed) > 1:
                found |= made.keys()
        return found & dispersed.keys()

    def _check(self, reaction: DraftReaction, clock: Clock | None) -> None:
        draft, split = self._draft, [name for name in reaction.before if name in self._layouts]
        with draft.at(reaction.origin):
            if unread := [draft.whole_name(name) for name in split if name not in self._rates.reads(reaction.rate)]:
                raise ValueError(
                    f"its rate does not depend on {unread[0]}. A rate is the whole propensity: multiply by {unread[0]}."
                )
            if clock and clock[0] in draft.dispersed and clock[0] in reaction.after:
                whole = draft.whole_name(clock[0])
                raise ValueError(
                    f"{whole} has dispersion, so only reactions that leave it may have `stages`. Take them out."
                )
        is_first_copy = reaction.origin.group in (None, *list(draft.sizes)[:1])
        if split and not clock and reaction.before == reaction.after and is_first_copy:
            draft.doubts.append(
                f"{draft.place(Origin(reaction.origin.keys))}: it changes nothing, since one who is on both sides "
                "keeps their stage. To begin the stages again, pass through another species and return at once."
            )

    def _doubt_races(self) -> None:
        """Rates of p / d and (1 − p) / d no longer send the share p one way, if each has a clock of its own."""
        draft, doubted = self._draft, set()
        first_exits: dict[str, int] = {}
        for reaction, clock in zip(draft.reactions, self._clock_of, strict=True):
            if not clock or (whole := draft.whole_name(clock[0])) in map(draft.whole_name, reaction.after):
                continue
            if first_exits.setdefault(clock[0], clock[1]) != clock[1] and whole not in doubted:
                doubted.add(whole)
                draft.doubts.append(
                    f"{draft.place(Origin(reaction.origin.keys))}: another way out of {whole} has other `stages`, so "
                    "the two race, and their shares are not those of their rates. To keep the shares, give both the "
                    f"same stages, or part the cases into two species as they enter {whole}."
                )

    def _write_classes(self, species: str, classes: Classes, origin: Origin) -> None:
        """Factors and shares are parameters, so that another k needs no other compiled code."""
        draft, layout = self._draft, self._layouts[species]
        if classes not in self._prefixes:
            whole = draft.whole_name(species)
            prefix = self._prefixes[classes] = species if whole in self._prefixes.values() else whole
            for kind, values in zip(("factor", "share"), classes.rule(), strict=True):
                for number, value in enumerate(values.tolist(), 1):
                    draft.add(draft.parameters, f"{prefix}_{kind}{number}", repr(value), origin, is_generated=True)
        terms = []
        for each in range(classes.number):
            members = " + ".join(layout.name(part) for part in layout.parts if part.infectiousness == each)
            terms.append(f"{self._prefixes[classes]}_factor{each + 1} * {as_factor(members)}")
        draft.add(draft.derived, f"{species}_weighted", " + ".join(terms), origin, is_generated=True)

    def _first_part(self, layout: Layout) -> Part:
        if layout.has_undrawn or not layout.classes:
            return ENTERING
        # At least as infectious as the mean, so that the rate equations leave the start as they would have.
        return Part(int(np.searchsorted(layout.classes.rule()[0], 1)), {})

    def _advances(self, clock: Clock, leaving: list[DraftReaction]) -> Iterator[DraftReaction]:
        (species, stages), layout = clock, self._layouts[clock[0]]
        for part in (part for part in layout.parts if part.stages[stages] < stages - 1):
            name, later = layout.name(part), part._replace(stages=part.stages | {stages: part.stages[stages] + 1})
            rate = " + ".join(self._share_of(each.rate, species, name) for each in leaving)
            yield DraftReaction({name: 1}, {layout.name(later): 1}, f"{stages} * {as_factor(rate)}", leaving[0].origin)

    def _sources(self, reaction: DraftReaction, clock: Clock | None) -> tuple[DraftReaction, dict[str, list[Part]]]:
        """The reaction without its split catalysts, and for each split species that it takes, the parts that it may."""
        reaction = _without_catalysts(reaction, self._layouts.keys() - {clock and clock[0]})
        sources = {name: self._layouts[name].parts for name in reaction.before if name in self._layouts}
        with self._draft.at(reaction.origin):
            for name in (name for name in sources if reaction.before[name] > 1):
                whole = self._draft.whole_name(name)
                raise ValueError(
                    f"{whole} has stages or dispersion, so a reaction may take only one {whole} at a time."
                )
        if clock:
            species, stages = clock
            sources[species] = [part for part in sources[species] if part.stages[stages] == stages - 1]
        return reaction, sources

    def _number_of_copies(self, reaction: DraftReaction, clock: Clock | None) -> int:
        reaction, sources = self._sources(reaction, clock)
        outcomes = self._outcomes(reaction.after, {name: parts[0] for name, parts in sources.items()}, clock)
        return math.prod(map(len, sources.values())) * len(outcomes)

    def _copies(self, reaction: DraftReaction, clock: Clock | None) -> Iterator[DraftReaction]:
        reaction, sources = self._sources(reaction, clock)
        for parts in product(*sources.values()) if reaction.before or reaction.after else ():
            taken, rate = dict(zip(sources, parts, strict=True)), reaction.rate
            names = {species: self._layouts[species].name(part) for species, part in taken.items()}
            for species, name in names.items():
                rate = self._share_of(rate, species, name)
            before = {names.get(species, species): number for species, number in reaction.before.items()}
            for share, after in self._outcomes(reaction.after, taken, clock):
                factors = [str(factor) for factor in (clock and clock[1], share) if factor]
                yield replace(
                    reaction,
                    before=before,
                    after=after,
                    rate=" * ".join([*factors, as_factor(rate) if factors else rate]),
                    stages=None,
                )

    def _outcomes(self, made: Side, taken: dict[str, Part], clock: Clock | None) -> list[tuple[str | None, Side]]:
        """The right sides that a reaction may have, each with the parameter that is its chance."""
        if clock:  # The clock that ran out begins again, even for one who only moves to another group.
            taken = taken | {clock[0]: taken[clock[0]]._replace(stages=taken[clock[0]].stages | {clock[1]: 0})}
        stays: Side = {}
        if clock and clock[0] in made:  # One of those on the right is the one who waited.
            stays = {self._layouts[clock[0]].name(taken[clock[0]]): 1}
            made = {name: left for name, number in made.items() if (left := number - (name == clock[0]))}
        entered = {name: self._entered(name, taken) for name in made if name in self._layouts}
        to_draw = [
            name for name, part in entered.items() if self._layouts[name].classes and part.infectiousness is None
        ]
        names = {name: self._layouts[name].name(part) for name, part in entered.items()}
        draws: list[tuple[str | None, dict[str, str]]] = [(None, {})]
        if sum(made[name] for name in to_draw) == 1:
            (name,) = to_draw
            draws = [(share, {name: part}) for share, part in self._draws(self._layouts[name], entered[name])]
        sides = [Counter({(names | drawn).get(name, name): n for name, n in made.items()}) for _, drawn in draws]
        return [(share, dict(Counter(stays) + side)) for (share, _), side in zip(draws, sides, strict=True)]

    def _entered(self, species: str, taken: dict[str, Part]) -> Part:
        """The first stage, but for one who was taken from the same species in another group."""
        for source, part in taken.items():
            if source != species and self._draft.whole_name(source) == self._draft.whole_name(species):
                return self._layouts[species].carried_over(part, self._layouts[source])
        return ENTERING

    def _draws(self, layout: Layout, part: Part) -> list[tuple[str, str]]:
        """For each class, the parameter that is its share, and the name of its part."""
        assert layout.classes
        prefix, classes = self._prefixes[layout.classes], range(layout.classes.number)
        return [(f"{prefix}_share{each + 1}", layout.name(part._replace(infectiousness=each))) for each in classes]

    def _share_of(self, rate: str, species: str, part: str) -> str:
        """Of the `rate` of leaving a species, what falls on one part: each member is as likely to be the one."""
        return self._rates.in_proportion(rate, species, part) or f"{as_factor(rate)} * {part} / {species}"

    def _settings(self, target: str, formula: str) -> dict[str, str]:
        """Those who are added begin their course. A count that replaces the old one begins it too."""
        if target not in self._layouts:
            return {target: formula}
        first, *others = self._draft.parts[target]
        if target not in self._rates.reads(formula):
            return {first: formula} | dict.fromkeys(others, "0")
        terms = terms_of(formula)
        if terms.count(("+", target)) != 1 or any(sign == "-" for sign, _ in terms):
            whole = self._draft.whole_name(target)
            raise ValueError(
                f"{whole} has stages or dispersion, so it is not clear whom this takes. Add to it, as in "
                f"`{whole}: {whole} + 5`, or take a share of everyone with `move: {{{whole} ->: 0.5}}`."
            )
        return {first: " + ".join(first if term == target else term for _, term in terms)}

    def _moves(self, move: str) -> list[str]:
        sides = [side.strip() for side in ARROW.split(move)]
        if len(sides) != 2 or self._layouts.keys().isdisjoint(names_in(move)):
            return [move]
        (source, target), moves = sides, []
        for part in self._layouts[source].every_part if source in self._layouts else [None]:
            taken = {} if part is None else {source: part}
            before = source if part is None else self._layouts[source].name(part)
            after = self._layouts[target].name(self._entered(target, taken)) if target in self._layouts else target
            moves.append(f"{before} -> {after}".strip())
        return moves


def _without_catalysts(reaction: DraftReaction, among: set[str]) -> DraftReaction:
    """S + I → 2 I is S → I, whichever part the infector is in."""
    kept = {name: min(reaction.before.get(name, 0), reaction.after.get(name, 0)) for name in among}
    before, after = (
        {name: left for name, number in side.items() if (left := number - kept.get(name, 0))}
        for side in (reaction.before, reaction.after)
    )
    return replace(reaction, before=before, after=after)
