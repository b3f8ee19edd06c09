"""How long until it dies out?"""

import math
import sys
from dataclasses import replace

import numpy as np

from epiwkb.common.units import YEAR, is_days
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import NoAnswer, warn
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import Extinction
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.threshold import with_its_wall
from epiwkb.model.process.lattice import nearest_state
from epiwkb.model.process.suspicions import warn_of_rounding
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import absorbed_with, members_of
from epiwkb.questions.core.headlines import Headline, Headlines, of_a_time
from epiwkb.questions.core.problems import about, at_phase, heading, require_repeating, start_counts, why_it_returns
from epiwkb.questions.core.result import Findings
from epiwkb.questions.core.systems import Values


def pose(system: System, species: str | None, start: Values = None, phase: float | None = None) -> Problem:
    """Runs begin at the attractor that has the most of the species, unless there is none or a `start` was given."""
    require_repeating(system)
    problem = about(system, species)
    if start or not attractors(problem.system):
        problem = about(system, problem.system.model.species[problem.species], from_start=True)
    problem = at_phase(problem, phase)
    system, name = problem.system, problem.system.model.species[problem.species]
    gone = absorbed_with(system, problem.species)
    if gone is None:
        raise NoAnswer(f"{system}: {name} never dies out for good{_why_it_persists(problem)}")
    points = [] if start else attractors(system)
    if not points:
        warn_of_rounding(system, from_start=True)
    highest = max(points, key=lambda point: system.counts(point.state)[problem.species], default=None)
    state = nearest_state(system, highest.state) if highest else system.start
    if points and system.seasons:
        state = cycle_of(system, problem.phase or 0.0).starts[-1]
    if not system.counts(state)[gone].any():
        first = system.model.names.owner((members_of(system, problem.species) or gone[::-1])[0])
        raise NoAnswer(f"{system}: {name} has died out at the start. Give it a count, as in --start {first}=1.")
    return replace(problem, gone=tuple(gone), start=tuple(state.tolist()), is_endemic_start=bool(points))


def _why_it_persists(problem: Problem) -> str:
    if switch := why_it_returns(problem, lambda closed: absorbed_with(closed.system, closed.species)):
        return f", since a reaction brings it back. Add {switch}."
    return ", since it cannot reach zero, or a reaction brings it back. Use `epiwkb distribution`."


def answer(problem: Problem, method: str, settings: Settings, parts: Parts = None) -> Findings:
    answered = dispatch.answer("extinction", method, problem, settings, parts)
    found: Extinction = answered.found
    if found.is_sampled_early:
        warn(
            f"{problem.system}: extinction is not rare, so the runs in the table have not forgotten their start, and "
            "are not yet quasi-stationary. The mean time is not affected."
        )
    log10_time, unit = float(found.log_mean_time) / math.log(10), problem.system.model.time_unit
    time = 10**log10_time if log10_time < sys.float_info.max_10_exp else None
    summary = {
        **heading(problem, answered),
        "start": start_counts(problem.system, np.array(problem.start)),
        "start_is": "the endemic state" if problem.is_endemic_start else "as given",
        "time_unit": unit,
        "log10_mean_time": log10_time,
        "mean_time": time,
        **({"mean_years": time / YEAR} if is_days(unit) and time else {}),
        "relative_error": found.relative_error,
        "quasi_stationary_mean": found.survivors.mean if found.have_settled else None,
    }
    seed = settings.seed if answered.method.sampled else None
    return Findings(summary, found.survivors.columns(), seed, facts={"law": with_its_wall(problem, found.survivors)})


def headlines(found: Findings) -> Headlines:
    summary = found.summary
    time = of_a_time(summary["log10_mean_time"], summary["relative_error"], summary["method"])
    return {"mean_time": time, "log10_mean_time": Headline(summary["log10_mean_time"])}
