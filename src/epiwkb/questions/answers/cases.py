"""How many cases are reported in an interval, and is a real record like the model's?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epiwkb.common.clock import note_shortage, share_of_time
from epiwkb.common.units import YEAR, days_in
from epiwkb.dynamics.equilibria import grows_without_bound, require_none_only_rises
from epiwkb.errors import EpiwkbError, NoAnswer, OutOfTime, warn
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import Law
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.registry import AUTO
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.leap_trials import CasesTrial
from epiwkb.methods.sampled.leaping import leaps_for
from epiwkb.methods.sampled.simulated_records import Records
from epiwkb.model.process.incidence import counted, driver_of, intervals_a_turn
from epiwkb.model.process.suspicions import warn_of_net_entries
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import require_recurrent
from epiwkb.questions.answers.above import tail_of
from epiwkb.questions.answers.comparison import compare, worst_of
from epiwkb.questions.answers.exceedance import LEVELS
from epiwkb.questions.answers.read_record import options_for, read_for
from epiwkb.questions.core.headlines import Headlines, of_a_law
from epiwkb.questions.core.problems import heading, require_repeating, subject_in
from epiwkb.questions.core.result import Findings
from epiwkb.records.record import MAX_INTERVALS, Record
from epiwkb.sampling.estimators import LOST, SIGMAS, mean_and_stderr

if TYPE_CHECKING:
    from epiwkb.records.parse.files import Source

_YEARS = 10
"""The span whose worst interval is given."""
_INTERVALS = 500
"""The same, for a model whose unit of time is not the calendar's."""
_SHARE_FOR_RECORDS = 0.25
"""Of a limited time, for each set of them. They come first, since the law then takes all that is left."""
_FEW_PHASES = 50
"""Intervals that nearly fill the period in so few are at much the same phases for the whole of a run."""


def pose(system: System, species: str | None, every: float, reported: float = 1, above: int | None = None) -> Problem:
    require_repeating(system)
    system, index = subject_in(system, species)
    if not (system.changes[:, index] > 0).any():
        name = system.model.species[index]
        raise EpiwkbError(f"{system}: no reaction adds to {name}, so it has no cases. Give another --species.")
    warn_of_net_entries(system.model, index)
    system = counted(system, index)
    if driver := driver_of(system):
        require_recurrent(driver, index)
        require_none_only_rises(driver)
        if grows_without_bound(driver):
            raise NoAnswer(f"{system}: its counts grow without bound, so it has no long run. Use `epiwkb simulate`.")
    _warn_of_slipping(system, every)
    return Problem(system, index, above=above, every=every, reported=reported)


def answer(
    problem: Problem,
    method: str,
    settings: Settings,
    years: float | None,
    observed: "Source | None",
    inputs: Mapping[str, Any],
) -> Findings:
    options = options_for(observed, inputs)
    record = None if observed is None else read_for(problem.system, problem.every, observed, options)
    if problem.uncertainty and (record or years is not None):
        warn(f"{problem.system}: the worst interval, and any record, are set beside the central values alone.")
    span, records = _span(problem, years), Records(_for_records(problem, method, settings), settings)
    if years is not None:
        records.require_affordable(span["worst_of_intervals"], "--years")
    if record:
        records.require_affordable(len(record.counts), record.name)
    is_unasked = problem.uncertainty and not (record or years is not None)
    worst, comparison, overlay = (
        ({}, {}, {}) if is_unasked else _from_records(problem, records, span["worst_of_intervals"], record)
    )
    answered = dispatch.answer("cases", method, problem, settings)
    found: Law = answered.found
    law, errors = found.law, found.error.summary()

    summary = heading(problem, answered) | {"every": problem.every, "reported": problem.reported}
    summary.pop("phase", None)
    summary |= {"time_unit": problem.system.model.time_unit, "mean": law.mean, "sd": law.deviation}
    places = np.searchsorted(np.cumsum(law.probability), LEVELS).clip(max=len(law.counts) - 1)
    summary["quantiles"] = dict(zip(map(str, LEVELS), law.counts[places].tolist(), strict=True))
    summary |= _share_zero(found) | ({} if problem.above is None else tail_of(problem, answered))
    summary |= span | worst if worst else {}
    summary |= {"observed": comparison} if comparison else {}
    summary |= {"cumulative_error": errors["bulk_error"], "tail_error": errors["tail_error"], **law.health}
    return Findings(summary, law.columns(), settings.seed, tuple(law.health), overlay, facts={"law": law})


def headlines(found: Findings) -> Headlines:
    return of_a_law(found, "sd", "share_zero")


def _for_records(problem: Problem, method: str, settings: Settings) -> Problem:
    """They leap if the sampler for the law will."""
    trial = CasesTrial(problem.system, problem.every)
    asked = replace(problem, is_for_auto=method == AUTO.name)
    return replace(problem, leaps=leaps_for(trial, asked, settings, settings.events))


def _from_records(
    problem: Problem, records: Records, span: int, record: Record | None
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The worst interval of the span, the comparison with the user's record, and its overlay. Each may be empty."""
    worst: dict[str, Any] = {}
    if not records.can_afford(span):
        warn(f"{problem.system}: the span has too many intervals or events for its worst one. Give a shorter --years.")
    try:
        with share_of_time(_SHARE_FOR_RECORDS):
            worst = worst_of(records.of(span)) if records.can_afford(span) else {}
        with share_of_time(_SHARE_FOR_RECORDS):
            return (worst, *compare(problem, record, records)) if record else (worst, {}, {})
    except OutOfTime:
        note_shortage()
        warn(f"{problem.system}: there was no time to simulate whole records. Give it longer, with --seconds.")
        return worst, {}, {}


def _span(problem: Problem, years: float | None) -> dict[str, Any]:
    system = problem.system
    unit = days_in(system.model.time_unit)
    if unit is None and years is not None:
        raise EpiwkbError(
            f"{system}: --years needs a unit of the calendar. Add one to the model, as in time_unit: day."
        )
    if unit is None:
        return {"worst_of_intervals": _INTERVALS}
    intervals = max(1, round((years or _YEARS) * YEAR / (unit * problem.every)))
    if years is not None and intervals > MAX_INTERVALS:
        raise EpiwkbError(f"years: {years:g} are over the limit of {MAX_INTERVALS:,} intervals. Give fewer.")
    return {"worst_of_years": years or _YEARS, "worst_of_intervals": intervals}


def _share_zero(found: Law) -> dict[str, Any]:
    """One that is too small to resolve is None. The first lower tail that is resolved then bounds it."""
    assert found.groups is not None
    below, stderr = mean_and_stderr(np.cumsum(found.groups, axis=1))
    first = int(np.argmax(stderr < LOST * below))
    if found.law.counts[first] == 0:
        return {"share_zero": float(below[0]), "share_zero_stderr": float(stderr[0])}
    return {"share_zero": None, "share_zero_at_most": float(below[first] + SIGMAS * stderr[first])}


def _warn_of_slipping(system: System, every: float) -> None:
    turn = intervals_a_turn(system, every)
    periods = turn * every / system.calendar.period
    if system.seasons and turn < _FEW_PHASES and abs(periods - round(periods)) > 1e-6:
        warn(
            f"{system}: intervals of {every:g} slip against the period so slowly that a run does not meet every "
            f"alignment. Give --every {round(periods) * system.seasons.period:g}/{turn}."
        )
