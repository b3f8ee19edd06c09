"""From `uncertain` and `draws` to a prior, and to the question posed at any values of its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from epiwkb.errors import EpiwkbError, Inapplicable, noted_warnings, warn
from epiwkb.methods.core.interface import Posed, Problem, Uncertainty
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import normalise
from epiwkb.model.spec.loading import load_model
from epiwkb.model.spec.network import Model
from epiwkb.model.structure.boundaries import require_no_negative_rate
from epiwkb.model.uncertain.prior import Prior, Values
from epiwkb.model.uncertain.ranges import BOUNDED, FURTHEST, Range, read_range

_A_SLIVER = 1e-6
_REACHES = FURTHEST, 4.75, 4.5, 4.25, 4.0, 3.7
"""Normal scores. A side of a range is cut at the first that the model can have. The last leaves out one in 10,000."""
_LAST_MILLIONTH = 4.75
"""A cut that is nearer gets a warning, since a far tail may come from beyond it."""


def centred(inputs: dict[str, Any], get: Callable[[str, dict[str, Any]], Any]) -> dict[str, Any]:
    """As `Question.centred`. `get` makes the question's system or its problem from some inputs."""
    model = load_model(inputs["model"])
    inputs = inputs | {"model": model, "uncertainty": None}
    if (prior := prior_of(model, inputs)) is None:
        return inputs

    def at(values: Values) -> dict[str, Any]:
        # A study gives the system and the parts, which are for the model's own values.
        asked = {name: value for name, value in inputs.items() if name not in ("system", "problem")}
        return asked | {"parameters": {**(inputs["parameters"] or {}), **values}, "parts": None}

    def system_at(values: Values) -> System:
        with noted_warnings():
            return get("system", at(values))

    prior, edges = _checked(prior, model, system_at)
    posed_at = _remembering(prior, lambda values: get("problem", at(values)))
    return at(prior.central) | {"uncertainty": Uncertainty(prior, edges, system_at, posed_at)}


def prior_of(model: Model, inputs: Mapping[str, Any]) -> Prior | None:
    """The model's own ranges, unless a value, another range or a column of draws takes the place of one."""
    given, fixed = _given_ranges(model, inputs.get("uncertain") or {}), set(map(normalise, inputs["parameters"] or {}))
    for name in given.keys() & fixed:
        raise EpiwkbError(f"{model.name}: {name} is given both a value and a range. Keep one.")
    draws = None
    if inputs.get("draws") is not None:
        from epiwkb.model.uncertain.draws import read_draws  # It loads pandas.

        draws = read_draws(inputs["draws"], model.settable, model.names.groups, fixed)
        for name in given.keys() & set(draws.names):
            raise EpiwkbError(f"{draws.file}: it has draws of {name}, which is also given a range. Keep one.")
        fixed |= set(draws.names)
    ranges = {name: each for name, each in model.uncertain.items() if name not in fixed} | given
    return Prior(ranges, draws) if ranges or draws else None


def _checked(prior: Prior, model: Model, prepare: Callable[[Values], System]) -> tuple[Prior, list[Values]]:
    """Refuse values that the model cannot have. With the prior come the values at each parameter's two ends."""
    ranges, edges = dict(prior.ranges), []
    prepare({})  # So that a fault in the model is not put down to a range.

    def fault(values: Values) -> str | None:
        try:
            require_no_negative_rate(prepare(values))
        except EpiwkbError as error:
            return str(error)
        return None

    for name, each in prior.ranges.items():
        place = model.place("uncertain", name) if model.uncertain.get(name) == each else f"uncertain {name}"
        ranges[name], ends = _within_the_model(name, each, fault, place)
        edges += [prior.central | {name: end} for end in ends]
    if draws := prior.draws:
        for row in np.unique(np.r_[draws.values.argmin(axis=0), draws.values.argmax(axis=0)]):
            drawn = dict(zip(draws.names, draws.values[row].tolist(), strict=True))
            if cause := fault(drawn):
                raise EpiwkbError(f"{draws.file}: the draw {in_words(drawn)} does not suit the model. {cause}")
            edges.append(prior.central | drawn)
    return Prior(ranges, draws), edges


def _remembering(prior: Prior, pose: Callable[[Values], Problem]) -> Callable[[Values], Posed]:
    """Each method that `auto` tries begins with the same nodes."""

    @cache
    def posed(row: tuple[float, ...]) -> Posed:
        values = prior.named(np.array(row))
        with noted_warnings() as notes:
            try:
                return Posed(pose(values), notes)
            except Inapplicable as error:
                return Posed(None, [*notes, str(error)])
            except EpiwkbError as error:
                raise EpiwkbError(f"the uncertain parameters may be {in_words(values)}, and then {error}") from None

    return lambda values: posed(tuple(values[name] for name in prior.names))


def in_words(values: Values) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def _given_ranges(model: Model, given: Mapping[str, Any]) -> dict[str, Range]:
    if not isinstance(given, Mapping):
        raise EpiwkbError("uncertain: should be a dict of names and ranges, as in {'beta': '1.8..2.2'}.")
    ranges = {}
    for name, text in given.items():
        try:
            ranges[model.require_settable(str(name))] = read_range(text)
        except ValueError as error:
            raise EpiwkbError(f"{model.name}, uncertain {name}: {error}") from None
    return ranges


def _within_the_model(
    name: str, each: Range, fault: Callable[[Values], str | None], place: str
) -> tuple[Range, list[float]]:
    """The range, with as long a reach as the model allows, and the furthest values that it takes."""
    for end in (each.low, each.high):
        if cause := fault({name: end}):
            raise EpiwkbError(f"{place}: the range {each} reaches {end:g}, which does not suit the model. {cause}")

    if (cause := fault({name: each.low + _A_SLIVER * (each.high - each.low)})) and "whole number" in cause:
        raise EpiwkbError(f"{place}: {name} must be whole, and a range has fractions. Give its values with --draws.")

    def furthest(sign: int) -> float:
        for score in (sign * reach for reach in _REACHES):
            (end,) = each.at(np.array([score])).tolist()
            if each.kind in BOUNDED or not (cause := fault({name: end})):
                if abs(score) < _LAST_MILLIONTH:
                    warn(f"{place}: {each} is cut at {end:.3g}, since the model cannot have values much further out.")
                return score
        kinds = "lognormal, or beta for a share, or" if each.kind == "normal" else "beta for a share, or"
        raise EpiwkbError(
            f"{place}: {each} is only the central 95%, and the rest reaches values such as {end:.3g}. Use {kinds} "
            f"plain {each.low:g}..{each.high:g}, since there {cause}"
        )

    reach = furthest(-1), furthest(1)
    return replace(each, reach=reach), each.at(np.array(reach)).tolist()
