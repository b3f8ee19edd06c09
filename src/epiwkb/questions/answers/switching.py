"""How long does it stay with one attractor, and by what way does it go to another?"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import overtime
from epiwkb.common.units import YEAR, is_days
from epiwkb.dynamics.basins import Basins, Switch, basins_of
from epiwkb.dynamics.invariants import Invariant
from epiwkb.errors import EpiwkbError, Inapplicable, NoAnswer, warn
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import Passage, Switching
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.registry import named
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import absorbing_species
from epiwkb.questions.core.headlines import Headlines, of_a_time
from epiwkb.questions.core.problems import about, heading, require_repeating
from epiwkb.questions.core.result import Findings
from epiwkb.questions.core.subject import default_species

PATHS = "wkb-path"
"""The method that gives every switch its path and its action, whichever gives its time."""
_RARE = 2.0
"""Switching is rare if N S is over this."""
_RELAXATIONS = 10
"""A stay must also last for so many relaxation times."""
_VISIBLE, _MOST_ROWS = 0.02, 4000
"""A path's table has the part that is this share of its length from both ends."""


def pose(system: System) -> Problem:
    require_repeating(system)
    if clash := {"from", "to", "time"}.intersection(system.model.names.members):
        raise EpiwkbError(f"{system}: '{clash.pop()}' is a column of the table. Give the species another name.")
    problem = about(system, default_species(system.model))
    system, count = problem.system, len(basins_of(problem.system).attractors)
    if count < 2:
        remedy = "`epiwkb extinction` for the time to die out" if absorbing_species(system) else "`epiwkb distribution`"
        found = "one attractor" if count else "no attractor that is a fixed point, or an orbit of the seasons,"
        found += " with every species present"
        raise NoAnswer(f"{system}: it has {found}, so there is nothing to switch between. Use {remedy}.")
    return problem


def answer(problem: Problem, method: str, settings: Settings, parts: Parts = None) -> Findings:
    system, basins = problem.system, basins_of(problem.system)
    answered = dispatch.answer("switching", method, problem, settings, parts)
    timed: Switching = answered.found
    try:
        with overtime():
            ways = dispatch.solve("switching", named(PATHS, "switching"), replace(problem, uncertainty=None), settings)
    except Inapplicable as error:
        ways = Switching({})
        warn(f"{error} So the switches have no action and no path.")
    _warn_of_gaps(system, basins, timed, ways, is_exponent_only=answered.method.name == PATHS)

    summary = heading(problem, answered)
    summary.pop("species"), summary.pop("phase", None)
    summary["attractors"] = [{"number": n, **_describe(each)} for n, each in enumerate(basins.attractors)]
    summary["switches"] = [_row(system, basins, switch, timed, ways) for switch in basins.switches]
    summary["time_unit"] = system.model.time_unit
    return Findings(summary, _paths(system, ways), settings.seed if answered.method.sampled else None)


def switch_rows(summary: dict[str, Any]) -> dict[str, Any]:
    """For a study: a row for each switch that is not another some periods later."""
    rows = [row for row in summary["switches"] if row["same_as"] is None]
    ends = {name: [row[name] for row in rows] for name in ("from", "to")}
    numbers = "action", "log10_mean_time", "relative_error"
    return ends | {name: np.array([row[name] for row in rows], float) for name in numbers}


def headlines(found: Findings) -> Headlines:
    rows, method = (row for row in found.summary["switches"] if row["same_as"] is None), found.summary["method"]
    return {
        f"mean_time_{row['from']}_to_{row['to']}": of_a_time(row["log10_mean_time"], row["relative_error"], method)
        for row in rows
    }


def _warn_of_gaps(system: System, basins: Basins, timed: Switching, ways: Switching, is_exponent_only: bool) -> None:
    for switch, passage in timed.passages.items():
        action, time = ways.passages.get(switch, Passage()).action, passage.log_mean_time
        relaxation, pair = basins.attractors[switch.source].time_scale, f"from {switch.source} to {switch.target}"
        if (action is not None and system.size * action < _RARE) or (
            time is not None and time < math.log(_RELAXATIONS * relaxation)
        ):
            warn(
                f"{system}: switching {pair} is not rare, so the attractors blur together. Its time depends on how "
                "a switch is counted, and does not yet grow as exp(N × action)."
            )
        if time is None and not is_exponent_only:
            warn(f"{system}: the switch {pair} is too rare for this method, and has no time.")
    if basins.gone:
        names = " = ".join(system.model.names.together(basins.gone))
        warn(
            f"{system}: it can also die out, at {names} = 0, and that may nearly always come first. Each time is one "
            "over the rate of that switch among the runs that are still there."
        )
    if is_exponent_only and system.seasons:
        warn(f"{system}: between periodic orbits '{PATHS}' gives the exponent alone, N × action, and so no time.")


def _describe(invariant: Invariant) -> dict[str, Any]:
    system = invariant.system
    cycle = {"period": invariant.cycles * system.calendar.period, "ahead_by": invariant.shift} if system.seasons else {}
    return {
        "counts": {name: float(row[0]) for name, row in _named(system, invariant.state()[:, None]).items()},
        **cycle,
    }


def _row(system: System, basins: Basins, switch: Switch, timed: Switching, ways: Switching) -> dict[str, Any]:
    passage, way = timed.passages[basins.like(switch)], ways.passages.get(basins.like(switch), Passage())
    log10_time = None if passage.log_mean_time is None else passage.log_mean_time / math.log(10)
    years = (
        {"log10_mean_years": log10_time and log10_time - math.log10(YEAR)} if is_days(system.model.time_unit) else {}
    )
    saddles = [saddle for saddle in switch.saddles if not way.saddle or saddle.source is way.saddle.source]
    return {
        "from": switch.source,
        "to": switch.target,
        "action": way.action,
        "action_error": way.action_error,
        "log10_mean_time": log10_time,
        **years,
        "relative_error": passage.relative_error,
        "same_as": None if (like := basins.like(switch)) is switch else [like.source, like.target],
        "saddle": _describe(saddles[0])["counts"] if saddles else None,
    }


def _paths(system: System, ways: Switching) -> dict[str, Any]:
    """Of switches that are one another some periods later, the first stands for all."""
    none = np.zeros(0, int)
    pieces = [{"from": none, "to": none, "time": np.zeros(0), **_named(system, np.zeros((system.dimension, 0)))}]
    for switch, way in ways.passages.items():
        assert way.saddle and way.times is not None and way.states is not None
        ends = basins_of(system).attractors[switch.source], way.saddle
        # Each end is that of the leading rates, which may be a count or so from that of the whole rates.
        offsets = [np.log(way.states / end.states(way.times)) for end in ends]
        leaving, left = (
            np.abs(offset - offset[:, [side]]).max(axis=0) for offset, side in zip(offsets, (0, -1), strict=True)
        )
        first, last = np.flatnonzero((leaving > _VISIBLE * leaving.max()) & (left > _VISIBLE * left.max()))[[0, -1]]
        shown = slice(first, last + 1, math.ceil((last + 1 - first) / _MOST_ROWS))
        ones = np.ones(len(way.times[shown]), int)
        labels = {"from": switch.source * ones, "to": switch.target * ones, "time": way.times[shown]}
        pieces.append(labels | _named(system, way.states[:, shown]))
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _named(system: System, states: Floats) -> dict[str, Floats]:
    return system.named(system.counts(states))
