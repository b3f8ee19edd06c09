"""A reaction network, checked and in symbols."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from typing import Annotated, Any

import pydantic
import sympy

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.model.expression import NAME, normalise, number, parse, system_size, whole
from epiwkb.model.kinks import Guarded, Least
from epiwkb.model.shapes import ARROW, require_reaction_entries
from epiwkb.storage.documents import Document, Section

FORMAT_VERSION = 1
MAX_SPECIES = 100
MAX_REACTIONS = 500
MAX_PARAMETERS = 1000
MAX_COEFFICIENT = 1000
MAX_TERMS = 20_000

SIZE = sympy.Symbol("N", positive=True)
TIME = sympy.Symbol("t", nonnegative=True)

_TERM = re.compile(rf"(?:(\d{{1,9}})\s*\*?\s*)?({NAME})")
_NOTHING = ("", "0", "∅", "ø", "φ", "*", "none", "null", "nil", "nothing", "empty", "emptyset")
"""How people write an empty side of a reaction, in lower case."""


def known_format(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this epiwkb reads format {FORMAT_VERSION}, not {version}. Upgrade epiwkb.")
    return version


FormatVersion = Annotated[int, pydantic.BeforeValidator(whole), pydantic.AfterValidator(known_format)]


class _ReactionEntry(Section):
    reaction: str
    rate: str
    name: str = ""


class ModelFile(Section):
    format: FormatVersion = FORMAT_VERSION
    name: str = ""
    description: str = ""
    time_unit: str = "time unit"
    parameters: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    species: Annotated[dict[str, str], pydantic.Field(min_length=1, max_length=MAX_SPECIES)]
    reservoirs: list[str] = []  # noqa: RUF012
    derived: Annotated[dict[str, str], pydantic.Field(max_length=MAX_SPECIES)] = {}  # noqa: RUF012
    reactions: Annotated[list[_ReactionEntry], pydantic.Field(min_length=1, max_length=MAX_REACTIONS)]


@dataclass(frozen=True)
class Reaction:
    """`needs` and `change` have an entry for each species: how many it takes, and the net gain."""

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
    """

    def __init__(self, document: Document) -> None:
        self.document = document
        self.name = document.name
        require_reaction_entries(document)
        file = document.validate(ModelFile)
        self.definition = file.model_dump(exclude_defaults=True)
        self.time_unit = file.time_unit
        self.default_size: int | None = None
        self.parameters: dict[str, float] = {}
        self.constants: list[sympy.Symbol] = []
        self.held: tuple[int, ...] = ()
        """Counters that are held at their start: see `model.counters`."""
        self._names: dict[str, sympy.Expr] = {"N": SIZE}
        self._terms = 0
        self._read_parameters(file)
        self._read_species(file)
        self._read_derived(file.derived)
        self.amounts = {name: self._names[name] for name in map(normalise, file.species)}
        """Every species and reservoir, in the file's order."""
        self.reactions = tuple(self._read_reaction(*entry) for entry in enumerate(file.reactions))

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.species)}; {len(self.reactions)} reactions>"

    def with_parameters(self, values: Mapping[str, Any]) -> "Model":
        """The same network with some parameters changed. Those defined by them follow."""
        if not values:
            return self
        parameters = dict(self.definition.get("parameters", {}))
        spelling = {normalise(name): name for name in parameters if name != "N"}
        for name, value in values.items():
            if normalise(name) not in spelling:
                remedy = "Give it as the size." if name == "N" else suggest(name, spelling)
                raise EpiwkbError(f"{self.name}: there is no parameter '{name}' to set. {remedy}")
            try:
                parameters[spelling[normalise(name)]] = repr(number(value))
            except ValueError as error:
                raise EpiwkbError(f"{self.name}, the value set for {name}: {error}") from None
        if self.document.with_values:
            kept = self.document.guesses.keys() - set(map(normalise, values))
            return Model(self.document.with_values({name: parameters[name] for name in parameters.keys() - kept}))
        return Model(Document(self.name, {**self.definition, "parameters": parameters}, self.document.places))

    def with_starts(self, counts: Mapping[int, int]) -> "Model":
        """The same network with some species, by their numbers, starting from other counts."""
        given = {self.species[species]: str(count) for species, count in counts.items()}
        starts = {name: given.get(normalise(name), text) for name, text in self.definition["species"].items()}
        return Model(replace(self.document, data={**self.definition, "species": starts}))

    def provenance(self) -> dict[str, Any]:
        """What a result must carry for the model to be rebuilt: `model` is a model file's content."""
        return {"model_name": self.name, "model": self.definition, "parameters": self.parameters}

    def index(self, species: str) -> int:
        name = normalise(species)
        if name in self.species:
            return self.species.index(name)
        if name in self.amounts:
            raise EpiwkbError(f"{self.name}: no reaction changes {name}, so it has no distribution. Pick another.")
        raise EpiwkbError(f"{self.name}: there is no species '{species}'. {suggest(species, self.species)}")

    @property
    def uses_size(self) -> bool:
        """Whether the process depends on N."""
        return any(part.has(SIZE) for part in (*self.starts, *(reaction.rate for reaction in self.reactions)))

    @property
    def zero_parameters(self) -> dict[sympy.Symbol, sympy.Expr]:
        """To put into a rate, so that what such a parameter turns off is gone from the formula."""
        return {k: sympy.S.Zero for k, value in zip(self.constants, self.parameters.values(), strict=True) if not value}

    @property
    def is_from_sbml(self) -> bool:
        return self.document.with_values is not None

    @contextmanager
    def _at(self, *keys: str | int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise EpiwkbError(f"{self.document.place(*keys)}: {error}") from None

    def _parse(self, text: str) -> sympy.Expr:
        """Parse within a budget, since definitions that use definitions can double at each line."""
        expression = parse(text, self._names)
        for _ in sympy.preorder_traversal(expression):
            self._terms += 1
            if self._terms > MAX_TERMS:
                raise ValueError(f"the model's expressions pass the limit of {MAX_TERMS:,} terms. Simplify.")
        return expression

    def _declare(self, name: str, meaning: sympy.Expr) -> None:
        name = normalise(name)
        if not re.fullmatch(NAME, name):
            raise ValueError(f"'{name}' is not a name. Use letters, digits and _, starting with a letter.")
        if name == "N":
            raise ValueError("N is the system size. Give the species another name.")
        if name in self._names:
            raise ValueError(f"duplicate name '{name}'. Species and parameters each need their own.")
        self._names[name] = meaning

    def _in_order_of_use(self, section: str, entries: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """The entries, each after those that it names. So a definition may use one that stands later."""
        waiting = dict(entries)
        while waiting:
            later = set(map(normalise, waiting))
            if section != "derived":
                later.discard("N")  # There it is the system size, which is always known.
            ready = [name for name, text in waiting.items() if later.isdisjoint(_names_in(text))]
            if not ready:
                place = self.document.place(section, next(iter(waiting)))
                raise EpiwkbError(f"{place}: the definition is circular. Give one of its names a number.")
            yield from ((name, waiting.pop(name)) for name in ready)

    def _read_parameters(self, file: ModelFile) -> None:
        with self._at("parameters"):
            if len(file.parameters) > MAX_PARAMETERS:
                raise ValueError(f"there are more than the limit of {MAX_PARAMETERS}. Remove some.")
        varying = set(map(normalise, (*file.species, *file.derived))) - {"N", *map(normalise, file.parameters)}
        for name, text in self._in_order_of_use("parameters", file.parameters):
            with self._at("parameters", name):
                if not varying.isdisjoint(_names_in(text)):
                    raise ValueError(f"a parameter cannot depend on a count. Write: derived: {{{name}: {text}}}")
                self._read_parameter(name, self._parse(text))

    def _read_parameter(self, name: str, value: sympy.Expr) -> None:
        if name == "N":
            if value.has(SIZE):
                raise ValueError("the definition is circular. Give N a number.")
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
        for name, text in self._in_order_of_use("species", file.species):
            with self._at("species", name):
                value = self._parse(text)
                if normalise(name) not in reservoirs:
                    index = self.species.index(normalise(name))
                    starts[index], value = value, self.counts[index]
                elif value.free_symbols.intersection(self.counts):
                    raise ValueError("a reservoir cannot depend on a count. Use numbers, parameters and N.")
                self._declare(name, value)
        if not starts:
            raise EpiwkbError(f"{self.name}: no reaction changes any count. Add one that does.")
        self.start_order = list(starts)
        self.starts = [starts[index] for index in range(len(starts))]

    def _read_derived(self, entries: dict[str, str]) -> None:
        for name, text in self._in_order_of_use("derived", entries):
            with self._at("derived", name):
                if normalise(name) == "N":
                    self._give_up_n(text)
                    self._names["N"] = self._parse(text)
                else:
                    self._declare(name, self._parse(text))
        self.derived = {name: self._names[normalise(name)] for name in entries}

    def _give_up_n(self, text: str) -> None:
        """N may name a total, as in S + I + R, in a model that has no other use for it."""
        others = [meaning for name, meaning in self._names.items() if name != "N"]
        if self.default_size or any(part.has(SIZE) for part in (*others, *self.starts)):
            raise ValueError(
                f"N is already the system size in this model. Write `total: {text}` here, and total in the rates."
            )

    def _read_reaction(self, index: int, entry: _ReactionEntry) -> Reaction:
        text = normalise(entry.reaction)
        with self._at("reactions", index, "reaction"):
            sides = ARROW.split(text)
            if len(sides) != 2 or "<" in text:
                raise ValueError(f"'{text}' needs one arrow, as in 'S + I -> 2 I'. Write a reversible reaction as two.")
            before, after = map(self._read_side, sides)
        with self._at("reactions", index, "rate"):
            rate = propensity = self._parse(entry.rate)
        spare = [count - need for count, need in zip(self.counts, before, strict=True) if need]
        if spare and not rate.is_polynomial(*self.counts):
            propensity = Guarded(rate, reduce(Least, spare))
        change = tuple(gain - loss for gain, loss in zip(after, before, strict=True))
        place = self.document.place("reactions", index)
        return Reaction(text, entry.rate.strip(), place, tuple(before), change, rate, propensity)

    def _read_side(self, side: str) -> list[int]:
        amounts = dict.fromkeys(self.amounts, 0)
        is_empty = side.strip() not in amounts and side.strip().casefold() in _NOTHING
        for term in [] if is_empty else side.split("+"):
            found = _TERM.fullmatch(term.strip())
            if not found:
                raise ValueError(f"'{term.strip()}' is not a whole number and a species, such as '2 I'.")
            if found[2] not in amounts:
                raise ValueError(f"unknown species '{found[2]}'. {suggest(found[2], amounts)}")
            amounts[found[2]] += int(found[1] or 1)
        if max(amounts.values()) > MAX_COEFFICIENT:
            raise ValueError(f"a coefficient is past the limit of {MAX_COEFFICIENT}. Lower it.")
        return [amounts[name] for name in self.species]


def _names_in(text: str) -> list[str]:
    """The names in an expression, but not the functions that it calls."""
    return re.findall(rf"(?<![\w.]){NAME}\b(?!\s*\()", normalise(text))
