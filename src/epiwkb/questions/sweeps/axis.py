"""What is varied, and over which values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.model.spec.expression import normalise, number, system_size, whole
from epiwkb.model.spec.network import Model
from epiwkb.model.uncertain.ranges import ends_of

_POINTS = 11
"""Over a range. Ten steps make round values."""
_MOST_VALUES = 1000
_WIDE = 30
"""A range that spans such a factor is stepped through in its logarithm."""
_READERS = {"parameters": number, "size": system_size, "start": whole}


@dataclass(frozen=True)
class Axis:
    name: str
    input: Literal["parameters", "size", "start"]
    """The question's input that takes its value."""
    values: tuple[float, ...]
    """They increase."""

    @property
    def is_whole(self) -> bool:
        return self.input != "parameters"

    @property
    def is_logarithmic(self) -> bool:
        return 0 < _WIDE * self.values[0] <= self.values[-1]

    def put_into(self, inputs: Mapping[str, Any], value: float) -> dict[str, Any]:
        given = value if self.input == "size" else {**(inputs[self.input] or {}), self.name: value}
        return {**inputs, self.input: given, "vary": None, "target": None}


def axis_of(model: Model, inputs: Mapping[str, Any]) -> Axis:
    """From `vary`, which has one name with `LOW..HIGH`, `a,b,c` or a list."""
    vary = inputs["vary"]
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise EpiwkbError("vary: takes one name with its values, as in beta=1..3 or N=100,200,500. Give just one.")
    ((name, given),) = vary.items()
    name = normalise(str(name))
    try:
        kind = _input_for(model, name, inputs)
        return Axis(name, kind, _values(given, kind))
    except ValueError as error:
        raise EpiwkbError(f"{model.name}, vary {name}: {error}") from None


def _input_for(model: Model, name: str, inputs: Mapping[str, Any]) -> Literal["parameters", "size", "start"]:
    starts = list(model.names.owners) if "start" in inputs else []
    known = [*model.settable, *starts, *["N"] * ("size" in inputs and model.uses_size)]
    if name not in known:
        raise ValueError(f"'{name}' is nothing that this question can vary. {suggest(name, dict.fromkeys(known))}")
    others = (inputs.get(key) or {} for key in ("parameters", "start", "uncertain"))
    if any(name in map(normalise, each) for each in others) or (name == "N" and inputs["size"] is not None):
        raise ValueError("it is also given a value, or a range. Keep one.")
    return "size" if name == "N" else "start" if name in starts else "parameters"


def _values(given: Any, kind: str) -> tuple[float, ...]:
    read = _READERS[kind]
    if isinstance(given, str) and ".." in given:
        low, high = map(read, ends_of(given))
        steps = (np.geomspace if 0 < _WIDE * low <= high else np.linspace)(float(low), float(high), _POINTS)
        inner = [float(f"{step:.12g}") if kind == "parameters" else round(step) for step in steps[1:-1].tolist()]
        return tuple(sorted({low, *inner, high}))
    listed = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    values = sorted(set(map(read, listed)))
    if not 2 <= len(values) <= _MOST_VALUES:
        raise ValueError(f"it needs from 2 to {_MOST_VALUES} values. Write LOW..HIGH, or a list such as 1,2,5.")
    return tuple(values)
