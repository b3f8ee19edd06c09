"""Answer a question at each value, tabulate its headline numbers, and find where the first passes a target."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from epiwkb.common.clock import note_shortage, running_clock, share_of_time
from epiwkb.common.progress import progress
from epiwkb.common.work import MOST_OF_THE_REST
from epiwkb.errors import EpiwkbError, Inapplicable, OutOfTime, noted_warnings, warn
from epiwkb.model.spec.loading import load_model
from epiwkb.questions.core.headlines import Headline
from epiwkb.questions.core.result import Findings, Result
from epiwkb.questions.sweeps.axis import Axis, axis_of
from epiwkb.questions.sweeps.crossing import Crossing, Offset, brackets, narrowed, offset_of
from epiwkb.questions.sweeps.points import Point, Steps, point_at, process_of, require_valid, warn_of

PLOT, WORDS = "sweeps.sweep", "sweeps.sweep"

_TRIES_FOR_A_CROSSING = 4
"""About so many more values are answered, where the answers are noisy. They are kept that much of a limited time."""
_MOST_SCENARIOS = 4
"""So few values make no curve. Their laws are drawn instead."""
_MOST_CROSSINGS = 4
"""That are narrowed."""


def swept(question: Steps, inputs: dict[str, Any], changed: Mapping[str, Any]) -> Result:
    inputs |= {"model": load_model(inputs["model"])}
    axis = axis_of(inputs["model"], inputs)
    require_valid(question, inputs, axis)
    if inputs.get("above") is not None and (target := inputs["target"] or 0) >= 1:
        raise EpiwkbError(f"target: a chance is under 1. For {target:g}%, give {target / 100:g}.")
    found = findings_of(question, inputs, axis, points_of(question, inputs, axis))
    if (clock := running_clock()) and clock.stopped_by:
        found.summary["stopped_by"] = clock.stopped_by
    with noted_warnings():
        system = question.get("system", axis.put_into(inputs, axis.values[0]))
    # A saved table has the model as it was given, and not at the first value.
    as_given = inputs["model"].with_parameters(changed).provenance()
    return Result.of(found._replace(provenance=as_given), system, PLOT, WORDS, set=changed)


def points_of(question: Steps, inputs: Mapping[str, Any], axis: Axis) -> list[Point]:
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


def findings_of(question: Steps, inputs: Mapping[str, Any], axis: Axis, points: Sequence[Point]) -> Findings:
    answered = [point for point in points if point.headlines]
    if not answered:
        raise Inapplicable(points[0].notes[-1])
    warn_of(points, axis)
    _warn_of_mixed_starts(axis, answered)
    of = next(iter(answered[0].headlines))
    columns = _columns(axis, answered, of)
    first = answered[0].subject
    summary = {key: value for key, value in first.items() if all(each.subject.get(key) == value for each in answered)}
    summary.pop("uncertainty", None)
    if uncertainty := first.get("uncertainty"):
        summary["uncertainty"] = {key: uncertainty[key] for key in ("parameters", "draws") if key in uncertainty}
    summary |= {"vary": axis.name, "headline": of, "rows": _rows(columns)}
    if inputs["target"]:
        summary |= _crossings(question, inputs, axis, answered, of)
    facts = {"is_undecided": bool(inputs["target"] and _undecided(answered, of, inputs["target"]))}
    overlay: dict[str, Any] = {"is_logarithmic": axis.is_logarithmic, "is_whole": axis.is_whole}
    if len(answered) <= _MOST_SCENARIOS and not inputs["target"] and all(each.tail for each in answered):
        overlay["tails"] = [each.tail for each in answered]
    return Findings(summary, columns, inputs["settings"].seed, overlay=overlay, facts=facts)


def _warn_of_mixed_starts(axis: Axis, points: Sequence[Point]) -> None:
    """Runs to extinction begin at the endemic state where there is one, and that may have very few."""
    firsts = {each.subject.get("start_is"): each.value for each in reversed(points)}
    if len(firsts) > 1:
        warn(
            f"runs begin at the endemic state at {axis.name} = {firsts['the endemic state']:g}, but at the model's "
            f"start at {axis.name} = {firsts['as given']:g}, so the rows are not alike. Give one start with --start."
        )


def _columns(axis: Axis, points: Sequence[Point], of: str) -> dict[str, Any]:
    def floats(values: Any) -> Any:
        return np.array([math.nan if value is None else value for value in values], float)

    keys = list(dict.fromkeys(key for point in points for key in point.headlines))
    numbers = {key: floats(each.number(key).value for each in points) for key in keys}
    columns = {of: numbers[of], f"{of}_error": floats(each.number(of).error for each in points)}
    if any(each.number(of).at_most for each in points):
        columns[f"{of}_at_most"] = floats(each.number(of).at_most for each in points)
    spreads = [each.subject.get("uncertainty", {}) for each in points]
    ranges = [each.get("range", (None, None)) for each in spreads]
    if any(low is not None for low, _ in ranges):
        columns |= dict(zip(("range_low", "range_high"), map(floats, zip(*ranges, strict=True)), strict=True))
    if any("left_out" in each for each in spreads):
        columns["left_out"] = floats(each.get("left_out", 0) for each in spreads)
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
    question: Steps, inputs: Mapping[str, Any], axis: Axis, answered: Sequence[Point], of: str
) -> dict[str, Any]:
    target, tried = inputs["target"], {point.value: point for point in answered}
    offsets = {value: offset for value, point in tried.items() if (offset := offset_of(point.number(of), target))}

    process_at = cache(lambda value: process_of(question, axis.put_into(inputs, value)))

    def offset_at(value: float) -> Offset | None:
        # Starts are whole, so a parameter that only sets them gives the same process over a stretch of values.
        ends = max(each for each in tried if each < value), min(each for each in tried if each > value)
        same = next((tried[end] for end in ends if process_at(end) == process_at(value)), None)
        with suppress(OutOfTime), share_of_time(2 / _TRIES_FOR_A_CROSSING):
            tried[value] = same or point_at(question, inputs, axis, value)
            return offset_of(tried[value].number(of), target)
        return None

    pairs = brackets(offsets)
    crossings = [
        narrowed(offsets, *pair, offset_at if place < _MOST_CROSSINGS else lambda value: None, axis.is_whole)
        for place, pair in enumerate(pairs)
    ]
    if len(crossings) > 1:
        values = ", ".join(f"{each.value:.4g}" for each in crossings)
        warn(f"{of} passes {target:g} more than once, at {axis.name} = {values}. The crossing is the first.")
    elif not crossings:
        warn(_why_none(axis, answered, of, target))
    if crossings and any(tried[end].number(of).value and tried[end].number(of).error is None for end in pairs[0]):
        warn(f"{of} has no stated error here, so the crossing's error is only that of the search.")
    numbers = {value: point.number(of) for value, point in tried.items()}
    listed = [_described(question, inputs, axis, each, numbers) for each in crossings]
    return {"target": target, "crossing": listed[0] if listed else None, "crossings": listed}


def _why_none(axis: Axis, points: Sequence[Point], of: str, target: float) -> str:
    passing = f"pass {target:g} for {axis.name} from {points[0].value:g} to {points[-1].value:g}"
    for point in _undecided(points, of, target)[:1]:
        cause = "was not found" if point.number(of).value is None else "is too near to tell"
        return (
            f"{of} is not seen to {passing}, but at {axis.name} = {point.value:g} it {cause}. Widen the range past "
            "that, or give it longer with --seconds."
        )
    side = "above" if (points[0].number(of).value or 0) > target else "below"
    return f"{of} does not {passing}: it is {side} it at every value. Widen the range."


def _undecided(points: Sequence[Point], of: str, target: float) -> list[Point]:
    """Those that are not clearly on either side of the target."""
    return [point for point in points if not ((offset := offset_of(point.number(of), target)) and offset.side)]


def _described(
    question: Steps, inputs: Mapping[str, Any], axis: Axis, crossing: Crossing, tried: Mapping[float, Headline]
) -> dict[str, Any]:
    described = {"parameter": axis.name, "value": crossing.value, "error": crossing.error, "rising": crossing.is_rising}
    if crossing.jump is None:
        return described
    starts = [_start(question, axis.put_into(inputs, value)) for value in crossing.jump]
    moved = [name for name in starts[0] if starts[0][name] != starts[1][name] and not axis.is_whole]
    sides = [
        {"value": value, "headline": tried[value].value, "start": {name: start[name] for name in moved}}
        for value, start in zip(crossing.jump, starts, strict=True)
    ]
    return described | {"between": sides}


def _start(question: Steps, inputs: dict[str, Any]) -> dict[str, int]:
    with noted_warnings(), suppress(EpiwkbError):
        system = question.get("system", question.centred(inputs))
        return {name: int(count) for name, count in system.named(system.start_counts).items()}
    return {}
