"""What the user gave: a model, its runs, and a file of counts."""

from collections import defaultdict

import numpy as np

from epiwkb.reports import numbers
from epiwkb.reports.keys import text_of
from epiwkb.reports.report import Facts, Report, in_brief, leap_length, listed, over_all_groups
from epiwkb.sampling.estimators import SIGMAS

_ENOUGH_FOR_A_RANGE = 20
"""Runs. With fewer, the least and the greatest are given."""


def runs(facts: Facts) -> Report:
    count, table, rows = facts["runs"], facts["table"], []
    for name in over_all_groups(facts, facts["final_mean"]):
        last, mean = table[name].reshape(count, -1)[:, -1], facts["final_mean"][name]
        shown = numbers.count if last.dtype.kind == "i" else numbers.number
        if last.min() == last.max():
            rows += [(name, shown(last[0]) if np.isfinite(mean) else "not a number")]
        elif not np.isfinite(last).all():
            rows += [(name, "not a number, in some runs")]
        elif count < _ENOUGH_FOR_A_RANGE:
            rows += [(name, numbers.between(shown(last.min()), shown(last.max())))]
        else:
            average = numbers.number(mean, SIGMAS * last.std(ddof=1) / np.sqrt(count), most=9)
            low, high = map(shown, np.quantile(last, (0.05, 0.95), method="inverted_cdf"))
            rows += [(name, f"average {average}; 90% of runs have {numbers.between(low, high)}")]
    until, subject = numbers.span(facts["until"], facts["time_unit"]), "One run" if count == 1 else f"{count:,} runs"
    how = f"in leaps of {leap_length(facts)}" if facts["step"] else "with every event simulated"
    return Report([f"{subject} of {until}, {how}.", "These are the counts at the end."], rows)


def record(facts: Facts) -> Report:
    length = f" of {numbers.span(facts['every'], 'day')}" if facts["every"] else ""
    sentence = (
        f"{facts['file']} has {facts['total']:,} cases in {facts['intervals']:,} intervals{length}, from "
        f"{facts['first']} to {facts['last']}. The worst, at {facts['largest_at']}, has {facts['largest']:,}."
    )
    column = facts["column"] or "none: each row is one case"
    return Report([sentence], [("Column", column), ("Missing intervals", f"{facts['missing']:,}")])


def model(facts: Facts) -> Report:
    if "expanded" in facts:
        return Report([facts["expanded"]], [])
    free, start = facts["independent_species"], in_brief(facts, facts["species"])
    sentences = [f"The model has {len(start)} species, of which {len(free)} can vary freely."]
    if written_out := facts.get("written_out"):
        species, reactions = written_out["species"], written_out["reactions"]
        groups = f" in {len(facts['groups'])} groups" if "groups" in facts else ""
        sentences = [
            f"The model has {len(start)} species{groups}.",
            f"Written out, as --expand shows, it has {species} species and {reactions} reactions.",
        ]
    if facts["absorbing"]:
        sentences += [f"Once {' = '.join(facts['absorbing'])} = 0 it stays so: ask about an outbreak, or extinction."]
    rows = [("Time unit", facts["time_unit"]), ("Parameters", text_of(facts["parameters"]))]
    rows += [(key.title(), text_of(facts[key])) for key in ("groups", "stages", "classes") if key in facts]
    rows += listed("Superspreading in", facts.get("transmission", []))
    rows += [("Start", text_of(start)), *[("Independent", text_of(free))] * (not written_out)]
    rows += listed("Counters", facts["counters"] and [text_of(facts["counters"])])
    rows += listed("Conserved", facts["conservation_laws"])
    rows += listed("Fixed points", [_point(each, facts) for each in facts["fixed_points"]])
    rows += listed("Period", [numbers.span(facts["period"], facts["time_unit"])] if "period" in facts else [])
    rows += listed("Cycles, at time 0", [_point(each, facts) for each in facts.get("periodic_orbits", ())])
    rows += listed("Rates", ["depend on time"] * facts.get("depends_on_time", False))
    rows += listed("Events", [str(facts["events"])] if facts.get("events") else [])
    verdicts = defaultdict(list)
    for method, verdict in facts["methods"].items():
        verdicts[verdict.replace(f"'{method}' needs", "that needs")].append(method)
    lines = [f"by {', '.join(verdicts.pop('yes'))}"] if "yes" in verdicts else []
    lines += [f"not by {_some(methods, facts)}{verdict.removeprefix('no')}" for verdict, methods in verdicts.items()]
    return Report(sentences, rows + listed("A distribution", lines))


def _some(methods: list[str], facts: Facts) -> str:
    return "any method" if len(methods) == len(facts["methods"]) else ", ".join(methods)


def _point(point: Facts, facts: Facts) -> str:
    unit, counts = facts["time_unit"], in_brief(facts, point.get("counts") or point["counts_at_0"])
    notes = ["stable" if point["stable"] else "unstable"]
    notes += [f"period {numbers.number(point['period'])} {numbers.plural(unit)}"] if point["period"] else []
    if time := point.get("relaxation_time"):
        notes += [f"relaxes in {numbers.number(time)} {numbers.plural(unit)}"]
    return f"{text_of(counts)} ({', '.join(notes)})"
