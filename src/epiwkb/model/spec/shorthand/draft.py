"""A model while it is being written out, with where each of its entries came from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy

from epiwkb.errors import EpiwkbError, TooLarge
from epiwkb.model.spec.definitions import in_order_of_use, names_in
from epiwkb.model.spec.equations import Side
from epiwkb.model.spec.expression import parse, require_name
from epiwkb.model.spec.schema import MAX_DERIVED, MAX_PARAMETERS, MAX_REACTIONS, MAX_SPECIES, ModelFile, ReactionEntry
from epiwkb.model.spec.shorthand.classes import Classes
from epiwkb.model.spec.shorthand.layouts import Layout
from epiwkb.model.spec.timing import MAX_EVENTS, EventEntry, names_changed_by
from epiwkb.storage.documents import Document, Keys

_LIMITS = {
    "species": MAX_SPECIES,
    "reactions": MAX_REACTIONS,
    "parameters": MAX_PARAMETERS,
    "derived": MAX_DERIVED,
    "events": MAX_EVENTS,
}


class Origin(NamedTuple):
    """An entry of the file, and the group that it was repeated for."""

    keys: Keys
    group: str | None = None


@dataclass(frozen=True)
class DraftReaction:
    before: Side
    after: Side
    rate: str
    origin: Origin
    stages: str | None = None
    transmits: bool = False
    """Whether a dispersed species infects by it."""

    def change(self, species: str) -> int:
        return self.after.get(species, 0) - self.before.get(species, 0)

    @property
    def used_up(self) -> list[str]:
        return [species for species in self.before if self.change(species) < 0]

    @property
    def made(self) -> list[str]:
        return [species for species in self.after if self.change(species) > 0]


class DraftEvent(NamedTuple):
    entry: EventEntry
    origin: Origin


@dataclass
class Draft:
    """Its first sections are those of a plain model file."""

    document: Document
    written: ModelFile
    parameters: dict[str, str] = field(default_factory=dict)
    species: dict[str, str] = field(default_factory=dict)
    derived: dict[str, str] = field(default_factory=dict)
    reservoirs: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    reactions: list[DraftReaction] = field(default_factory=list)
    events: list[DraftEvent] = field(default_factory=list)

    origins: dict[str, Origin] = field(default_factory=dict)
    """Of each name."""
    shares: dict[str, float] = field(default_factory=dict)
    sizes: dict[str, str] = field(default_factory=dict)
    """Each group's share of the population, and the formula of its whole size."""
    in_groups: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each name that differs between groups, its name in each: I_adult for I."""
    layouts: dict[str, Layout] = field(default_factory=dict)
    parts: dict[str, list[str]] = field(default_factory=dict)
    """For each species with stages or dispersion, the species that it becomes. The start goes to the first."""
    generated: set[str] = field(default_factory=set)
    """The names that the file's author never sees."""
    shaping: set[str] = field(default_factory=set)
    """The parameters whose values decided what was written."""
    dispersed: dict[str, Classes] = field(default_factory=dict)
    dispersion_keys: dict[str, str] = field(default_factory=dict)
    """For each species with dispersion, its classes, and the key of the entry that gave them."""
    doubts: list[str] = field(default_factory=list)
    """Warnings, each with its place."""

    def place(self, origin: Origin, *keys: str | int) -> str:
        return self.document.place(*origin.keys, *keys) + (f" (group {origin.group})" if origin.group else "")

    def place_of(self, section: str, *keys: str | int) -> str:
        """Where in the file an entry of the plain model came from."""
        if section in ("reactions", "events") and keys and getattr(self, section):
            return self.place(getattr(self, section)[keys[0]].origin, *keys[1:])
        if section in ("parameters", "species", "derived") and keys and keys[0] in self.origins:
            return self.place(self.origins[str(keys[0])], *keys[1:])
        return self.document.place(section, *keys)

    def as_written(self, reaction: int) -> ReactionEntry | None:
        """The file's entry that a reaction of the plain model came from, if it came from one."""
        section, *keys = self.reactions[reaction].origin.keys if self.reactions else ("",)
        return self.written.reactions[int(keys[0])] if section == "reactions" else None

    @contextmanager
    def at(self, origin: Origin, *keys: str | int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise EpiwkbError(f"{self.place(origin, *keys)}: {error}") from None

    def add(self, section: dict[str, str], name: str, formula: str, origin: Origin, is_generated: bool = False) -> None:
        with self.at(origin):
            require_name(name)
            if name in self.origins:
                other = ".".join(map(str, self.origins[name].keys))
                raise ValueError(f"it needs the name '{name}', which {other} has too. Rename one of them.")
        section[name], self.origins[name] = formula, origin
        self.generated |= {name} if is_generated else set()

    def require_room(self, remedy: str, **numbers: int) -> None:
        """For so many entries in each section, before they are made."""
        for section, number in numbers.items():
            if number > _LIMITS[section]:
                what = "derived names" if section == "derived" else section
                raise TooLarge(
                    f"{self.document.name}: written out, it would have {number:,} {what}, and the limit is "
                    f"{_LIMITS[section]:,}. {remedy}"
                )

    def value_of(self, text: str, parameters: dict[str, str] | None = None) -> float:
        """Of a formula that shapes the model. It may use the `parameters` that stay fixed: by default, the draft's."""
        known = self.parameters if parameters is None else parameters
        used, waiting = {}, names_in(text)
        while waiting:
            if (name := waiting.pop()) in known and name not in used:
                used[name] = known[name]
                waiting += names_in(known[name])
        changing = {"N", "t", "time", *self.written.schedules, *self.written.species, *self.species, *self.derived}
        changing -= used.keys() - {"N"}
        changing |= {name for event in self.written.events for name in names_changed_by(event)}
        changing |= {name for event, _ in self.events for name in names_changed_by(event)}
        for name in sorted(changing.intersection(names_in(" , ".join([text, *used.values()])))):
            cause = f"'{text}' depends on N" if name == "N" else f"{name} can change during a run"
            raise ValueError(f"{cause}. Use numbers, and parameters that stay fixed.")
        # Those that are not used are there to be offered for a misspelt name.
        values: dict[str, sympy.Expr] = {name: sympy.S.One for name in known if name not in self.generated}
        for name, formula in in_order_of_use("parameters", used, self.document.place):
            values[name] = parse(formula, values)
        self.shaping |= used.keys()
        return float(parse(text, values))

    def whole_name(self, name: str) -> str:
        """I, for I_adult."""
        return next((whole for whole, names in self.in_groups.items() if name in names.values()), name)
