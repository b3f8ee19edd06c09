"""A question at several values of one parameter."""

import math
from collections.abc import Sequence

from epiwkb.reports import numbers
from epiwkb.reports.report import Facts, Report, enter, those
from epiwkb.reports.uncertainty import number_of, span_of

_MOST_DIGITS = 5
_MOST_ROWS = 25
_ROUNDING = 1e-6
"""A relative error that no printed digit shows."""


def sweep(facts: Facts) -> Report:
    name, of, rows = facts["vary"], facts["headline"], facts["rows"]
    values, subject = [row[column_of(facts)] for row in rows], subject_of(facts)
    ends = (f"{cell(facts, rows[end])} at {name} = {numbers.given(values[end])}" for end in (0, -1))
    overall = f"goes from {' to '.join(ends)}"
    if "target" not in facts:
        sentences = [f"{subject} {overall}."]
    elif not facts["crossings"]:
        verb = "is not seen to pass" if facts.get("is_undecided") else "does not pass"
        sentences = [f"{subject} {verb} {target_of(facts)}: it {overall}."]
    else:
        first, *others = facts["crossings"]
        sentences = [f"{subject} {_passing(facts, first)}.", *(f"It {_passing(facts, each)}." for each in others)]
    sentences += _precision(of, rows)
    lines = []
    for value, row in list(zip(values, rows, strict=True))[:: math.ceil(len(rows) / _MOST_ROWS)]:
        low, high = (row.get(end) for end in ("range_low", "range_high"))
        span = "" if low is None else f" ({span_of(of, low, high, facts)})"
        if left_out := row.get("left_out"):
            span += f", leaving out {numbers.percent(left_out, None)} of the uncertain values"
        lines.append((f"{name} = {value:,.6g}", cell(facts, row) + span))
    methods = list(dict.fromkeys(row["method"] for row in rows if "method" in row))
    return Report(sentences, lines + [("Methods", ", ".join(methods))] * (len(methods) > 1))


def _precision(of: str, rows: Sequence[Facts]) -> list[str]:
    """The greatest of the stated errors, unless that is only rounding."""
    stated = [(row[f"{of}_error"], abs(row[of])) for row in rows if row[of] and row[f"{of}_error"]]
    error, value = max(stated, default=(0, 1))
    if error <= _ROUNDING * value:
        return []
    margin = numbers.margin(value, error) if of.startswith("probability") else numbers.share_of_itself(error / value)
    return [f"The one with the greatest error is good to {margin}."]


def column_of(facts: Facts) -> str:
    """Of what was varied. It is renamed if a headline number has its name."""
    return renamed if (renamed := f"{facts['vary']}_varied") in facts["rows"][0] else facts["vary"]


def subject_of(facts: Facts) -> str:
    """What the headline number is."""
    of = facts["headline"]
    so_many = f"more than {facts['above']:,}" if of == "probability_above" else ""
    until = f" within {numbers.span(facts['until'], facts['time_unit'])}" if facts.get("until") else ""
    if of.startswith("log_"):
        return f"The {of.replace('_', '-')}"
    if "ahead" in facts:
        return (
            f"The chance that {facts['series']} passes {facts['above']:,} in the next {facts['ahead']} intervals"
            if so_many
            else f"The average of {facts['series']}, {facts['ahead']} intervals ahead,"
        )
    if of.startswith("final_mean_"):
        return f"The average of {of.removeprefix('final_mean_')} at the end"
    if of.startswith("mean_time_"):
        return f"The mean time to switch from state {of.removeprefix('mean_time_').replace('_', ' ')}"
    if of not in ("probability_above", "mean"):
        return {"mean_time": "The mean time to die out", "critical_size": "The critical size"}.get(of, "The rarity")
    if "every" in facts:
        interval = numbers.span(facts["every"], facts["time_unit"])
        return f"The chance of {so_many} cases in {interval}" if so_many else f"The average of the cases in {interval}"
    if facts.get("measure") == "final-size":
        return f"The {f'chance that {so_many}' if so_many else 'average number who'} {enter(facts)}{until}"
    when = f" at the peak{until}" if "measure" in facts else " in the long run"
    return f"The {f'chance that {so_many} are' if so_many else 'average number'} {those(facts)}{when}"


def target_of(facts: Facts) -> str:
    target = facts["target"]
    if facts["headline"].startswith("probability"):
        return f"{100 * target:g}%" if target >= numbers.LEAST_PERCENT else f"{target:g}"
    return numbers.span(target, facts["time_unit"]) if "time" in facts["headline"] else numbers.given(target)


def place_of(crossing: Facts) -> str:
    """With the digits that its error allows."""
    if "between" in crossing and not any(side["start"] for side in crossing["between"]):
        low, high = (side["value"] for side in crossing["between"])
        if high - low == 1:
            return f"between {crossing['parameter']} = {low:,} and {high:,}"
    value, error = crossing["value"], crossing["error"]
    is_rough = numbers.digits_allowed(value, error, _MOST_DIGITS) < _MOST_DIGITS
    margin = f" ± {numbers.number(numbers.rounded_up(error), most=1)}" if is_rough else ""
    return f"at {crossing['parameter']} = {numbers.number(value, error, _MOST_DIGITS)}{margin}"


def _passing(facts: Facts, crossing: Facts) -> str:
    text = f"{'rises above' if crossing['rising'] else 'falls below'} {target_of(facts)} {place_of(crossing)}"
    if "between" not in crossing:
        return text
    sides = []
    for side in crossing["between"]:
        start = ", ".join(f"{name} = {count:,}" for name, count in side["start"].items())
        sides.append(
            number_of(facts["headline"], side["headline"], facts, 0.0, 3) + (f" with {start}" if start else "")
        )
    return f"{text}, where it steps from {' to '.join(sides)}"


def cell(facts: Facts, row: Facts) -> str:
    of = facts["headline"]
    if row[of] is None and (bound := row.get(f"{of}_at_most")):
        return numbers.at_most(bound)
    return number_of(of, row[of], facts, row[f"{of}_error"])
