"""Begin the draft: check the file's formulas, and repeat in each group whatever names none.

A *bare* name is one that differs between groups and is written without one, as I is. In a group's own copy of a formula
it becomes that group's, I_adult. A file without groups has no bare names, and is only checked and copied.
"""

import re
from collections.abc import Iterable
from functools import partial

import sympy

from epiwkb.errors import suggest
from epiwkb.model.spec.definitions import names_in
from epiwkb.model.spec.equations import Side, sides_of
from epiwkb.model.spec.expression import BUILT_IN_NAMES, NAME, normalise, parse
from epiwkb.model.spec.schema import ByGroup, ReactionEntry, formulas_in
from epiwkb.model.spec.shorthand.draft import Draft, DraftEvent, DraftReaction, Origin
from epiwkb.model.spec.shorthand.formulas import as_factor, rewritten, terms_of
from epiwkb.model.spec.shorthand.labels import group_called
from epiwkb.model.spec.shorthand.populations import CONTACTS, TOTAL, read_groups, read_mixing
from epiwkb.model.spec.timing import EventEntry, names_changed_by

_SIZE = "n"
"""Of a group, unless the file has its own use for the name."""
_SECTIONS = ("parameters", "species", "derived")
_FEWER = "Use fewer groups."
_WHOLE_MULTIPLE = re.compile(rf"(?:\d+\s*\*\s*)?({NAME})")


def repeat_in_groups(draft: Draft) -> None:
    repeater = _Repeater(draft)
    repeater.write_definitions()
    repeater.write_reactions()
    repeater.write_events()


class _Repeater:
    def __init__(self, draft: Draft) -> None:
        self._draft, written = draft, draft.written
        self._population = read_groups(draft) if written.groups else None
        self._groups = list(draft.sizes)
        self._matrices = read_mixing(draft) if written.groups else {}
        self._entries: dict[str, dict[str, ByGroup]] = {
            section: {normalise(name): value for name, value in getattr(written, section).items()}
            for section in _SECTIONS
        }
        own = [*(name for entries in self._entries.values() for name in entries), *map(normalise, written.schedules)]
        self._has_sizes = bool(self._groups) and _SIZE not in own
        self._bare = {_SIZE} if self._has_sizes else set()
        own = [*self._bare, *own]
        in_groups = (each for name in own for each in self._names_of(name).values())
        self._known = {name: sympy.Dummy() for name in (*own, "N", *BUILT_IN_NAMES, *in_groups)}
        self._check_definitions()
        self._find_bare_names()
        draft.in_groups = {name: self._names_of(name) for name in own if name in self._bare}

    def write_definitions(self) -> None:
        draft = self._draft
        numbers = {section: len(self._plain_names(self._entries[section])) for section in _SECTIONS}
        draft.require_room(_FEWER, **numbers)
        if self._population and "N" not in self._entries["parameters"]:
            draft.add(draft.parameters, "N", str(self._population), Origin(("groups",)))
        for group, size in draft.sizes.items() if self._has_sizes else ():
            draft.add(draft.parameters, f"{_SIZE}_{group}", size, Origin(("groups",)), is_generated=True)
        for section in _SECTIONS:
            for key in getattr(draft.written, section):
                self._write_definition(section, key)
        for key in (*draft.written.species, *draft.written.derived):
            if (name := normalise(key)) in self._bare and self._adds_up(name):
                section = "species" if key in draft.written.species else "derived"
                draft.add(draft.derived, name, " + ".join(draft.in_groups[name].values()), Origin((section, key)))
        reservoirs = list(map(normalise, draft.written.reservoirs))
        self._require_among(reservoirs, ("species",), Origin(("reservoirs",)))
        draft.reservoirs = self._plain_names(reservoirs)
        self._write_labels()
        for name, entries in draft.written.schedules.items():
            for time, value in entries.items():
                self._require_shared(Origin(("schedules", name, time)), f"{time}, {value}")
        self._require_shared(Origin(("period",)), draft.written.period or "")

    def write_reactions(self) -> None:
        draft, read = self._draft, []
        species = dict.fromkeys([*self._entries["species"], *draft.species])
        for index, entry in enumerate(draft.written.reactions):
            with draft.at(Origin(("reactions", index)), "reaction"):
                before, after = sides_of(entry.reaction, species)
            read.append((index, entry, before, after, self._groups_of_reaction(before, after)))
        draft.require_room(_FEWER, reactions=sum(len(groups) for *_, groups in read))
        for index, entry, before, after, groups in read:
            self._check(entry.rate, Origin(("reactions", index, "rate")))
            draft.reactions += [self._reaction(index, entry, before, after, group) for group in groups]

    def write_events(self) -> None:
        """An event's copies that wait for the same thing are one event."""
        draft = self._draft
        for index, entry in enumerate(draft.written.events):
            origin, formulas = Origin(("events", index)), [entry.when, *entry.set.values(), *entry.move.values()]
            self._check(entry.when, Origin(("events", index, "when")))
            for key, changes in (("set", entry.set), ("move", entry.move)):
                for target, formula in changes.items():
                    self._check(formula, Origin(("events", index, key, target)))
            self._require_among(sorted(names_changed_by(entry) - {""}), ("species", "parameters"), origin)
            is_repeated = any(map(self._differs, formulas)) or not self._bare.isdisjoint(names_changed_by(entry))
            copies: dict[str, EventEntry] = {}
            with draft.at(origin):
                for group in self._groups if is_repeated else [None]:
                    copy = self._event(entry, group)
                    copies[copy.when] = _merged(copies[copy.when], copy) if copy.when in copies else copy
            draft.require_room(_FEWER, events=len(draft.events) + len(copies))
            draft.events += [DraftEvent(copy, origin) for copy in copies.values()]
            if len(copies) > 1 and (shared := sorted(names_changed_by(entry) - self._bare - {""})):
                draft.doubts.append(
                    f"{draft.place(origin)}: each group tests '{entry.when}' on its own counts, and any one then "
                    f"changes {shared[0]} for all. To test everyone together, write total(I) for I. To change it for "
                    "that group alone, give it a value for each group."
                )

    def _check_definitions(self) -> None:
        for section in _SECTIONS:
            for key, value in getattr(self._draft.written, section).items():
                with self._draft.at(origin := Origin((section, key))):
                    if not isinstance(value, str) and not self._groups:
                        raise ValueError("should be a single value. For one in each group, add `groups`.")
                    if not isinstance(value, str) and self._group_named(normalise(key)):
                        raise ValueError("is one group's, so it should be a single value.")
                for formula in formulas_in(value):
                    self._check(formula, origin)

    def _find_bare_names(self) -> None:
        """Every species is one, and so is whatever is given by group, or is defined by a bare name."""
        named = {name: value for entries in self._entries.values() for name, value in entries.items()}
        candidates = {name: value for name, value in named.items() if self._groups and not self._group_named(name)}
        for name, value in candidates.items():
            has_exception = any(f"{name}_{group}" in named for group in self._groups)
            if name in self._entries["species"] or has_exception or not isinstance(value, str):
                self._bare.add(name)
        while more := {
            name for name, value in candidates.items() if name not in self._bare and self._differs(str(value))
        }:
            self._bare |= more
        with self._draft.at(Origin(("groups",))):
            if "N" in self._bare or (self._groups and "N" in self._entries["derived"]):
                raise ValueError("with groups, N is the whole population. Call a group's own total something else.")

    def _differs(self, formula: str) -> bool:
        """Whether it has a bare name outside any `total`, or a group's contacts."""
        try:
            self._for_group(formula, None)
        except ValueError:
            return True
        return False

    def _group_named(self, name: str) -> str | None:
        """adult, for I_adult."""
        return max((group for group in self._groups if name[1:].endswith(f"_{group}")), key=len, default=None)

    def _names_of(self, bare: str) -> dict[str, str]:
        return {group: f"{bare}_{group}" for group in self._groups}

    def _plain_names(self, names: Iterable[str]) -> list[str]:
        each = (self._names_of(name).values() if name in self._bare else [name] for name in names)
        return list(dict.fromkeys(name for some in each for name in some))

    def _write_definition(self, section: str, key: str) -> None:
        """An entry for one group takes that group's place in the order, so that giving one renumbers nothing."""
        draft, name, origin = self._draft, normalise(key), Origin((section, key))
        entries, group = self._entries[section], self._group_named(name)
        if name not in self._bare:
            if not (group and name.removesuffix(f"_{group}") in self._bare & entries.keys()):
                self._write(section, name, str(entries[name]), origin, group)
            return
        with draft.at(origin):
            formulas = self._by_group(entries[name])
            for group, own in draft.in_groups[name].items():
                if own in entries:
                    self._write(section, own, str(entries[own]), Origin((section, own)), group)
                elif group in formulas or section == "species":
                    self._write(section, own, formulas.get(group, "0"), Origin(origin.keys, group), group)
                else:
                    raise ValueError(f"it has no value for the group {group}. Add one.")

    def _write(self, section: str, name: str, formula: str, origin: Origin, group: str | None) -> None:
        with self._draft.at(origin):
            self._draft.add(getattr(self._draft, section), name, self._for_group(formula, group), origin)

    def _by_group(self, value: ByGroup) -> dict[str, str]:
        if isinstance(value, str):
            return dict.fromkeys(self._groups, value)
        if isinstance(value, list):
            if len(value) != len(self._groups):
                raise ValueError(f"it has {len(value)} values for {len(self._groups)} groups. Give one for each.")
            return dict(zip(self._groups, value, strict=True))
        labels = list(self._draft.written.groups)
        formulas = {self._groups[group_called(label, labels)]: formula for label, formula in value.items()}
        if len(formulas) < len(value):
            raise ValueError("two of its values are for the same group. Keep one.")
        return formulas

    def _adds_up(self, name: str, depth: int = 0) -> bool:
        """Whether its sum over the groups means something: it does for H + ICU, and not for I / n."""
        if name not in self._entries["derived"]:
            return name in self._entries["species"] or (name == _SIZE and self._has_sizes)
        terms = [
            _WHOLE_MULTIPLE.fullmatch(term) for _, term in terms_of(normalise(str(self._entries["derived"][name])))
        ]
        return depth < 4 and all(term and self._adds_up(term[1], depth + 1) for term in terms)

    def _write_labels(self) -> None:
        draft = self._draft
        for key, label in sorted(draft.written.labels.items(), key=lambda item: normalise(item[0]) not in self._bare):
            self._require_among([name := normalise(key)], ("species", "derived"), Origin(("labels", key)))
            labelled = [name, *draft.in_groups.get(name, {}).values()]
            draft.labels |= {each: label for each in labelled if each in draft.species or each in draft.derived}

    def _groups_of_reaction(self, before: Side, after: Side) -> list[str | None]:
        """One that names its groups is written once. Its rate's bare names are of the group that it takes from."""
        if not self._bare.isdisjoint({**before, **after}):
            return [*self._groups]
        named = {self._group_named(name) for name in before or after}
        return [named.pop() if len(named) == 1 else None]

    def _reaction(
        self, index: int, entry: ReactionEntry, before: Side, after: Side, group: str | None
    ) -> DraftReaction:
        sides: list[Side] = [{}, {}]
        for side, written in zip(sides, (before, after), strict=True):
            for name, number in written.items():
                own = self._own(name, group)
                side[own] = side.get(own, 0) + number
        origin = Origin(("reactions", index), group)
        with self._draft.at(origin, "rate"):
            rate = self._for_group(entry.rate, group)
        with self._draft.at(origin, "stages"):
            stages = entry.stages and rewritten(normalise(entry.stages), partial(self._own, group=group))
        return DraftReaction(sides[0], sides[1], rate, origin, stages)

    def _event(self, entry: EventEntry, group: str | None) -> EventEntry:
        def own(changes: dict[str, str]) -> dict[str, str]:
            rename = partial(self._own, group=group)
            return {rewritten(normalise(key), rename): self._for_group(text, group) for key, text in changes.items()}

        changes = {key: own(getattr(entry, key)) for key in entry.model_fields_set & {"set", "move"}}
        return entry.model_copy(update={"when": self._for_group(entry.when, group), **changes})

    def _for_group(self, formula: str, group: str | None) -> str:
        sums = {name: partial(self._sum, name, group) for name in self._matrices}
        return rewritten(normalise(formula), partial(self._own, group=group), sums)

    def _own(self, name: str, group: str | None) -> str:
        if name in self._bare and group is None:
            raise ValueError(f"{name} differs between groups. Write {name}_{self._groups[0]}, or total({name}).")
        return f"{name}_{group}" if name in self._bare else name

    def _sum(self, function: str, group: str | None, argument: str) -> str:
        """Σⱼ Cᵢⱼ xⱼ, where i is the `group`."""
        if group is None and function != TOTAL:
            raise ValueError(f"{function}() differs between groups, and this belongs to no one group.")
        weights = self._matrices[function][self._groups.index(group) if group else 0].tolist()
        terms = [
            f"{'' if weight == 1 else f'{weight:.15g} * '}{as_factor(self._for_group(argument, other))}"
            for other, weight in zip(self._groups, weights, strict=True)
            if weight
        ]
        return f"({' + '.join(terms) or 0})"

    def _check(self, formula: str, origin: Origin) -> None:
        """So that a fault is shown in the author's own text."""
        with self._draft.at(origin):
            if CONTACTS not in self._matrices and re.search(rf"\b{CONTACTS}\s*\(", formula):
                raise ValueError(f"{CONTACTS}() needs a matrix. Add `mixing: {{{CONTACTS}: FILE}}`, beside `groups`.")
            parse(formula, self._known, self._matrices)

    def _require_among(self, names: list[str], sections: tuple[str, ...], origin: Origin) -> None:
        written = [name for section in sections for name in self._entries[section]]
        known = dict.fromkeys([*written, *self._plain_names(written)])
        with self._draft.at(origin):
            for name in (name for name in names if name not in known):
                raise ValueError(f"'{name}' is not among the {' or '.join(sections)}. {suggest(name, known)}")

    def _require_shared(self, origin: Origin, text: str) -> None:
        with self._draft.at(origin):
            for name in self._bare.intersection(names_in(text)):
                raise ValueError(
                    f"{name} differs between groups, and this is one for all. Make it a factor of the rate."
                )


def _merged(first: EventEntry, second: EventEntry) -> EventEntry:
    for target, formula in (second.set | second.move).items():
        if (first.set | first.move).get(target, formula) != formula:
            raise ValueError(f"each group would give '{target}' another value. Use total(), or name one group.")
    changes = {key: getattr(first, key) | getattr(second, key) for key in ("set", "move") if getattr(first, key)}
    return first.model_copy(update=changes)
