"""Answer a question at each value, tabulate its headline numbers, and find where the first passes a target."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from epiwkb.common.clock import note_shortage, running_clock, share_of_time
from epiwkb.common.progress import progress
from epiwkb.common.work import MOST_OF_THE_REST
from epiwkb.errors import EpiwkbError, Inapplicable, OutOfTime, noted_warnings, warn
from epiwkb.model.spec.loading import load_model
from epiwkb.questions.core.result import Findings, Result
from epiwkb.questions.sweeps.axis import Axis, axis_of
from epiwkb.questions.sweeps.crossing import Crossing, Offset, brackets, narrowed, offset_of
from epiwkb.questions.sweeps.points import Point, point_at, process_of, require_valid, warn_of

if TYPE_CHECKING:
    from epiwkb.questions.core.declaration import Question

PLOT, WORDS = "sweeps.sweep", "sweeps.sweep"

_TRIES_FOR_A_CROSSING = 4
"""About so many more values are answered, where the answers are noisy. They are kept that much of a limited time."""
_MOST_CROSSINGS = 4
"""That are narrowed."""


def swept(question: "Question", inputs: dict[str, Any], changed: Mapping[str, Any]) -> Result:
    inputs |= {"model": load_model(inputs["model"])}
    axis = axis_of(inputs["model"], inputs)
    require_valid(question, inputs, axis)
    found = findings_of(question, inputs, axis, points_of(question, inputs, axis))
    if (clock := running_clock()) and clock.stopped_by:
        found.summary["stopped_by"] = clock.stopped_by
    with noted_warnings():
        system = question.get("system", axis.put_into(inputs, axis.values[0]))
    # A saved table has the model as it was given, and not at the first value.
    as_given = inputs["model"].with_parameters(changed).provenance()
    return Result.of(found._replace(provenance=as_given), system, PLOT, WORDS, set=changed)


def points_of(question: "Question", inputs: Mapping[str, Any], axis: Axis) -> list[Point]:
    """If the time runs out, those that were answered."""
    points: list[Point] = []
    in_all = len(axis.values) + _TRIES_FOR_A_CROSSING * bool(inputs["target"])
    with progress(f"Varying {axis.name}", in_all, MOST_OF_THE_REST) as advance, suppress(OutOfTime):
        for value in axis.values:
            with share_of_time(1 / (in_all - len(points))):
                points.append(point_at(question, inputs, axis, value))
            advance(1)
    if not points:
        raise OutOfTime(inputs["model"].name)
    if len(points) < len(axis.values):
        note_shortage()
        warn(f"it was stopped before {axis.name} = {axis.values[len(points)]:g}, and the table ends there.")
    return points


def findings_of(question: "Question", inputs: Mapping[str, Any], axis: Axis, points: Sequence[Point]) -> Findings:
    answered = [point for point in points if point.headlines]
    if not answered:
        raise Inapplicable(points[0].notes[-1])
    warn_of(points, axis)
    columns, of = _columns(axis, answered), next(iter(answered[0].headlines))
    first = answered[0].subject
    summary = {key: value for key, value in first.items() if all(each.subject.get(key) == value for each in answered)}
    summary.pop("uncertainty", None)
    if uncertainty := first.get("uncertainty"):
        summary["uncertainty"] = {key: uncertainty[key] for key in ("parameters", "draws") if key in uncertainty}
    summary |= {"vary": axis.name, "headline": of, "rows": _rows(columns)}
    if inputs["target"]:
        summary |= _crossings(question, inputs, axis, answered, of)
    overlay = {"is_logarithmic": axis.is_logarithmic, "is_whole": axis.is_whole}
    return Findings(summary, columns, inputs["settings"].seed, overlay=overlay)


def _columns(axis: Axis, points: Sequence[Point]) -> dict[str, Any]:
    def floats(values: Any) -> Any:
        return np.array([math.nan if value is None else value for value in values], float)

    keys = list(dict.fromkeys(key for point in points for key in point.headlines))
    numbers = {key: floats(each.headlines.get(key, [None])[0] for each in points) for key in keys}
    columns = {keys[0]: numbers[keys[0]], f"{keys[0]}_error": floats(each.headline.error for each in points)}
    if any(each.headline.at_most for each in points):
        columns[f"{keys[0]}_at_most"] = floats(each.headline.at_most for each in points)
    ranges = [each.subject.get("uncertainty", {}).get("range", (None, None)) for each in points]
    if any(low is not None for low, _ in ranges):
        columns |= dict(zip(("range_low", "range_high"), map(floats, zip(*ranges, strict=True)), strict=True))
    columns |= numbers
    if all("method" in each.subject for each in points):
        columns["method"] = np.array([each.subject["method"] for each in points])
    name = axis.name if axis.name not in columns else f"{axis.name}_varied"
    return {name: np.array([each.value for each in points]), **columns}


def _rows(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For JSON, which has no NaN."""
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [{key: cell if cell == cell else None for key, cell in zip(columns, row, strict=True)} for row in cells]


def _crossings(
    question: "Question", inputs: Mapping[str, Any], axis: Axis, answered: Sequence[Point], of: str
) -> dict[str, Any]:
    target, tried = inputs["target"], {point.value: point for point in answered}
    offsets = {value: offset for value, point in tried.items() if (offset := offset_of(point.headline, target))}

    process_at = cache(lambda value: process_of(question, axis.put_into(inputs, value)))

    def offset_at(value: float) -> Offset | None:
        # Starts are whole, so a parameter that only sets them gives the same process over a stretch of values.
        ends = max(each for each in tried if each < value), min(each for each in tried if each > value)
        same = next((tried[end] for end in ends if process_at(end) == process_at(value)), None)
        with suppress(OutOfTime), share_of_time(2 / _TRIES_FOR_A_CROSSING):
            tried[value] = same or point_at(question, inputs, axis, value)
            return offset_of(tried[value].headline, target) if tried[value].headlines else None
        return None

    pairs = brackets(offsets)
    crossings = [
        narrowed(offsets, *pair, offset_at if place < _MOST_CROSSINGS else lambda value: None, axis.is_whole)
        for place, pair in enumerate(pairs)
    ]
    if len(crossings) > 1:
        values = ", ".join(f"{each.value:.4g}" for each in crossings)
        warn(f"{of} passes {target:g} {len(crossings)} times, at {axis.name} = {values}. The crossing is the first.")
    elif not crossings:
        span = f"from {answered[0].value:g} to {answered[-1].value:g}"
        warn(f"{of} does not pass {target:g} for {axis.name} {span}: {_why_not(axis, offsets, answered)}")
    listed = [_described(question, inputs, axis, each, tried) for each in crossings]
    return {"target": target, "crossing": listed[0] if listed else None, "crossings": listed}


def _why_not(axis: Axis, offsets: Mapping[float, Offset], points: Sequence[Point]) -> str:
    unclear = [point.value for point in points if point.value not in offsets or not offsets[point.value].side]
    if unclear:
        return f"at {axis.name} = {unclear[0]:g} it is too near to tell. Widen the range past that, or lower the error."
    return f"it is {'above' if offsets[points[0].value].side > 0 else 'below'} it at every value. Widen the range."


def _described(
    question: "Question", inputs: Mapping[str, Any], axis: Axis, crossing: Crossing, tried: Mapping[float, Point]
) -> dict[str, Any]:
    described = {"parameter": axis.name, "value": crossing.value, "error": crossing.error, "rising": crossing.is_rising}
    if crossing.jump is None:
        return described
    starts = [_start(question, axis.put_into(inputs, value)) for value in crossing.jump]
    moved = [name for name in starts[0] if starts[0][name] != starts[1][name] and not axis.is_whole]
    sides = [
        {"value": value, "headline": tried[value].headline.value, "start": {name: start[name] for name in moved}}
        for value, start in zip(crossing.jump, starts, strict=True)
    ]
    return described | {"between": sides}


def _start(question: "Question", inputs: dict[str, Any]) -> dict[str, int]:
    with noted_warnings(), suppress(EpiwkbError):
        system = question.get("system", question.centred(inputs))
        return {name: int(count) for name, count in system.named(system.start_counts).items()}
    return {}
