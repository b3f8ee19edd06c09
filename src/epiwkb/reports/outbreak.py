"""One outbreak."""

import math

from epiwkb.methods.core.answers import Marginal
from epiwkb.reports import numbers
from epiwkb.reports.report import (
    Facts,
    Report,
    Rows,
    chance_above,
    digits,
    enter,
    how_of_the_law,
    how_of_the_tail,
    in_brief,
    quantile,
    those,
    usual_range,
)
from epiwkb.sampling.estimators import SIGMAS

_LEAST_MAJOR = 5
"""A trough at a smaller count is not worth calling the line between minor and major."""


def outbreak(facts: Facts) -> Report:
    law: Marginal = facts["law"]
    has_two_modes = 0 < (facts.get("probability_major") or 0) < 1 and facts["major_above"] >= _LEAST_MAJOR
    rows = _major(facts) if has_two_modes else []
    if "above" in facts:
        above = f"more than {facts['above']:,}"
        sentences = [f"The chance that {_event(facts, above)} is {chance_above(facts)}.", how_of_the_tail(facts)]
    elif has_two_modes:
        major, chance = f"more than {facts['major_above']:,}", _chance_of_major(facts)
        sentence = f"The chance of a major outbreak, in which {_event(facts, major).rstrip(',')}, is {chance}."
        sentences, rows = [sentence, how_of_the_law(facts)], rows[1:]
    else:
        average = _event(facts, _mean(facts, "mean")).rstrip(",")
        sentence = f"On average {average}, and in 90% of outbreaks it is {usual_range(law)}."
        sentences = [sentence, how_of_the_law(facts)]
    if facts["mean"] is not None and not (has_two_modes or "above" in facts):
        rows += [("Median", quantile(law, 0.5))]
    elif facts["mean"] is not None:
        spread = "" if has_two_modes else f"; 90% have {usual_range(law)}"
        rows += [("All outbreaks", f"average {_mean(facts, 'mean')}; median {quantile(law, 0.5)}{spread}")]
    return Report(sentences, rows + _circumstances(facts))


def _event(facts: Facts, so_many: str) -> str:
    until = f" within {numbers.span(facts['until'], facts['time_unit'])}" if facts["until"] else ""
    if facts["measure"] == "peak":
        return f"{so_many} are {those(facts)} at the peak{until}"
    first = facts["start"][facts["species"]]
    counting = "" if not first else ", counting the first," if first == 1 else f", counting the first {first:,},"
    return f"{so_many} {enter(facts)}{until or ' in all'}{counting}"


def _mean(facts: Facts, key: str) -> str:
    """A mean gets the digits that show the spread about it."""
    low, high = (facts[key.replace("mean", "quantiles")][level] for level in ("0.05", "0.95"))
    most = max(3, 2 + math.floor(math.log10(max(facts[key], 1) / max(high - low, 1))) + 1)
    return numbers.number(facts[key], SIGMAS * (facts.get(f"{key}_stderr") or 0), most)


def _chance_of_major(facts: Facts) -> str:
    return numbers.chance(facts["probability_major"], SIGMAS * facts.get("probability_major_stderr", 0), digits(facts))


def _major(facts: Facts) -> Rows:
    # The 5% and 95% points of a normal sample have 2.1 times the mean's error.
    error = 2.1 * SIGMAS * facts.get("major_mean_stderr", 0)
    low, high = (numbers.count(facts["major_quantiles"][level], error) for level in ("0.05", "0.95"))
    line = f"{facts['major_above']:,} {'at once' if facts['measure'] == 'peak' else 'in all'}"
    return [
        ("Chance of a major outbreak", f"{_chance_of_major(facts)}, where major is more than {line}"),
        ("Major outbreaks", f"average {_mean(facts, 'major_mean')}; 90% have {numbers.between(low, high)}"),
    ]


def _circumstances(facts: Facts) -> Rows:
    rows: Rows = []
    # One that lasts to the last time in every run has no duration to speak of.
    if (time := facts["mean_duration"]) and not math.isclose(time, facts["until"] or 0, rel_tol=1e-3):
        relative = SIGMAS * (facts.get("mean_duration_stderr") or 0) / time
        ending = f"until {' = '.join(facts['gone'])} = 0" if facts["gone"] else "until nothing more happens"
        average = numbers.duration(math.log10(time), facts["time_unit"], relative)
        rows += [("Average duration", f"{average}, from time 0 {ending}{' or the last time' * bool(facts['until'])}")]
    if "r0" in facts:
        number = f"{facts['r0']:.3g}" + " at the central values" * ("uncertainty" in facts)
        rows += [("R0" if facts["are_all_susceptible"] else "Effective R at the start", number)]
    return [
        *rows,
        (
            "Start",
            ", ".join(f"{name} = {count:,}" for name, count in in_brief(facts, facts["start"]).items() if count)
            or "empty",
        ),
    ]
