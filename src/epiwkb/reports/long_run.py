"""The long run: a distribution, risk, fade-out and reported cases."""

import math

import numpy as np

from epiwkb.common.units import YEAR, days_in
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.threshold import tail_of_marginal
from epiwkb.reports import numbers
from epiwkb.reports.report import (
    Facts,
    Report,
    Rows,
    chance_above,
    cumulative_error,
    digits,
    enter,
    error_of_the_mean,
    how,
    how_of_the_law,
    how_of_the_tail,
    quantile,
    those,
    usual_range,
    when,
)
from epiwkb.sampling.estimators import SIGMAS

_LEVELS_SHOWN = 1e-2, 1e-4, 1e-6
"""`risk` has a row for its threshold nearest to each."""
_WORTH_A_ROW = 1e-3
"""The share of the time at zero."""
_NAMED_INTERVALS = {1: "day", 7: "week", 14: "fortnight"}
"""By their days."""


def distribution(facts: Facts) -> Report:
    law: Marginal = facts["law"]
    rows = [
        ("Median", quantile(law, 0.5)),
        ("Standard deviation", numbers.number(law.deviation, error_of_the_mean(law))),
    ]
    return Report([_typical(facts), how_of_the_law(facts)], rows + _at_zero(law))


def risk(facts: Facts) -> Report:
    law: Marginal = facts["law"]
    if "above" not in facts:
        return Report([_typical(facts), how_of_the_law(facts)], _thresholds(facts))
    probability, error = facts["probability_above"], facts.get("probability_above_error")
    subject = f"more than {facts['above']:,} are {those(facts)}"
    if facts.get("phase") is not None:
        sentence = f"{when(facts)}, the chance that {subject} is {chance_above(facts)}"
    elif probability is None:
        sentence = f"{when(facts)}, the share of the time that {subject} is {chance_above(facts)}"
    else:
        sentence = f"{when(facts)}, {subject} {numbers.share_of_the_time(probability, error, digits(facts))}"
    episodes = facts.get("outbreak_rate") and _episodes(facts, facts["outbreak_rate"], facts["outbreak_rate_stderr"])
    rows = [("Average", numbers.number(law.mean, error_of_the_mean(law))), ("90% of the time", usual_range(law))]
    if episodes:
        level = "the endemic count" if "uncertainty" in facts else f"{facts['reset_level']:,}"
        rows += [("An episode", f"a rise past {facts['above']:,}, from {level} or fewer")]
    return Report([f"{sentence}{f', in about {episodes}' if episodes else ''}.", how_of_the_tail(facts)], rows)


def fade_out(facts: Facts) -> Report:
    table, share, nobody = facts["table"], f"{100 * facts['threshold']:g}%", f"the number {those(facts)} is zero"
    relative, critical = facts["zero_error"], facts["critical_size"]
    if critical is None:
        first, last = (
            f"{numbers.chance(table['probability_zero'][end], relative * table['probability_zero'][end])} "
            f"in a population of {numbers.given(table['size'][end])}"
            for end in (0, -1)
        )
        sentence = f"The share of the time that {nobody} does not cross {share}: it goes from {first} to {last}."
    else:
        sentence = (
            f"The critical size is about {_size(facts, critical)}: in any larger population, {nobody} for less than "
            f"{share} of the time."
        )
    levels = ("Absent over 10% of the time", "below", "type_iii_below"), ("Hardly ever absent", "above", "type_i_above")
    rows = [(label, f"{side} {_size(facts, facts[key])}") for label, side, key in levels if facts[key]]
    rows += [("Sizes tried", " to ".join(map(numbers.given, facts["sizes"])))]
    error = how(facts, relative if relative < 1 else None, numbers.share_of_itself(relative), "each share of the time")
    return Report([sentence, error], rows)


def cases(facts: Facts) -> Report:
    law: Marginal = facts["law"]
    one, many = _interval_names(facts)
    kind = "cases" if facts["reported"] == 1 else "reported cases"
    mean = numbers.number(law.mean, error_of_the_mean(law))
    if "above" in facts:
        sentences = [
            f"In the long run, the share of {many} with more than {facts['above']:,} {kind} is {chance_above(facts)}."
        ]
        sentences += [how_of_the_tail(facts)]
        rows = [("Average", f"{mean} in {one}"), (f"90% of {many}", usual_range(law))]
    else:
        sentences = [f"In the long run, {one} has {mean} {kind} on average, and 90% have {usual_range(law)}."]
        sentences += [how_of_the_law(facts)]
        rows = [("Median", quantile(law, 0.5))]
    if (facts["share_zero"] or 0) >= _WORTH_A_ROW:
        share = numbers.percent(facts["share_zero"], SIGMAS * facts["share_zero_stderr"])
        rows += [(f"With no {kind}", f"{share} of {many}")]
    if "worst_median" in facts:
        years, error = facts.get("worst_of_years"), SIGMAS * facts["worst_median_stderr"]
        low, high = (numbers.count(each, max(error, 0.05 * each)) for each in facts["worst_range"])
        label = f"Worst in {numbers.span(years, 'year')}" if years else f"Worst of {facts['worst_of_intervals']:,}"
        typical = numbers.count(facts["worst_median"], error)
        rows += [(label, f"typically {typical}; 95 times in 100, {numbers.between(low, high)}")]
    reported = "" if facts["reported"] == 1 else f", of whom {100 * facts['reported']:g}% are reported"
    rows += [("Counted", f"all who {enter(facts)}{reported}")]
    if observed := facts.get("observed"):
        sentences, rows = [_verdict(observed), *sentences], _beside_a_record(observed) + rows
    return Report(sentences, rows)


def _interval_names(facts: Facts) -> tuple[str, str]:
    """One interval with its article, and many."""
    every, unit = facts["every"], facts["time_unit"]
    if name := _NAMED_INTERVALS.get(every * (days_in(unit) or 0)):
        return f"a {name}", f"{name}s"
    return f"an interval of {numbers.span(every, unit)}", f"intervals of {numbers.span(every, unit)}"


def _verdict(observed: Facts) -> str:
    low, high = observed["largest_range"]
    side = "more" if observed["largest"] > high else "fewer"
    verdict = (
        f"{side} than the model would lead you to expect" if observed["surprising"] else "no surprise under the model"
    )
    expected = f"{low:,.0f} to {high:,.0f}"
    return f"The worst interval of your record has {observed['largest']:,} cases, which is {verdict} ({expected})."


def _beside_a_record(observed: Facts) -> Rows:
    means = numbers.between(*(numbers.number(each, None) for each in observed["mean_range"]))
    zeros = numbers.between(*map(numbers.percent, observed["share_zero_range"]))
    return [
        ("Your record", f"{observed['file']}, {observed['intervals']:,} intervals"),
        ("  its average", f"{numbers.number(observed['mean'])}; 95% of the model's records have {means}"),
        ("  with no cases", f"{numbers.percent(observed['share_zero'])}; 95% of the model's have {zeros}"),
    ]


def _typical(facts: Facts) -> str:
    law: Marginal = facts["law"]
    mean = numbers.number(law.mean, error_of_the_mean(law), most=3 if law.deviation > 0.01 * law.mean else 6)
    return f"{when(facts)}, {mean} are {those(facts)} on average, and 90% of the time there are {usual_range(law)}."


def _at_zero(law: Marginal) -> Rows:
    if law.at_zero < _WORTH_A_ROW:
        return []
    error = min(cumulative_error(law), (law.error.zero or 1) * law.at_zero)
    return [("None at all", f"{numbers.percent(law.at_zero, error)} of the time")]


def _thresholds(facts: Facts) -> Rows:
    table, rows = facts["table"], []
    distances = np.abs(np.log10(np.maximum(table["probability_above"], 1e-300)) - np.log10(_LEVELS_SHOWN)[:, None])
    for row in sorted(set(distances.argmin(axis=1).tolist())) if distances.size else ():
        threshold, rate = int(table["threshold"][row]), table["outbreak_rate"][row]
        tail = tail_of_marginal(facts["law"], threshold)
        if tail.probability:
            episodes = f", in about {_episodes(facts, rate, table['outbreak_rate_stderr'][row])}" if rate > 0 else ""
            rows += [
                (f"More than {threshold:,}", f"{numbers.share_of_the_time(tail.probability, tail.error)}{episodes}")
            ]
    return rows


def _episodes(facts: Facts, rate: float, stderr: float | None) -> str:
    """So many in a year or a unit of time, or else one in so long."""
    unit, days = facts["time_unit"], days_in(facts["time_unit"])
    relative = SIGMAS * stderr / rate if stderr and math.isfinite(stderr) else 0.0
    often, per = (rate * YEAR / days, "a year") if days else (rate, f"in each {unit}")
    if often >= 1:
        return f"{numbers.number(often, relative * often, most=2)} episodes {per}"
    return f"one episode every {numbers.duration(-math.log10(rate), unit, relative, most=2)}"


def _size(facts: Facts, size: int) -> str:
    """ln P(0) falls about in proportion to N, by several e-folds to any size that is printed.

    A ladder that was thinned for want of time is worth a digit less.
    """
    return numbers.number(size, size * min(facts["zero_error"], 1) / 2, most=2 if "stopped_by" in facts else 3)
