"""A fit, and a forecast."""

import re

import numpy as np

from epiwkb.reports import numbers
from epiwkb.reports.report import Facts, Report, Rows, chance_above, listed

_MOST_NAMED = 3
_MOST_HORIZONS = 8
_NEGLIGIBLE = 1e-9
_WORTH_SAYING = 0.01
_WORTH_A_MARGIN = 0.005
"""These three are of the chance that the outbreak is over."""


def fit(facts: Facts) -> Report:
    if not facts["estimates"]:
        return Report([_likelihood(facts)], _record(facts))
    estimates = facts["estimates"]
    each = [f"{name} is {_estimate(numbers_of)}" for name, numbers_of in estimates.items()]
    found = numbers.joined(each) if len(each) <= _MOST_NAMED else f"{len(each)} parameters were fitted"
    sentences = [f"Given the record, {found}.", "Each range holds 95% of the belief.", *_verdicts(facts)]
    rows = _estimates(facts)
    if facts["log_likelihood"] is not None:
        rows += [("Log-likelihood", f"{_logarithm(facts)} at the best draw")]
    return Report(sentences, rows + _record(facts))


def forecast(facts: Facts) -> Report:
    ahead, name, table = facts["ahead"], facts["series"], facts["table"]
    span = f"the {'next' if 'observed' in facts else 'first'} {span_of(facts)}"
    is_chief = table["target"] == name
    low, median, high = (table["value"][is_chief & np.isclose(table["output_type_id"], q)] for q in (0.05, 0.5, 0.95))

    def usual(index: int) -> str:
        return f"{median[index]:,} (90% range {numbers.between(f'{low[index]:,}', f'{high[index]:,}')})"

    what, is_new = counted(facts, name), facts["meanings"][name][1]
    interval = numbers.interval(facts["every"], facts["time_unit"])
    sentences = _whether_over(facts) if _may_be_over(facts) else []
    just_one = _singular(what)
    if facts.get("above") == 0 and is_new:
        sentences += [f"The chance of any {just_one} in {span} is {chance_above(facts)}."]
    elif "above" in facts:
        some = "" if ahead == 1 else f"any one {interval} of " if is_new else f"the end of any {interval} of "
        where = f"in {some}{span}" if is_new else f"at {some or 'the end of '}{span}"
        sentences += [f"The chance of more than {facts['above']:,} {what} {where} is {chance_above(facts)}."]
    where = f"in {span if ahead == 1 else _last_interval(facts, span)}" if is_new else f"at the end of {span}"
    span_of_the_last = numbers.between(f"{low[-1]:,}", f"{high[-1]:,}")
    what = just_one if median[-1] == 1 else what
    if high[-1] > 1 or not sentences:  # Otherwise the rows say enough.
        sentences += [f"Expect about {median[-1]:,} {what} {where}, with a 90% range of {span_of_the_last}."]
    sentences += [_how(facts)]
    if "fit" in facts and not facts["fit"]["converged"]:
        sentences += _verdicts(facts["fit"])

    ends = table["target_end_date"][is_chief][:: is_chief.sum() // ahead].tolist()
    shown = np.unique(np.linspace(0, ahead - 1, min(ahead, _MOST_HORIZONS)).round().astype(int)).tolist()
    rows = [
        (_end(facts, ends[index], index + 1), f"{usual(index)}, on average {_mean(facts, index)}") for index in shown
    ]
    if "observed" in facts and not _may_be_over(facts):
        rows += [("Over now", f"a chance of {_chance_over(facts)}")]
    return Report(sentences, rows + (_estimates(facts["fit"]) if "fit" in facts else []) + _record(facts))


def _last_interval(facts: Facts, span: str) -> str:
    interval = numbers.interval(facts["every"], facts["time_unit"])
    if " " in interval:
        return f"the last {numbers.span(facts['every'], facts['time_unit'])} of {span}"
    return f"{interval} {facts['ahead']:,}" + " from now" * ("observed" in facts)


def span_of(facts: Facts) -> str:
    """Of a forecast, as in "4 weeks"."""
    ahead, interval = facts["ahead"], numbers.interval(facts["every"], facts["time_unit"])
    if " " in interval:
        return numbers.span(ahead * facts["every"], facts["time_unit"]).removeprefix("1 ")
    return numbers.span(ahead, interval).removeprefix("1 ")


def counted(facts: Facts, name: str) -> str:
    """What follows "10"."""
    subject, is_new, _ = facts["meanings"][name]
    if name in ("cases", f"new {subject}") and is_new:
        return "reported cases" if subject == "I" else f"reported entries into {subject}"
    return f"reports ({name})" if is_new else f"for {name}"


def _singular(what: str) -> str:
    """What follows "1", from what `counted` gave."""
    return re.sub(r"^(reported case|report)s", r"\1", what.replace("reported entries", "reported entry"))


def _likelihood(facts: Facts) -> str:
    if facts["log_likelihood"] is None:
        verb = "cannot give" if facts["method"] == "exact" else "does not explain"
        return (
            f"At these parameters the model {verb} the record at {facts['unexplained']}, so it has no log-likelihood."
        )
    how = "Exact for this model." if facts["method"] == "exact" else f"By a filter of {facts['particles']:,} particles."
    return f"At these parameters the log-likelihood of the record is {_logarithm(facts)}. {how}"


def _logarithm(facts: Facts) -> str:
    value, error = facts["log_likelihood"], facts["log_likelihood_error"]
    if error is not None and error < 1e-5:
        return f"{round(value, 5) + 0:,.5f}"
    return f"{value:,.2f} ± {'an unknown bias' if error is None else numbers.number(numbers.rounded_up(error), most=1)}"


def _estimate(estimate: Facts) -> str:
    """With the digits down to a twentieth of its range, since a fit knows no more."""
    slack = (estimate["high"] - estimate["low"]) / 20
    median, low, high = (
        numbers.number(estimate[key], min(slack, abs(estimate[key]) / 20), 9) for key in ("median", "low", "high")
    )
    return f"{median} ({low} to {high})"


def _estimates(facts: Facts) -> Rows:
    notes = dict.fromkeys(facts["unsettled"], "; not settled")
    notes |= dict.fromkeys(facts["pressed"], "; pressed against an end")
    each = [
        f"{name} = {_estimate(one)}, from {facts['priors'][name]}{notes.get(name, '')}"
        for name, one in facts["estimates"].items()
    ]
    state = "converged" if facts["converged"] else "not converged"
    return [*listed("Fitted", each), ("Draws", f"{facts['effective_draws']:,} effective; {state}")]


def _verdicts(facts: Facts) -> list[str]:
    if not facts["converged"]:
        return ["The fit has not converged, so do not rely on it."]
    unsettled = [f"The record does not settle {' or '.join(facts['unsettled'])}."] if facts["unsettled"] else []
    pressed = (
        [f"The record presses {numbers.joined(list(facts['pressed']))} against the range given."]
        if facts["pressed"]
        else []
    )
    return unsettled + pressed


def _may_be_over(facts: Facts) -> bool:
    """That is then the first thing to say."""
    return "observed" in facts and facts["probability_over"] >= _WORTH_SAYING


def _whether_over(facts: Facts) -> list[str]:
    gone = "no infection is left" if facts["is_infection"] else f"none is left in {' or '.join(facts['infected'])}"
    returns = ", though the model can bring it back" if facts["may_return"] else ""
    return [f"The chance that {gone} at the record's end is {_chance_over(facts)}{returns}."]


def _chance_over(facts: Facts) -> str:
    over, error = facts["probability_over"], max(facts["probability_over_error"], _NEGLIGIBLE)
    if over <= error:
        return numbers.at_most(over + error)
    return numbers.chance(over, error) + (f" ({numbers.points(error)})" if error > _WORTH_A_MARGIN else "")


def _how(facts: Facts) -> str:
    if facts["method"] == "exact":
        return "Exact for this model."
    by = "By rare-event simulation" if facts["method"] == "splitting" else "By simulation"
    if facts.get("probability_above"):
        margin = numbers.margin(facts["probability_above"], facts["probability_above_error"])
        which = f"of more than {facts['above']:,}" if facts["above"] else "of any"
        return f"{by}, with the chance {which} good to {margin}."
    return f"{by}, with the ranges' chances good to {numbers.points(facts['quantile_error'])}."


def _mean(facts: Facts, index: int) -> str:
    return numbers.number(facts["means"][index], facts["mean_errors"][index])


def _end(facts: Facts, end: str | float, horizon: int) -> str:
    """After a record, the model's own time would be taken for one of the record's numbered weeks."""
    if isinstance(end, str):
        return end
    if "observed" in facts:
        return f"{numbers.span(horizon * facts['every'], facts['time_unit'])} ahead"
    return f"{facts['time_unit'].capitalize()} {numbers.given(end)}"


def _record(facts: Facts) -> Rows:
    rows = []
    if observed := facts.get("observed"):
        gaps = f", {observed['missing']:,} missing" * bool(observed["missing"])
        ends = numbers.given(facts["begins"] + facts["every"])
        span = f"from {observed['first']} (ending at t = {ends}) to {observed['last']}"
        intervals = f"{observed['intervals']:,} interval{'s' * (observed['intervals'] != 1)}"
        rows += [("Record", f"{observed['file']}: {intervals}{gaps}, {span}")]
    lines = []
    for name, (subject, is_new, noise) in facts["meanings"].items():
        column = observed and observed["columns"][name]
        source = f", from the file's {column}" if column and column != name else ""
        source = ", not observed" if observed and not column else source
        lines.append(f"{name}: {f'entries into {subject}' if is_new else f'those in {subject}'}, {noise} noise{source}")
    return rows + listed("Series", lines)
