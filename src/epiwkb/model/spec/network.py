"""A reaction network, checked and in symbols."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import sympy

from epiwkb.errors import EpiwkbError, TooLarge, suggest
from epiwkb.model.observed.series import ObservationEntry, Series, read_series
from epiwkb.model.spec.definitions import in_order_of_use, names_in
from epiwkb.model.spec.equations import sides_of
from epiwkb.model.spec.expression import (
    BUILT_IN_NAMES,
    MAX_LENGTH,
    TIME,
    normalise,
    number,
    parse,
    require_name,
    system_size,
)
from epiwkb.model.spec.kinks import Guarded, Least
from epiwkb.model.spec.printing import varies
from epiwkb.model.spec.schema import MAX_PARAMETERS, ModelFile, ReactionEntry
from epiwkb.model.spec.shorthand.expansion import expanded
from epiwkb.model.spec.shorthand.formulas import MAX_WRITTEN_OUT
from epiwkb.model.spec.shorthand.names import Names
from epiwkb.model.spec.syntax_hints import require_reaction_entries
from epiwkb.model.spec.timing import Reader, names_changed_by, read_events, read_schedule
from epiwkb.model.uncertain.ranges import Range, read_range
from epiwkb.storage.documents import Document

MAX_TERMS, TERMS_A_SPECIES = 20_000, 1000
"""In all of a model's expressions: the greater of the first, and of the second times its species."""

SIZE = sympy.Symbol("N", positive=True)


class _TooManyTerms(ValueError):
    pass


class Total(NamedTuple):
    """A species that is a sum of others, with a whole weight for each member. See `model.process.totals`."""

    species: int
    weights: dict[int, int]


@dataclass(frozen=True)
class Reaction:
    """`needs` and `change` have an entry for each species: how many it takes, and the net gain.

    `text` and `rate_text` are as the file has them, and so are the same for its copies in other groups and stages.
    """

    text: str
    rate_text: str
    place: str
    needs: tuple[int, ...]
    change: tuple[int, ...]
    rate: sympy.Expr
    """The formula as written, which is what derivatives are taken of."""
    propensity: sympy.Expr
    """What is evaluated: the formula, but zero where a reactant is lacking and it gives 0 / 0 or the like."""


class Model:
    """A reaction network with values for its parameters. Get one from `load_model`.

    In expressions species i is the symbol `n<i>` and parameter j is `k<j>`. A parameter that is
    defined by others, or by N, is replaced by its definition, and so are reservoirs and derived names.
    The time is `t`, and schedule i is `s<i>`. A parameter or a reservoir that an event sets is a *variable*, `v<i>`.

    Its species and reactions are those of the `plain` file, in which groups, stages and dispersion are written out.
    `definition` is the file as it was written, and `names` leads back to the names in that.
    """

    def __init__(self, document: Document, first_cases_draw: bool = True) -> None:
        self.document = document
        self.name = document.name
        require_reaction_entries(document)
        written = document.validate(ModelFile)
        self.definition = written.model_dump(exclude_defaults=True)
        self.plain, self.draft = expanded(document, written, first_cases_draw)
        file = self.plain
        self._longest = MAX_LENGTH if file is written else MAX_WRITTEN_OUT
        self.time_unit = file.time_unit
        self.default_size: int | None = None
        self.parameters: dict[str, float] = {}
        self.constants: list[sympy.Symbol] = []
        self.held: tuple[int, ...] = ()
        """Counters that are held at their start: see `model.process.counters`."""
        self.total: Total | None = None
        self._names: dict[str, sympy.Expr] = {"N": SIZE}
        self.variables: dict[sympy.Symbol, sympy.Expr] = {}
        """Each with its value at the start."""
        self._terms = -2 * sum(map(len, file.schedules.values()))  # A schedule's numbers have a limit of their own.
        self._set_by_events = {name for event in file.events for name in names_changed_by(event)}
        self._settable: dict[str, sympy.Symbol] = {}
        own = set(map(normalise, (*file.parameters, *file.species, *file.derived, *file.schedules)))
        self._built_in = {name: meaning for name, meaning in BUILT_IN_NAMES.items() if name not in own}
        self.clocks = [TIME, *(sympy.Symbol(f"s{index}", real=True) for index in range(len(file.schedules)))]
        """The time, and the schedules."""
        for name, symbol in zip(file.schedules, self.clocks[1:], strict=True):
            with self._at("schedules", name):
                self._declare(name, symbol)
        self._read_parameters(file)
        self._read_species(file)
        self._read_derived()
        self.names = Names.of(self.draft, self.species, list(map(normalise, file.species)))
        self.amounts = {name: self._names[name] for name in self.names.amounts}
        """Every species and reservoir, in the file's order. With groups, the totals come first."""
        self.derived = {name: self._names[normalise(name)] for name in self.names.derived(file.derived)}
        self._reactants = dict.fromkeys(map(normalise, file.species))
        self.reactions = tuple(self._read_reaction(*entry) for entry in enumerate(file.reactions))
        self._read_timing(file)
        self.labels = {self._labelled(name): " ".join(label.split()) for name, label in file.labels.items()}
        """What a summary calls those in a species."""
        self.uncertain = dict(self._read_range(name, text) for name, text in file.uncertain.items())
        self.observations = {name: self._read_series(name, entry) for name, entry in file.observations.items()}

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.species)}; {len(self.reactions)} reactions>"

    def with_parameters(self, values: Mapping[str, Any]) -> "Model":
        """The same network with some parameters changed. Those are then known, and any that they define follow."""
        if not values:
            return self
        parameters = dict(self.definition.get("parameters", {}))
        spelling = {normalise(name): name for name in parameters if name != "N"}
        by_group = {own for whole in spelling for own in self.names.in_each_group(whole)}
        # A value for every group comes first, so that one for a single group is an exception to it.
        for name, value in sorted(values.items(), key=lambda item: normalise(item[0]) in by_group):
            if (key := normalise(name)) not in self.settable:
                remedy = "Give it as the size." if name == "N" else suggest(name, self.settable)
                raise EpiwkbError(f"{self.name}: there is no parameter '{name}' to set. {remedy}")
            for exception in spelling.keys() & self.names.in_each_group(key):
                del parameters[spelling[exception]]
            try:
                parameters[spelling.get(key, key)] = repr(number(value))
            except ValueError as error:
                raise EpiwkbError(f"{self.name}, the value set for {name}: {error}") from None
        if self.document.with_values:
            kept = self.document.guesses.keys() - set(map(normalise, values))
            return Model(self.document.with_values({name: parameters[name] for name in parameters.keys() - kept}))
        known = {each for name in map(normalise, values) for each in (name, *self.names.in_each_group(name))}
        uncertain = {name: text for name, text in self.plain.uncertain.items() if normalise(name) not in known}
        return self.with_sections(parameters=parameters, uncertain=uncertain)

    @cached_property
    def settable(self) -> list[str]:
        """The parameters that a user may give a value: the file's own, and each of those in each group."""
        written = [normalise(name) for name in self.definition.get("parameters", {}) if name != "N"]
        return list(dict.fromkeys([*written, *(own for name in written for own in self.names.in_each_group(name))]))

    def require_settable(self, name: str) -> str:
        """Its name as the model spells it. Raises ValueError, with a remedy."""
        if normalise(name) not in self.settable:
            remedy = "Use --vary for the size." if name == "N" else suggest(name, self.settable)
            raise ValueError(f"there is no parameter '{name}'. {remedy}")
        return normalise(name)

    def with_starts(self, counts: Mapping[int, int]) -> "Model":
        """The same network with some species, by their numbers, starting from other counts."""
        spelling = {normalise(name): name for name in self.definition["species"]}
        names = (self.names.owner(species) for species in counts)
        given = {spelling.get(name, name): str(count) for name, count in zip(names, counts.values(), strict=True)}
        return self.with_sections(species=self.definition["species"] | given)

    def with_sections(self, **sections: Any) -> "Model":
        """The model of the file with some of its sections replaced."""
        return Model(replace(self.document, data=self.definition | sections))

    def provenance(self) -> dict[str, Any]:
        """What a result must carry for the model to be rebuilt: `model` is a model file's content."""
        return {"model_name": self.name, "model": self.definition, "parameters": self.own_parameters}

    def index(self, species: str) -> int:
        """Of a species that a start can be given to. For a question's subject, see `model.process.totals`."""
        name = normalise(species)
        if name in self.names.owners:
            return self.species.index(self.draft.parts.get(name, [name])[0])
        if name in self.names.members or name in self.derived:
            members = self.names.owners_of(self.counts.index(n) for n in self.counts if self.formula(name).has(n))
            raise EpiwkbError(f"{self.name}: {name} is a total. Name a part of it. {suggest('', members)}")
        if name in self.amounts:
            raise EpiwkbError(f"{self.name}: no reaction changes {name}, so it has no distribution. Pick another.")
        raise EpiwkbError(f"{self.name}: there is no species '{species}'. {suggest(species, self.names.members)}")

    def formula(self, text: str) -> sympy.Expr:
        """Of a formula in the model's names. Raises ValueError, with a remedy."""
        return parse(text, ChainMap(self._names, self._built_in))

    def place(self, section: str, *keys: str | int) -> str:
        """Where the file has what the `plain` one has at these keys."""
        return self.draft.place_of(section, *keys)

    @property
    def own_parameters(self) -> dict[str, float]:
        """Without those that dispersion adds."""
        return {name: value for name, value in self.parameters.items() if name not in self.draft.generated}

    @property
    def uses_size(self) -> bool:
        """Whether the process depends on N."""
        timing = [*self.variables.values(), *(value for each in self.schedules for value in each.values)]
        timing += [part for event in self.events for part in (event.condition, *event.assignments.values())]
        return any(part.has(SIZE) for part in (*self.starts, *timing, *(reaction.rate for reaction in self.reactions)))

    @property
    def zero_parameters(self) -> dict[sympy.Symbol, sympy.Expr]:
        """To put into a rate, so that what such a parameter turns off is gone from the formula."""
        return {k: sympy.S.Zero for k, value in zip(self.constants, self.parameters.values(), strict=True) if not value}

    @property
    def is_from_sbml(self) -> bool:
        return self.document.with_values is not None

    @contextmanager
    def _at(self, section: str, *keys: str | int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            kind = TooLarge if isinstance(error, _TooManyTerms) else EpiwkbError
            raise kind(f"{self.place(section, *keys)}: {error}") from None

    def _labelled(self, name: str) -> str:
        with self._at("labels", name):
            if normalise(name) not in (known := [*self.amounts, *self.derived]):
                raise ValueError(f"'{name}' is not a species. {suggest(name, known)}")
        return normalise(name)

    def _read_range(self, name: str, text: str) -> tuple[str, Range]:
        with self._at("uncertain", name):
            return self.require_settable(name), read_range(text)

    def _read_series(self, name: str, entry: ObservationEntry) -> Series:
        at = partial(self._at, "observations", name)
        return read_series(name, entry, self._parse, at, self.place("observations", name))

    def _parse(self, text: str) -> sympy.Expr:
        """Parse within a budget, since definitions that use definitions can double at each line."""
        expression = parse(text, ChainMap(self._names, self._built_in), longest=self._longest)
        most = max(MAX_TERMS, TERMS_A_SPECIES * len(self.plain.species))
        for _ in sympy.preorder_traversal(expression):
            self._terms += 1
            if self._terms > most:
                raise _TooManyTerms(f"the model's expressions pass the limit of {most:,} terms. Simplify.")
        return expression

    def _declare(self, name: str, meaning: sympy.Expr, is_count: bool = False) -> None:
        name = normalise(name)
        require_name(name)
        if name == "N":
            raise ValueError("N is the system size. Give the species another name.")
        if name in self._names:
            raise ValueError(f"duplicate name '{name}'. Species and parameters each need their own.")
        if name in self._set_by_events and meaning not in self.clocks[1:]:
            meaning = self._settable[name] = meaning if is_count else self._variable(meaning)
        self._names[name] = meaning

    def _variable(self, start: sympy.Expr) -> sympy.Symbol:
        if start.has(*self.clocks) or varies(start):
            raise ValueError("an event sets it, so it cannot also follow a count or the time. Set one of its factors.")
        symbol = sympy.Symbol(f"v{len(self.variables)}", real=True)
        self.variables[symbol] = start.xreplace(self.variables)
        return symbol

    def _in_order_of_use(self, section: str) -> Iterator[tuple[str, str]]:
        return in_order_of_use(section, getattr(self.plain, section), self.place)

    def _read_parameters(self, file: ModelFile) -> None:
        with self._at("parameters"):
            if len(file.parameters) > MAX_PARAMETERS:
                raise ValueError(f"there are more than the limit of {MAX_PARAMETERS}. Remove some.")
        varying = set(map(normalise, (*file.species, *file.derived))) - {"N", *map(normalise, file.parameters)}
        for name, text in self._in_order_of_use("parameters"):
            with self._at("parameters", name):
                if not varying.isdisjoint(names_in(text)):
                    raise ValueError(f"a parameter cannot depend on a count. Write: derived: {{{name}: {text}}}")
                self._read_parameter(name, self._parse(text))

    def _read_parameter(self, name: str, value: sympy.Expr) -> None:
        if name == "N":
            if value.has(SIZE):
                raise ValueError("the definition is circular. Give N a number.")
            if value.has(*self.clocks, *self.variables):
                raise ValueError("the system size cannot change during a run. Give N a number.")
            values = dict(zip(self.constants, map(sympy.Float, self.parameters.values()), strict=True))
            self.default_size = system_size(value.xreplace(values))
            return
        if value.is_number:
            self.parameters[normalise(name)] = float(value)
            value = sympy.Symbol(f"k{len(self.constants)}", real=True)
            self.constants.append(value)
        self._declare(name, value)

    def _read_species(self, file: ModelFile) -> None:
        """Set `species`, their symbols `counts`, their `starts`, and an order in which to work those out."""
        written, reservoirs = list(map(normalise, file.species)), set(map(normalise, file.reservoirs))
        with self._at("reservoirs"):
            for name in sorted(reservoirs.difference(written)):
                raise ValueError(f"unknown species '{name}'. {suggest(name, written)}")
        self.species = tuple(name for name in written if name not in reservoirs)
        self.counts = [sympy.Symbol(f"n{index}", nonnegative=True) for index in range(len(self.species))]
        starts: dict[int, sympy.Expr] = {}
        for name, text in self._in_order_of_use("species"):
            with self._at("species", name):
                value = self._parse(text)
                if normalise(name) not in reservoirs:
                    index = self.species.index(normalise(name))
                    starts[index], value = value, self.counts[index]
                elif value.free_symbols.intersection(self.counts):
                    raise ValueError("a reservoir cannot depend on a count. Use numbers, parameters and N.")
                self._declare(name, value, is_count=normalise(name) not in reservoirs)
        if not starts:
            raise EpiwkbError(f"{self.name}: no reaction changes any count. Add one that does.")
        self.start_order = list(starts)
        self.starts = [starts[index] for index in range(len(starts))]

    def _read_derived(self) -> None:
        for name, text in self._in_order_of_use("derived"):
            with self._at("derived", name):
                if normalise(name) == "N":
                    self._give_up_n(text)
                    self._names["N"] = self._parse(text)
                else:
                    self._declare(name, self._parse(text))

    def _give_up_n(self, text: str) -> None:
        """N may name a total, as in S + I + R, in a model that has no other use for it."""
        others = [meaning for name, meaning in self._names.items() if name != "N"]
        if self.default_size or any(part.has(SIZE) for part in (*others, *self.starts)):
            raise ValueError(
                f"N is already the system size in this model. Write `total: {text}` here, and total in the rates."
            )

    def _read_reaction(self, index: int, entry: ReactionEntry) -> Reaction:
        with self._at("reactions", index, "reaction"):
            sides = sides_of(entry.reaction, self._reactants)
        before, after = ([side.get(name, 0) for name in self.species] for side in sides)
        with self._at("reactions", index, "rate"):
            rate = propensity = self._steady_if_unforced(self._parse(entry.rate))
        spare = [count - need for count, need in zip(self.counts, before, strict=True) if need]
        if spare and not rate.is_polynomial(*self.counts):
            propensity = Guarded(rate, reduce(Least, spare))
        change = tuple(gain - loss for gain, loss in zip(after, before, strict=True))
        written, place = self.draft.as_written(index) or entry, self.place("reactions", index)
        return Reaction(
            normalise(written.reaction), written.rate.strip(), place, tuple(before), change, rate, propensity
        )

    def _steady_if_unforced(self, rate: sympy.Expr) -> sympy.Expr:
        """Seasons of amplitude zero are none, and leave the model to the methods that need constant rates."""
        if not rate.has(*self.clocks):
            return rate
        unforced = rate.xreplace(self.zero_parameters)
        return rate if unforced.has(*self.clocks, sympy.nan, sympy.zoo) else unforced

    def _read_timing(self, file: ModelFile) -> None:
        names = [*self.amounts, *self.parameters]
        reader = Reader(self._parse, self._at, self.place, names, frozenset([*self.constants, SIZE]))
        with self._at("period"):
            self.period = None if file.period is None else reader.constant(file.period)
        symbols = zip(file.schedules.items(), self.clocks[1:], strict=True)
        self.schedules = [read_schedule(reader, name, symbol, entries) for (name, entries), symbol in symbols]
        self.events = read_events(reader, file.events, self._settable, self.counts)
