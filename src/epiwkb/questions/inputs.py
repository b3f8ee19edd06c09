"""Check the arguments that the questions share."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_args

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.methods.core.entry import Measure
from epiwkb.methods.core.interface import Settings
from epiwkb.model.process.starts import started_from
from epiwkb.model.process.suspicions import warn_of_model, warn_of_rounding, warn_of_unused_size
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import number, whole
from epiwkb.model.spec.loading import ModelSource, load_model
from epiwkb.model.spec.network import SIZE
from epiwkb.model.structure.boundaries import checked_system

Value = TypeVar("Value")
Number = float | str
Parameters = Mapping[str, Number] | None

ASSUMED_SIZE = 1_000_000
"""Where a model is looked at when the question needs no size but the model does."""


def system_of(
    model: ModelSource, size: Number | None, parameters: Parameters, *, long_run: bool, start: Parameters = None
) -> System:
    """The checked system, with a warning for each thing in it that is suspicious."""
    network = load_model(model).with_parameters(parameters or {})
    system = checked_system(network, size)
    shown = (*network.amounts.values(), *network.derived.values())
    if not (network.uses_size or any(part.has(SIZE) for part in shown)) and system.size != (network.default_size or 1):
        warn_of_unused_size(network, "the size")
        system = checked_system(network, None)
    warn_of_model(system)
    warn_of_rounding(system, from_start=not long_run)
    return started_from(system, start) if start else system


def read_settings(threads: int | None, **given: Number | None) -> Settings:
    """One that is None keeps its default."""
    values = {name: argument(name, value, READERS[name]) for name, value in given.items() if value is not None}
    # Each of these flags stands for two settings, which have defaults of their own.
    values |= {twin: values[name] for name, twin in (("events", "budget"), ("floor", "reach")) if name in values}
    return Settings(threads=threads, **values)


def argument(name: str, value: object, read: Callable[[Any], Value]) -> Value:
    try:
        return read(value)
    except ValueError as error:
        raise EpiwkbError(f"{name}: {error}") from None


def positive(value: object) -> float:
    if (real := number(value)) <= 0:
        raise ValueError(f"{real:g} is not positive. Use a number above 0.")
    return real


def read_phase(phase: Number | None) -> float | None:
    return None if phase is None else argument("phase", phase, number)


def read_measure(value: object) -> Measure:
    for measure in get_args(Measure):
        if str(value).replace("_", "-") == measure:
            return measure
    raise ValueError(f"'{value}' is not a measure. {suggest(str(value), get_args(Measure))}")


def at_least(least: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        if (count := whole(value)) < least:
            raise ValueError(f"{count} is too few. Use {least} or more.")
        return count

    return read


def between(low: float, high: float) -> Callable[[object], float]:
    def read(value: object) -> float:
        if not low <= (real := number(value)) <= high:
            raise ValueError(f"{real:g} is out of range. Use a value from {low:g} to {high:g}.")
        return real

    return read


read_share = between(1e-12, 0.99)

READERS: dict[str, Callable[[object], Any]] = {
    "events": at_least(1000),
    "seed": whole,
    "runs": at_least(20),
    "floor": between(1e-250, 1e-4),
    "tolerance": between(1e-12, 1e-2),
    "memory": positive,
    "error": between(1e-4, 1),
}
"""For each of the `Settings`, from a command or a config file alike."""
