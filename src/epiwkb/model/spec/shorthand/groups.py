"""Begin the draft: copy a file into it, and repeat in each group whatever names none."""

from functools import partial

from epiwkb.model.spec.definitions import names_in
from epiwkb.model.spec.equations import Side, sides_of
from epiwkb.model.spec.expression import normalise
from epiwkb.model.spec.schema import ByGroup, ReactionEntry
from epiwkb.model.spec.shorthand.draft import Draft, DraftEvent, DraftReaction, Origin
from epiwkb.model.spec.shorthand.formulas import Rates, rewritten
from epiwkb.model.spec.shorthand.labels import group_called
from epiwkb.model.spec.shorthand.populations import TOTAL, read_groups, read_mixing
from epiwkb.model.spec.shorthand.scope import GROUP_SIZE, SECTIONS, Scope
from epiwkb.model.spec.timing import EventEntry, names_changed_by

_FEWER = "Use fewer groups."
_GROUPS = Origin(("groups",))


def repeat_in_groups(draft: Draft) -> None:
    population = read_groups(draft) if draft.written.groups else None
    scope = Scope(draft, read_mixing(draft) if draft.written.groups else {})
    draft.in_groups = scope.bare
    _write_definitions(draft, scope, population)
    _write_labels_and_reservoirs(draft, scope)
    _require_shared_timing(draft, scope)
    _write_reactions(draft, scope)
    for index, entry in enumerate(draft.written.events):
        _write_event(draft, scope, Origin(("events", index)), entry)
    if len(scope.groups) > 1 and not _groups_meet(draft, scope):
        draft.doubts.append(
            f"{draft.place(_GROUPS)}: no reaction involves two groups, so they never meet. In a rate, I is the group's "
            "own. Write contacts(I / n) with `mixing`, or total(I) / N if all mix alike."
        )


def _write_definitions(draft: Draft, scope: Scope, population: int | None) -> None:
    with draft.at(_GROUPS):
        if "N" in scope.bare or (scope.groups and "N" in scope.entries["derived"]):
            raise ValueError("with groups, N is the whole population. Call a group's own total something else.")
    draft.require_room(_FEWER, **{section: len(scope.plain_names(scope.entries[section])) for section in SECTIONS})
    if population and "N" not in scope.entries["parameters"]:
        draft.add(draft.parameters, "N", str(population), _GROUPS)
    for group, size in draft.sizes.items() if scope.has_sizes else ():
        draft.add(draft.parameters, scope.own(GROUP_SIZE, group), size, _GROUPS, is_generated=True)
    for section in SECTIONS:
        for key in getattr(draft.written, section):
            _write_definition(draft, scope, section, key)
    additive = scope.additive()
    for section in ("species", "derived"):
        for key in (key for key in getattr(draft.written, section) if normalise(key) in additive):
            total = " + ".join(scope.bare[normalise(key)].values())
            draft.add(draft.derived, normalise(key), total, Origin((section, key)))


def _write_definition(draft: Draft, scope: Scope, section: str, key: str) -> None:
    """An entry for one group takes that group's place in the order, so that giving one renumbers nothing."""
    name, origin, entries = normalise(key), Origin((section, key)), scope.entries[section]

    def write(name: str, formula: ByGroup, origin: Origin, group: str | None) -> None:
        with draft.at(origin):
            draft.add(getattr(draft, section), name, scope.for_group(str(formula), group), origin)

    if name not in scope.bare:
        group = scope.group_named(name)
        is_an_exception = group and name.removesuffix(f"_{group}") in scope.bare.keys() & entries.keys()
        if not is_an_exception:
            write(name, entries[name], origin, group)
        return
    with draft.at(origin):
        formulas = _by_group(draft, entries[name])
        for group, own in scope.bare[name].items():
            if own in entries:
                write(own, entries[own], Origin((section, own)), group)
            elif group in formulas or section == "species":
                write(own, formulas.get(group, "0"), Origin(origin.keys, group), group)
            else:
                raise ValueError(f"it has no value for the group {group}. Add one.")
    if (
        section == "species"
        and len(formulas) > 1
        and isinstance(start := entries[name], str)
        and "N" in names_in(start)
    ):
        draft.doubts.append(
            f"{draft.place(origin)}: every group starts with {start}, and N is the whole population. For the group's "
            f"own size, write {GROUP_SIZE}."
        )


def _by_group(draft: Draft, value: ByGroup) -> dict[str, str]:
    groups = list(draft.sizes)
    if isinstance(value, str):
        return dict.fromkeys(groups, value)
    if isinstance(value, list):
        if len(value) != len(groups):
            raise ValueError(f"it has {len(value)} values for {len(groups)} groups. Give one for each.")
        return dict(zip(groups, value, strict=True))
    formulas = {groups[group_called(label, list(draft.written.groups))]: formula for label, formula in value.items()}
    if len(formulas) < len(value):
        raise ValueError("two of its values are for the same group. Keep one.")
    return formulas


def _write_labels_and_reservoirs(draft: Draft, scope: Scope) -> None:
    with draft.at(Origin(("reservoirs",))):
        scope.require_among(map(normalise, draft.written.reservoirs), "species")
    draft.reservoirs = scope.plain_names(map(normalise, draft.written.reservoirs))
    # Those for every group come first, so that one group's own label replaces them.
    for key, label in sorted(draft.written.labels.items(), key=lambda item: normalise(item[0]) not in scope.bare):
        with draft.at(Origin(("labels", key))):
            scope.require_among([name := normalise(key)], "species", "derived")
        labelled = [name, *scope.plain_names([name])]
        draft.labels |= {each: label for each in labelled if each in draft.species or each in draft.derived}


def _require_shared_timing(draft: Draft, scope: Scope) -> None:
    formulas = {Origin(("period",)): draft.written.period or ""}
    for name, entries in draft.written.schedules.items():
        formulas |= {Origin(("schedules", name, time)): f"{time}, {value}" for time, value in entries.items()}
    for origin, text in formulas.items():
        with draft.at(origin):
            if bare := [name for name in names_in(text) if name in scope.bare]:
                raise ValueError(
                    f"{bare[0]} differs between groups, and this is for all. Make it a factor of the rate."
                )


def _write_reactions(draft: Draft, scope: Scope) -> None:
    species, read = dict.fromkeys([*scope.entries["species"], *draft.species]), []
    for index, entry in enumerate(draft.written.reactions):
        with draft.at(Origin(("reactions", index)), "reaction"):
            sides = sides_of(entry.reaction, species)
        with draft.at(Origin(("reactions", index)), "rate"):
            scope.check(entry.rate)
        read += [(entry, sides, Origin(("reactions", index), group)) for group in _groups_of_reaction(scope, *sides)]
    draft.require_room(_FEWER, reactions=len(read))
    draft.reactions = [_reaction(draft, scope, *each) for each in read]


def _groups_of_reaction(scope: Scope, before: Side, after: Side) -> list[str | None]:
    """One that names its groups is written once. Its rate's bare names are of the group that it takes from."""
    if not scope.bare.keys().isdisjoint({**before, **after}):
        return [*scope.groups]
    named = {scope.group_named(name) for name in before or after}
    return [named.pop() if len(named) == 1 else None]


def _reaction(
    draft: Draft, scope: Scope, entry: ReactionEntry, sides: tuple[Side, Side], origin: Origin
) -> DraftReaction:
    own = partial(scope.own, group=origin.group)
    before: Side = {}
    after: Side = {}
    for side, written in zip((before, after), sides, strict=True):
        for name, number in written.items():
            side[own(name)] = side.get(own(name), 0) + number
    with draft.at(origin, "rate"):
        rate = scope.for_group(entry.rate, origin.group)
    with draft.at(origin, "stages"):
        stages = entry.stages and rewritten(normalise(entry.stages), own)
    return DraftReaction(before, after, rate, origin, stages)


def _groups_meet(draft: Draft, scope: Scope) -> bool:
    rates = Rates(draft.derived)
    involved = [{*each.before, *each.after, *rates.reads(each.rate)} for each in draft.reactions]
    involved += [set(names_in(move)) for entry, _ in draft.events for move in entry.move]
    return any(len(set(map(scope.group_named, names & draft.species.keys()))) > 1 for names in involved)


def _write_event(draft: Draft, scope: Scope, origin: Origin, entry: EventEntry) -> None:
    """Its copies that wait for the same thing are one event."""
    formulas = {("when",): entry.when} | {
        (key, target): formula for key in ("set", "move") for target, formula in getattr(entry, key).items()
    }
    for keys, formula in formulas.items():
        with draft.at(origin, *keys):
            scope.check(formula)
    changed = sorted(names_changed_by(entry) - {""})
    is_repeated = any(map(scope.differs, formulas.values())) or not scope.bare.keys().isdisjoint(changed)
    copies: dict[str, EventEntry] = {}
    with draft.at(origin):
        scope.require_among(changed, "species", "parameters")
        for group in scope.groups if is_repeated else [None]:
            copy = _event_for_group(scope, entry, group)
            copies[copy.when] = _merged(copies[copy.when], copy) if copy.when in copies else copy
    draft.require_room(_FEWER, events=len(draft.events) + len(copies))
    draft.events += [DraftEvent(copy, origin) for copy in copies.values()]
    if is_repeated and len(scope.groups) > 1:
        draft.doubts += [f"{draft.place(origin)}: {doubt}" for doubt in _doubts_of_event(scope, entry, len(copies))]


def _event_for_group(scope: Scope, entry: EventEntry, group: str | None) -> EventEntry:
    def own(changes: dict[str, str]) -> dict[str, str]:
        rename = partial(scope.own, group=group)
        return {rewritten(normalise(key), rename): scope.for_group(text, group) for key, text in changes.items()}

    changes = {key: own(getattr(entry, key)) for key in entry.model_fields_set & {"set", "move"}}
    return entry.model_copy(update={"when": scope.for_group(entry.when, group), **changes})


def _merged(first: EventEntry, second: EventEntry) -> EventEntry:
    for target, formula in (second.set | second.move).items():
        if (first.set | first.move).get(target, formula) != formula:
            raise ValueError(f"each group would give '{target}' another value. Use total(), or name one group.")
    changes = {key: getattr(first, key) | getattr(second, key) for key in ("set", "move") if getattr(first, key)}
    return first.model_copy(update=changes)


def _doubts_of_event(scope: Scope, entry: EventEntry, copies: int) -> list[str]:
    """Of one that is repeated in each group, and yet changes something that is not."""
    shared = {name: formula for key, formula in entry.set.items() if (name := normalise(key)) not in scope.bare}
    if copies > 1:
        return [
            f"each group tests '{entry.when}' on its own counts, and any one then changes {name}. To test everyone "
            "together, write total(I) for I. To change it for that group alone, give it a value for each group."
            for name in list(shared)[:1]
        ]
    species = scope.plain_names(scope.entries["species"])
    return [
        f"it happens in every group, but '{name}: {formula}' is done only once. To add up over the groups, use total()."
        for name, formula in shared.items()
        if name in species and name in names_in(formula) and f"{TOTAL}(" not in formula
    ]
