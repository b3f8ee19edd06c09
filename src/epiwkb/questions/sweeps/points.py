"""A question's answer at one value of what is varied."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Protocol

from epiwkb.common.clock import seconds_left
from epiwkb.errors import EpiwkbError, Inapplicable, OutOfTime, kind_of, noted_warnings, warn
from epiwkb.methods.core.answers import TAIL
from epiwkb.model.structure.boundaries import require_no_negative_rate
from epiwkb.questions.core.headlines import Headline, Headlines
from epiwkb.questions.core.result import Findings
from epiwkb.questions.sweeps.axis import Axis

_SUBJECT = (
    *("model", "size", "species", "measure", "above", "until", "every", "reported", "threshold", "period", "phase"),
    *("time_unit", "start", "start_is", "method", "uncertainty", "ahead", "series"),
)
"""The keys of a summary that a sweep reads."""
_MOST_NAMED = 4
_POINTS_OF_A_TAIL = 600

TailCurve = dict[str, list[float]]
"""The `chance` of more than each `count`."""


class Steps(Protocol):
    """What a sweep calls of a `declaration.Question`."""

    def centred(self, inputs: dict[str, Any]) -> dict[str, Any]: ...
    def get(self, name: str, inputs: dict[str, Any]) -> Any: ...
    def take(self, step: str, inputs: dict[str, Any]) -> Any: ...
    def answer(self, inputs: dict[str, Any]) -> Findings: ...


class Point(NamedTuple):
    """It is plain data, so that a study's job can store it."""

    value: float
    headlines: Headlines
    """Empty if there is no answer. The last of the notes then says why."""
    subject: dict[str, Any]
    notes: list[str]
    tail: TailCurve | None = None
    """If the answer is the law of a count."""

    def number(self, key: str) -> Headline:
        return self.headlines.get(key, Headline(None))

    @classmethod
    def from_json(cls, headlines: Mapping[str, Any], **others: Any) -> "Point":
        return cls(headlines={key: Headline(*numbers) for key, numbers in headlines.items()}, **others)


def point_at(question: Steps, inputs: Mapping[str, Any], axis: Axis, value: float) -> Point:
    with noted_warnings() as notes:
        try:
            found = question.answer(question.centred(axis.put_into(inputs, value)))
        except Inapplicable as error:
            if isinstance(error, OutOfTime) and not seconds_left():
                raise
            return Point(value, {}, {}, [*notes, str(error)])
    subject = {key: found.summary[key] for key in _SUBJECT if key in found.summary}
    headlines = question.take("headlines", {"found": found})
    return Point(value, headlines, subject, notes, _tail_of(found, headlines))


def _tail_of(found: Findings, headlines: Headlines) -> TailCurve | None:
    if "law" not in found.facts or "mean" not in headlines:
        return None
    lowest = min(TAIL, (found.summary.get("probability_above") or 1) / 10)
    counts, chances, _ = found.facts["law"].resolved_tail(lowest, _POINTS_OF_A_TAIL)
    return {"count": counts.tolist(), "chance": chances.tolist()}


def process_of(question: Steps, inputs: dict[str, Any]) -> list[Any]:
    """What the answer depends on: the start, and the constants that anything else reads."""
    with noted_warnings():
        inputs = question.centred(inputs)
        systems = [question.get("system", inputs)]
    if uncertainty := inputs["uncertainty"]:
        systems += map(uncertainty.system_at, uncertainty.edges)
    described = []
    for system in systems:
        model = system.model
        read = set().union(*(reaction.rate.free_symbols for reaction in model.reactions))
        is_read = [constant in read or not system.is_steady for constant in model.constants]
        described.append([*system.start_counts, system.size, *system.constants[:-1][is_read], len(model.reactions)])
    return described


def require_valid(question: Steps, inputs: Mapping[str, Any], axis: Axis) -> None:
    """Before any is answered, so that a slip at the last value cannot lose the work on the others."""
    faults = {}
    for value in axis.values:
        try:
            with noted_warnings():
                require_no_negative_rate(question.get("system", question.centred(axis.put_into(inputs, value))))
        except EpiwkbError as error:
            faults[value] = str(error)
    if len(faults) == len(axis.values) and len(set(faults.values())) == 1:
        raise EpiwkbError(faults[axis.values[0]])
    for value, cause in list(faults.items())[:1]:
        hint = f" List whole values, as in {axis.name}=1,2,3." * ("whole number" in cause)
        raise EpiwkbError(f"vary {axis.name}: {value:g} does not suit the model. {cause}{hint}")


def warn_of(points: Iterable[Point], axis: Axis) -> None:
    """Once for each kind of note."""
    of_a_kind = defaultdict(list)
    for point in points:
        for note in point.notes if point.headlines else [f"there is no row. {point.notes[-1]}"]:
            of_a_kind[kind_of(note)].append((point.value, note))
    for having in of_a_kind.values():
        values = [f"{value:g}" for value in dict(having)]
        named = ", ".join(values) if len(values) <= _MOST_NAMED else f"{values[0]} and {len(values) - 1} other values"
        warn(f"at {axis.name} = {named}: {having[0][1]}")
