"""What every report is made of: its sentences, its rows, and the phrases that they share.

A question's report is a function of its *facts*. They are its summary, and also:

    table         its columns
    label         what the model calls those in the species, or None
    time_unit     the model's
    uses_size     whether the model has an N
    groups        the names of the model's groups
    mixing        for each of its contact matrices, how it was read
    set           the parameters that the user changed
    law           if it has one: the `Marginal` behind the table
"""

import importlib
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from epiwkb.methods.core.answers import UNKNOWN, Marginal
from epiwkb.methods.core.registry import named
from epiwkb.reports import numbers, uncertainty
from epiwkb.reports.keys import lines_of
from epiwkb.sampling.estimators import SIGMAS, mean_and_stderr

Facts = Mapping[str, Any]
Rows = list[tuple[str, str]]

_EXACT = 1e-4
"""A relative error of the exact method that is far below the last digit printed."""
_SHIFT = 2.5
"""A normal law that is shifted by δ deviations is off by a total variation of δ / 2.5."""
_HOW = {
    "exact": "Solved numerically",
    "simulation": "By simulation",
    "splitting": "By rare-event simulation",
    "gaussian": "By the normal approximation",
}
_STOPPED = {
    "seconds": "The time ran out, so this is the best answer so far.",
    "interrupt": "It was interrupted, so this is the best answer so far.",
}


class Report(NamedTuple):
    sentences: list[str]
    rows: Rows

    @property
    def opening(self) -> str:
        return " ".join(self.sentences)

    def __str__(self) -> str:
        width = max((len(label) for label, _ in self.rows), default=0)
        rows = "\n".join(f"  {label:<{width}}  {text}".rstrip() for label, text in self.rows)
        return "\n\n".join(filter(None, [self.opening, rows]))


def report_of(words: str | None, summary: dict[str, Any], more: Facts) -> Report:
    """By the function `words`, which is module.function. Without one it lists the summary."""
    if words is None:
        return Report([], [(line, "") for line in lines_of(summary)])
    module, function = words.split(".")
    sentences, rows = getattr(importlib.import_module(f"epiwkb.reports.{module}"), function)({**more, **summary})
    if uncertain := summary.get("uncertainty"):
        sentences = [*sentences, *uncertainty.sentences_of(uncertain, {**more, **summary})]
        rows = [*rows, *uncertainty.rows_of(uncertain, {**more, **summary})]
    stopped = [_STOPPED[summary["stopped_by"]]] if "stopped_by" in summary else []
    return Report([*sentences, *stopped], [*rows, *_subject({**more, **summary})])


def _subject(facts: Facts) -> Rows:
    if "model" not in facts:
        return []
    size = [f"N = {numbers.given(facts['size'])}"] if facts.get("size", 1) != 1 and facts.get("uses_size", True) else []
    changed = [f"{name} = {value}" for name, value in facts.get("set", {}).items()]
    leaps = f", in leaps of {leap_length(facts)}; their bias is part of the error" if facts.get("step") else ""
    method = [("Method", facts["method"] + leaps)] if "method" in facts else []
    mixing = facts.get("mixing", {})
    contacts = listed("Contacts", [f"{name}: {how}" if len(mixing) > 1 else how for name, how in mixing.items()])
    return [("Model", ", ".join([facts["model"], *size, *changed])), *contacts, *method]


def leap_length(facts: Facts) -> str:
    return f"about {numbers.duration(math.log10(facts['step']), facts['time_unit'], most=2)}"


def listed(label: str, lines: list[str]) -> Rows:
    return [("" if index else label, line) for index, line in enumerate(lines)]


def over_all_groups(facts: Facts, names: Collection[str]) -> list[str]:
    """Without one group's, such as I_adult, where the total is there."""
    within = {f"{name}_{group}" for name in names for group in facts.get("groups", ())}
    return [name for name in names if name not in within]


def in_brief(facts: Facts, counts: Mapping[str, Any]) -> dict[str, Any]:
    """Each total stands for its groups. But where just one of them has any, that one stands for the total."""
    brief = {}
    for name in over_all_groups(facts, counts):
        present = [own for group in facts.get("groups", ()) if counts.get(own := f"{name}_{group}")]
        brief[present[0] if len(present) == 1 else name] = counts[name]
    return brief


def those(facts: Facts) -> str:
    """What follows "10 are"."""
    return f"{facts['label']} ({facts['species']})" if facts.get("label") else f"in {facts['species']}"


def enter(facts: Facts) -> str:
    """What follows "10"."""
    if not facts.get("label"):
        return f"enter {facts['species']}"
    if facts["label"] == "dead":
        return f"die ({facts['species']})"
    is_a_place = facts["label"].partition(" ")[0] in ("in", "on", "at", "off", "under", "with")
    return f"{'end up' if is_a_place else 'become'} {those(facts)}"


def when(facts: Facts) -> str:
    """What opens a sentence about the long run."""
    if facts.get("phase") is None:
        return "In the long run"
    into, period = (numbers.span(facts[key], facts["time_unit"]) for key in ("phase", "period"))
    return f"In the long run, {into} into each period of {period}"


def digits(facts: Facts) -> int:
    """The most for a headline. Two are enough to forward, and a sample gets a third if its error is that small."""
    return 2 if facts["method"] == "exact" else 3


def chance_above(facts: Facts, is_brief: bool = False) -> str:
    """If it `is_brief`, a small one is given as one in so many alone."""
    probability, error = facts["probability_above"], facts.get("probability_above_error")
    if probability is None:
        return numbers.at_most(bound) if (bound := facts.get("probability_above_at_most")) else "too small to find"
    if is_brief and 1e-15 < probability < numbers.LEAST_PERCENT:
        return numbers.one_in(probability, numbers.digits_allowed(probability, error, 2))
    return numbers.chance(probability, error, digits(facts))


def how(facts: Facts, relative: float | None, margin: str, subject: str = "") -> str:
    """The sentence on an answer's error. `relative` is None if that is not known, and `margin` is it in words."""
    method = facts["method"]
    if method == "exact" and relative is not None and relative < _EXACT:
        return "Exact for this model."
    by = _HOW.get(method, "By an approximation for large populations")
    if relative is None:
        return f"{by}, with an error that is not known: it may be far off."
    return f"{by}, {f'with {subject} ' if subject else ''}good to {margin}."


def how_of_the_tail(facts: Facts) -> str:
    probability, error = facts["probability_above"], facts.get("probability_above_error")
    if probability is None:
        return f"That is a bound: it was too rare for {'the sample' if is_sampled(facts) else 'the method'} to resolve."
    if error is None and not is_sampled(facts) and facts["tail_error"] < 1:
        margin = numbers.share_of_itself(facts["tail_error"])
        return how(facts, facts["tail_error"], f"{margin} down to 1 in a million, and not vouched for beyond")
    if error is None:
        return how(facts, None, "")
    if not error:
        return f"In this model it {'always happens' if probability else 'cannot happen'}."
    return how(facts, error / probability, numbers.margin(probability, error))


def how_of_the_law(facts: Facts) -> str:
    law: Marginal = facts["law"]
    error = cumulative_error(law)
    return how(
        facts, None if error >= UNKNOWN.bulk else error, numbers.points(error), "the chance of any count or more"
    )


def is_sampled(facts: Facts) -> bool:
    return named(facts["method"], None).sampled


def cumulative_error(law: Marginal) -> float:
    """A sample's total variation is mostly noise from count to count, which cancels in any tail."""
    if law.tail_stderr is None or law.error == UNKNOWN:
        return min(law.error.bulk, UNKNOWN.bulk)
    return min(law.error.bulk, SIGMAS * float(law.tail_stderr.max()) + law.unseen + law.overstated + law.bias)


def error_of_the_mean(law: Marginal) -> float | None:
    """Rough. It only sets how many digits are printed."""
    if law.error.bulk >= UNKNOWN.bulk and not law.has_mixed:
        return None
    if law.groups is None:
        return _SHIFT * law.error.bulk * law.deviation
    return SIGMAS * float(mean_and_stderr((law.groups * (law.counts - law.mean)).sum(axis=1))[1])


def quantile(law: Marginal, level: float) -> str:
    """Its digits are those that hold over the counts whose own levels are within the error."""
    cumulative = np.cumsum(law.probability)
    slack = cumulative_error(law) * (2 * np.sqrt(level * (1 - level)) if law.groups is not None else 1)
    places = np.searchsorted(cumulative, [level - slack, level, level + slack]).clip(max=len(cumulative) - 1)
    low, middle, high = law.counts[places].tolist()
    return numbers.count(middle, (high - low) / 2 if slack < min(level, 1 - level) else None)


def usual_range(law: Marginal) -> str:
    """Which holds nine-tenths of the probability, or more."""
    return numbers.between(quantile(law, 0.05), quantile(law, 0.95))
