"""The numbers of an answer that a sweep tabulates. A question's step `headlines` gives them, the chief one first."""

import math
from typing import NamedTuple

from epiwkb.methods.core.registry import named
from epiwkb.questions.core.result import Findings
from epiwkb.reports.report import error_of_the_mean
from epiwkb.sampling.estimators import SIGMAS


class Headline(NamedTuple):
    value: float | None
    error: float | None = None
    """Stated, and absolute. None if it is not known."""
    at_most: float | None = None
    """A bound, if it was too small to find."""


Headlines = dict[str, Headline]


def of_a_law(found: Findings, *others: str) -> Headlines:
    """The chance of passing any count that was asked about, the mean, and `others` of the summary's keys."""
    summary, numbers = found.summary, {}
    if "probability_above" in summary:
        chance, error = summary["probability_above"], summary.get("probability_above_error")
        if chance and error is None and summary["tail_error"] < 1:
            error = chance * summary["tail_error"]
        numbers["probability_above"] = Headline(chance, error, summary.get("probability_above_at_most"))
    numbers["mean"] = Headline(summary["mean"], summary["mean"] and error_of_the_mean(found.facts["law"]))
    return numbers | {key: Headline(summary.get(key)) for key in others}


def of_a_time(log10_time: float | None, relative_error: float | None, method: str) -> Headline:
    """One that is past the largest float has no value. A sampler's relative error is a standard error."""
    if log10_time is None or log10_time > math.log10(1e308):
        return Headline(None)
    stated = relative_error and relative_error * (SIGMAS if named(method, None).sampled else 1)
    return Headline(10**log10_time, stated and stated * 10**log10_time)
