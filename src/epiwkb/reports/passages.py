"""Rare passages: to extinction, between attractors, and to a given count."""

import math

import numpy as np

from epiwkb.reports import numbers
from epiwkb.reports.report import Facts, Report, Rows, error_of_the_mean, how, in_brief, is_sampled, those
from epiwkb.sampling.estimators import SIGMAS

_MOST_SPECIES = 4
"""In a state."""
_A_DIP = 0.5
"""A path's lowest count is worth telling if it is under this share of both its ends."""


def extinction(facts: Facts) -> Report:
    relative = _stated(facts, facts["relative_error"])
    time = numbers.duration(facts["log10_mean_time"], facts["time_unit"], relative)
    is_endemic, species = facts["start_is"] == "the endemic state", facts["species"]
    origin = f"its endemic level of {facts['start'][species]:,}" if is_endemic else "the start"
    origin = "its endemic level at each value" if is_endemic and "uncertainty" in facts else origin
    sentence = f"From {origin}, the number {those(facts)} takes {time} on average to fall to zero for good."
    rows: Rows = []
    # Without an endemic state the quasi-stationary law is that of the last few cases, and of no typical run.
    if is_endemic and (mean := facts["quasi_stationary_mean"]) is not None:
        rows += [("While it lasts", f"{numbers.number(mean, error_of_the_mean(facts['law']))} on average")]
    rows += [
        ("Start", ", ".join(f"{name} = {count:,}" for name, count in in_brief(facts, facts["start"]).items() if count))
    ]
    return Report([sentence, how(facts, relative, numbers.share_of_itself(relative))], rows)


def switching(facts: Facts) -> Report:
    attractors = facts["attractors"]
    switches = [each for each in facts["switches"] if each["same_as"] is None]
    timed = [each for each in switches if each["log10_mean_time"] is not None]

    def time_of(switch: Facts) -> str:
        if switch["log10_mean_time"] is not None:
            relative = _stated(facts, switch["relative_error"])
            return numbers.duration(switch["log10_mean_time"], facts["time_unit"], relative)
        action = switch["action"]
        return "not found" + (f"; it grows with N as exp({numbers.number(action, most=2)} N)" if action else "")

    rows = [(f"State {each['number']}", _attractor(each, facts["time_unit"])) for each in attractors]
    rows += [(f"From {each['from']} to {each['to']}", time_of(each)) for each in switches]
    opening = f"The model has {len(attractors)} stable {'cycles' if 'period' in facts else 'states'}"
    if not timed:
        return Report([f"{opening}, and no time was found for a switch between them."], rows)
    first, worst = min(timed, key=lambda each: each["log10_mean_time"]), max(each["relative_error"] for each in timed)
    sentence = (
        f"{opening}. The commonest switch, from {_state(attractors[first['from']]['counts'])} to "
        f"{_state(attractors[first['to']]['counts'])}, comes after {time_of(first)} on average."
    )
    relative = _stated(facts, worst)
    return Report([sentence, how(facts, relative, numbers.share_of_itself(relative), "each time")], rows)


def path(facts: Facts) -> Report:
    times, counts = facts["table"]["time"], facts["table"][facts["species"]]
    lowest, highest = int(np.argmin(counts)), int(np.argmax(counts))
    turn, verb = (lowest, "falls") if counts[-1] > counts[0] else (highest, "rises")
    ends = sorted([counts[0], counts[-1]])
    if counts[turn] < _A_DIP * ends[0] or _A_DIP * counts[turn] > ends[1]:
        before = numbers.duration(math.log10(-times[turn]), facts["time_unit"], most=2)
        way = f"first {verb} to about {numbers.number(counts[turn], most=2)}, some {before} before"
    else:
        way = f"goes there from about {numbers.number(counts[0], most=2)}"
    sentences = [
        f"On the likeliest way to {numbers.count(counts[-1])} {those(facts)}, that number {way}.",
        "By an approximation for large populations: runs keep nearer to this path the rarer the count is.",
    ]
    rarity = f"very roughly {numbers.power_of_ten(facts['exponent'] / math.log(10))} times rarer than the endemic count"
    rows = [("Rarity", rarity)] if facts["exponent"] > math.log(10) else []
    return Report(sentences, [*rows, ("At the end", _state(in_brief(facts, facts["final_counts"])))])


def _stated(facts: Facts, relative: float) -> float:
    """A sampler's relative error is a standard error."""
    return SIGMAS * relative if is_sampled(facts) else relative


def _attractor(attractor: Facts, unit: str) -> str:
    cycle = f" at time 0, on a cycle of {numbers.span(attractor['period'], unit)}" if "period" in attractor else ""
    return _state(attractor["counts"]) + cycle


def _state(counts: Facts) -> str:
    shown = [
        f"{name} = {numbers.number(count) if count < 10 else numbers.count(count)}" for name, count in counts.items()
    ]
    return ", ".join(shown[:_MOST_SPECIES] + ["..."] * (len(shown) > _MOST_SPECIES))
