"""A reaction network, checked and in symbols."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import pydantic
import sympy

from epiwkb.documents import Document, Section
from epiwkb.errors import EpiwkbError, suggest
from epiwkb.model.expression import NAME, normalise, number, parse, whole

FORMAT_VERSION = 1
MAX_SPECIES = 100
MAX_REACTIONS = 500
MAX_PARAMETERS = 1000
MAX_COEFFICIENT = 1000
MAX_TERMS = 20_000

SIZE = sympy.Symbol("N", positive=True)

_ARROW = re.compile(r"-+>|=>|→|⟶|⇒")
_TERM = re.compile(rf"(?:(\d{{1,9}})\s*\*?\s*)?({NAME})")


def known_format(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this epiwkb reads format {FORMAT_VERSION}, not {version}. Upgrade epiwkb.")
    return version


FormatVersion = Annotated[int, pydantic.BeforeValidator(whole), pydantic.AfterValidator(known_format)]


class _ReactionEntry(Section):
    reaction: str
    rate: str
    name: str = ""


class _ModelFile(Section):
    format: FormatVersion = FORMAT_VERSION
    description: str = ""
    time_unit: str = "time unit"
    parameters: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    species: Annotated[dict[str, str], pydantic.Field(min_length=1, max_length=MAX_SPECIES)]
    derived: Annotated[dict[str, str], pydantic.Field(max_length=MAX_SPECIES)] = {}  # noqa: RUF012
    reactions: Annotated[list[_ReactionEntry], pydantic.Field(min_length=1, max_length=MAX_REACTIONS)]


@dataclass(frozen=True)
class Reaction:
    text: str
    place: str
    change: tuple[int, ...]
    rate: sympy.Expr


class Model:
    """A reaction network with values for its parameters. Get one from `load_model`.

    In expressions species i is the symbol `n<i>` and parameter j is `k<j>`. A parameter that is
    defined by others, or by N, is replaced by its definition.
    """

    def __init__(self, document: Document) -> None:
        self.document = document
        self.name = document.name
        file = document.validate(_ModelFile)
        self.definition = file.model_dump(exclude_defaults=True)
        self.time_unit = file.time_unit
        self.default_size: int | None = None
        self.parameters: dict[str, float] = {}
        self.constants: list[sympy.Symbol] = []
        self.counts: list[sympy.Symbol] = []
        self.starts: list[sympy.Expr] = []
        self._names: dict[str, sympy.Expr] = {"N": SIZE}
        self._terms = 0
        self._read_parameters(file.parameters)
        for name, text in file.species.items():
            with self._at("species", name):
                self.starts.append(self._parse(text))
                self.counts.append(sympy.Symbol(f"n{len(self.counts)}", nonnegative=True))
                self._declare(name, self.counts[-1])
        self.species = tuple(map(normalise, file.species))
        self.derived: dict[str, sympy.Expr] = {}
        for name, text in file.derived.items():
            with self._at("derived", name):
                self.derived[name] = self._parse(text)
                self._declare(name, self.derived[name])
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
        return Model(Document(self.name, {**self.definition, "parameters": parameters}, self.document.places))

    def provenance(self) -> dict[str, Any]:
        """What a result must carry for the model to be rebuilt: `model` is a model file's content."""
        return {"model_name": self.name, "model": self.definition, "parameters": self.parameters}

    def index(self, species: str) -> int:
        if normalise(species) not in self.species:
            raise EpiwkbError(f"{self.name}: there is no species '{species}'. {suggest(species, self.species)}")
        return self.species.index(normalise(species))

    @property
    def uses_size(self) -> bool:
        return any(part.has(SIZE) for part in (*self.starts, *(r.rate for r in self.reactions)))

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

    def _read_parameters(self, entries: dict[str, str]) -> None:
        with self._at("parameters"):
            if len(entries) > MAX_PARAMETERS:
                raise ValueError(f"there are more than the limit of {MAX_PARAMETERS}. Remove some.")
        waiting = dict(entries)
        while waiting:
            # A definition may use one that stands later, so take those whose names are known.
            later = set(map(normalise, waiting)) - {"N"}
            ready = [n for n, text in waiting.items() if later.isdisjoint(_names_in(text))]
            if not ready:
                place = self.document.place("parameters", next(iter(waiting)))
                raise EpiwkbError(f"{place}: the definition is circular. Give one of its names a number.")
            for name in ready:
                with self._at("parameters", name):
                    self._read_parameter(name, waiting.pop(name))

    def _read_parameter(self, name: str, text: str) -> None:
        if name == "N":
            self.default_size = whole(text)
            return
        value = self._parse(text)
        if value.is_number:
            self.parameters[normalise(name)] = float(value)
            value = sympy.Symbol(f"k{len(self.constants)}", real=True)
            self.constants.append(value)
        self._declare(name, value)

    def _read_reaction(self, index: int, entry: _ReactionEntry) -> Reaction:
        text = normalise(entry.reaction)
        with self._at("reactions", index, "reaction"):
            sides = _ARROW.split(text)
            if len(sides) != 2 or "<" in text:
                raise ValueError(f"'{text}' needs one arrow, as in 'S + I -> 2 I'. Write a reversible reaction as two.")
            before, after = map(self._read_side, sides)
        with self._at("reactions", index, "rate"):
            rate = self._parse(entry.rate)
        change = tuple(gain - loss for gain, loss in zip(after, before, strict=True))
        return Reaction(text, self.document.place("reactions", index), change, rate)

    def _read_side(self, side: str) -> list[int]:
        amounts = [0] * len(self.species)
        for term in [] if side.strip() in ("", "0", "∅") else side.split("+"):
            found = _TERM.fullmatch(term.strip())
            if not found:
                raise ValueError(f"'{term.strip()}' is not a whole number and a species, such as '2 I'.")
            if found[2] not in self.species:
                raise ValueError(f"unknown species '{found[2]}'. {suggest(found[2], self.species)}")
            amounts[self.species.index(found[2])] += int(found[1] or 1)
        if max(amounts) > MAX_COEFFICIENT:
            raise ValueError(f"a coefficient is past the limit of {MAX_COEFFICIENT}. Lower it.")
        return amounts


def _names_in(text: str) -> list[str]:
    return re.findall(rf"(?<![\w.]){NAME}", normalise(text))
