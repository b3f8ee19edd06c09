"""What a model file says of time: its period, its schedules and its events."""

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import pydantic
import sympy

from epiwkb.errors import suggest
from epiwkb.model.spec.expression import TIME, normalise
from epiwkb.model.spec.kinks import Floor, When
from epiwkb.model.spec.moves import Move, assignments_of
from epiwkb.model.spec.syntax_hints import ARROW
from epiwkb.storage.documents import Section

MAX_SCHEDULES, MAX_ENTRIES, MAX_EVENTS = 20, 10_000, 200
MOST_ROUNDS = 100
"""Of events that set one another off at one moment."""
_DATE = r"\d{4}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2\d{4}"

Schedules = Annotated[
    dict[str, Annotated[dict[str, str], pydantic.Field(min_length=1, max_length=MAX_ENTRIES)]],
    pydantic.Field(max_length=MAX_SCHEDULES),
]


class EventEntry(Section):
    when: str
    set: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    move: dict[str, str] = {}  # noqa: RUF012
    at_start: bool = True
    between_events: bool = False
    name: str = ""


@dataclass(frozen=True)
class Schedule:
    """`symbol` has each of the `values` from its time on. Both are formulas in the parameters."""

    symbol: sympy.Symbol
    place: str
    times: tuple[sympy.Expr, ...]
    values: tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class Event:
    """When `condition` turns from 0 to 1, each count or variable in `assignments` takes the value of its formula."""

    place: str
    condition: sympy.Expr
    assignments: Mapping[sympy.Symbol, sympy.Expr]
    at_start: bool
    """Whether a condition that holds at the start has just turned true."""
    between_events: bool
    """Whether the condition is also tested after each of the events that fire together, as SBML asks."""
    moves: bool
    """It then fires after the others of its moment, and sees what they did. So nobody is moved twice."""


class Reader(NamedTuple):
    """A model's own means of reading its file."""

    parse: Callable[[str], sympy.Expr]
    at: Callable[..., AbstractContextManager[None]]
    place: Callable[..., str]
    names: list[str]
    """Of the species and the parameters."""
    fixed: frozenset[sympy.Symbol]
    """The symbols that never change in a run."""

    def constant(self, text: str) -> sympy.Expr:
        if not (value := self.parse(text)).free_symbols <= self.fixed:
            raise ValueError(f"'{text}' changes during a run. Use numbers, and parameters that stay fixed.")
        return value


def read_schedule(reader: Reader, name: str, symbol: sympy.Symbol, entries: Mapping[str, str]) -> Schedule:
    pairs = []
    for time, value in entries.items():
        with reader.at("schedules", name, time):
            if re.fullmatch(_DATE, time):
                raise ValueError(f"{time} looks like a date. Give the time since the start, in the model's unit.")
            pairs.append((reader.constant(time), reader.constant(value)))
    times, values = zip(*pairs, strict=True)
    return Schedule(symbol, reader.place("schedules", name), times, values)


def read_events(
    reader: Reader, entries: list[EventEntry], settable: Mapping[str, sympy.Symbol], counts: list[sympy.Symbol]
) -> tuple[Event, ...]:
    events = [_read_event(reader, index, entry, settable, counts) for index, entry in enumerate(entries)]

    def may_turn_and_return(event: Event) -> bool:
        return sum(event.condition.has(*other.assignments) for other in events) > 1

    return tuple(event if may_turn_and_return(event) else replace(event, between_events=False) for event in events)


def names_changed_by(entry: EventEntry) -> set[str]:
    moved = (side for text in entry.move for side in ARROW.split(normalise(text)))
    return set(map(normalise, (*entry.set, *moved)))


def _read_event(
    reader: Reader, index: int, entry: EventEntry, settable: Mapping[str, sympy.Symbol], counts: list[sympy.Symbol]
) -> Event:
    with reader.at("events", index, "when"):
        condition = reader.parse(entry.when)
        if not (condition.has(When) or condition in (0, 1)):
            raise ValueError(f"'{entry.when}' is no condition. Write one such as I > 500, or t >= 30.")
        _require_known_moments(condition, counts)
    with reader.at("events", index):
        if entry.model_fields_set.isdisjoint(("set", "move")):
            raise ValueError("it does nothing. Add `set: {beta: 0.4}`, or `move: {S -> V: 0.2}`.")
    species = {name: symbol for name, symbol in settable.items() if symbol in counts}
    assignments = assignments_of([_read_move(reader, index, *pair, species) for pair in entry.move.items()])
    moved = set(assignments)
    for name, text in entry.set.items():
        with reader.at("events", index, "set", name):
            if normalise(name) not in settable:
                raise ValueError(f"'{name}' is not a species or a parameter. {suggest(name, reader.names)}")
            if text.startswith("+"):
                raise ValueError(f"'{text}' would replace {name}. To add to it, write {name} + {text[1:].strip()}.")
            if settable[normalise(name)] in moved:
                raise ValueError(f"the event both sets and moves {name}. Write two events with the same condition.")
            assignments[settable[normalise(name)]] = reader.parse(text)
    place = reader.place("events", index)
    return Event(place, When(condition, 1, 0), assignments, entry.at_start, entry.between_events, bool(moved))


def _read_move(reader: Reader, index: int, text: str, share: str, species: Mapping[str, sympy.Symbol]) -> Move:
    with reader.at("events", index, "move", text):
        sides = [side.strip() for side in ARROW.split(normalise(text))]
        if len(sides) != 2 or not sides[0] or "<" in text:
            raise ValueError(f"'{text}' is no move. Write one such as `S -> V: 0.2`, or `S ->: 0.2` to remove a share.")
        for name in filter(None, sides):
            if name not in species:
                raise ValueError(f"'{name}' is not a species that is counted. {suggest(name, reader.names)}")
        chance = reader.parse(share)
        if chance.is_number and not 0 <= chance <= 1:
            raise ValueError(f"{share} is no share. Give each one's chance of moving, from 0 to 1.")
        return Move(species[sides[0]], species.get(sides[1]), chance)


class Moment(NamedTuple):
    """Of the test `at_zero` + `slope` × t > 0. Its `root` is not finite if a parameter makes the slope zero."""

    slope: sympy.Expr
    at_zero: sympy.Expr

    @property
    def root(self) -> sympy.Expr:
        return -self.at_zero / self.slope


def moment_of(test: sympy.Expr, counts: list[sympy.Symbol]) -> Moment | None:
    """If `test` is linear in the time and reads no count. It then turns at a known time."""
    if not test.has(TIME) or test.has(*counts) or any(part.has(TIME) for part in test.atoms(When, Floor)):
        return None
    slope = test.diff(TIME)
    if slope.has(TIME) or not test.is_polynomial(TIME):
        return None
    return Moment(slope, test.xreplace({TIME: sympy.S.Zero}))


def _require_known_moments(condition: sympy.Expr, counts: list[sympy.Symbol]) -> None:
    """The time at which it turns true must be known beforehand, or be that of a reaction."""
    if isinstance(condition, When) and moment_of(condition.args[0], counts):
        parts = condition.args[1:]
    elif condition == TIME:
        raise ValueError(
            "a condition may only compare t itself with a number or a parameter, as in t >= 30 or "
            "t > started + 14. For a rate that follows the seasons, write that in the rate, or use a schedule."
        )
    else:
        parts = condition.args
    for part in parts:
        _require_known_moments(part, counts)
