"""What any report adds when parameters are uncertain."""

import math
from collections.abc import Mapping
from typing import Any

from epiwkb.reports import numbers

_FAR_AHEAD = 1.5
"""A parameter matters most if its share is so many times the next."""
_LEAST_SHARE = 0.01
_MOSTLY_TOGETHER = 0.5
_OVERLAPPING = 1.1
"""Both are of the sum of the shares."""
_SUBJECTS = {"mean": "the average", "mean_time": "the time", "critical_size": "the size", "exponent": "the rarity"}


def sentences_of(uncertainty: Mapping[str, Any], facts: Mapping[str, Any]) -> list[str]:
    names = list(uncertainty["parameters"])
    which = numbers.joined(names) if len(names) <= 3 else f"{len(names)} parameters"
    if "vary" in facts:
        return [f"Each is averaged over the uncertainty in {which}."]
    if "range" not in uncertainty:
        return [f"Each run has its own draw of {which}."] if "runs" in facts else []
    of, (low, high) = uncertainty["of"], uncertainty["range"]
    opening = "That is at the central values of" if of == "exponent" else "That allows for the uncertainty in"
    most = "" if uncertainty.get("shares_are_rough") else _most(uncertainty["shares"])
    subject = f"Over the central 95% of that uncertainty, {_subject(of)} is"
    sentences = [f"{opening} {which}.", f"{subject} {span_of(of, low, high, facts)}{most}."]
    if left_out := uncertainty.get("left_out"):
        sentences += [f"It leaves out {numbers.percent(left_out, None)} of the values, at which there is no answer."]
    return sentences


def rows_of(uncertainty: Mapping[str, Any], facts: Mapping[str, Any]) -> list[tuple[str, str]]:
    shares, draws = uncertainty.get("shares", {}), uncertainty.get("draws")
    rows: list[tuple[str, str]] = []
    for name in sorted(uncertainty["parameters"], key=lambda name: -shares.get(name, 0)):
        belief = uncertainty["parameters"][name]
        if draws and belief == "drawn":
            belief = f"{draws['rows']:,} {'weighted ' * draws['weighted']}draws from {draws['file']}"
        explains = f"; explains {_share(shares[name])} of the variance" if len(shares) > 1 else ""
        rows += [("" if rows else "Uncertain", f"{name}: {belief}{explains}")]
    if uncertainty.get("shares_are_rough"):
        rows += [("", "Those shares are rough, since the answer was too small to find at most values.")]
    elif sum(shares.values()) > _OVERLAPPING:
        rows += [("", "Those shares overlap, since the parameters are correlated.")]
    if "central" in uncertainty:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in uncertainty["central_values"].items())
        answer = number_of(uncertainty["of"], uncertainty["central"] or 0, facts)
        rows += [("At the central values", f"{answer}, with {values}")]
    return rows


def span_of(of: str, low: float, high: float, facts: Mapping[str, Any]) -> str:
    """An end of 0 is one that was too small to find."""
    first, last = number_of(of, low, facts), number_of(of, high, facts)
    last = "nearly 100%" if last.startswith("over 99") and first != last else last
    return last if first == last else f"from {first} to {last}" if low else f"up to {last}"


def number_of(of: str, value: float | None, facts: Mapping[str, Any], error: float | None = None, most: int = 2) -> str:
    """A headline number, in the terms of its own kind."""
    if value is None:
        return "not found"
    if of.startswith("probability"):
        is_rare = 1e-15 < value < numbers.LEAST_PERCENT
        if is_rare:
            return numbers.one_in(value, numbers.digits_allowed(value, error, 2))
        return numbers.chance(value, error, most) if value or error == 0 else "too small to find"
    if of.startswith("mean_time") and value:
        return numbers.duration(math.log10(value), facts["time_unit"], error and error / value, most)
    if of == "exponent":
        return f"1 in {numbers.power_of_ten(value / math.log(10))}"
    return numbers.number(value, error or 0.0, most + 1)


def _subject(of: str) -> str:
    if of.startswith("mean_time_"):
        return f"the time from state {of.removeprefix('mean_time_').replace('_', ' ')}"
    return _SUBJECTS.get(of, "the chance")


def _most(shares: Mapping[str, float]) -> str:
    ranked = sorted(shares, key=lambda name: -shares[name])
    if len(ranked) < 2 or shares[ranked[0]] < _LEAST_SHARE:
        return ""
    if sum(shares.values()) < _MOSTLY_TOGETHER:
        return f", and {ranked[0]} matters most alone, but they act mostly together"
    leading = [name for name in ranked if _FAR_AHEAD * shares[name] > shares[ranked[0]]]
    if len(leading) == len(ranked):
        return ", and they matter about equally"
    return f", and {numbers.joined(leading)} matter{'s' * (len(leading) == 1)} most"


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= _LEAST_SHARE else "under 1%"
