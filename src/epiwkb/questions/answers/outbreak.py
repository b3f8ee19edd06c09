"""One case arrives. How many will there be in all, and how many at once?"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.dynamics.branching import branching
from epiwkb.errors import EpiwkbError, Inapplicable, NoAnswer, OutOfTime, warn
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import Outbreak
from epiwkb.methods.core.entry import Measure
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.outbreaks import (
    has_deep_well,
    is_critical,
    is_endless,
    measured_system,
    require_an_end,
    trajectory_of,
)
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.suspicions import warn_of_net_entries, warn_of_rounding
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING, Ending, ending_of, falls_alone, members_of
from epiwkb.model.structure.roles import roles_of
from epiwkb.questions.answers.above import certain_tail, tail_of
from epiwkb.questions.answers.modes import describe
from epiwkb.questions.core.headlines import Headlines, of_a_law
from epiwkb.questions.core.problems import about, heading, start_counts, subject_in, why_it_returns
from epiwkb.questions.core.result import Findings
from epiwkb.questions.core.subject import default_species, guessed, has_derived_i
from epiwkb.questions.core.uncertain import in_words

_UNBOUNDED = "the outbreak can grow past any count"
_FOR_EVER = 1e200
"""A longer mean duration is that of runs in which nothing more could happen."""


def pose(
    system: System, species: str | None, measure: Measure, until: float | None = None, above: int | None = None
) -> Problem:
    until = until or math.inf
    warn_of_rounding(system, from_start=True)
    problem = about(system, guessed(system, _default_species(system)) if species is None else species, from_start=True)
    system, name = problem.system, problem.system.model.species[problem.species]
    if not (np.r_[system.changes, system.settings][:, problem.species] > 0).any():
        raise EpiwkbError(f"{system}: no reaction adds to {name}, so it has no outbreak. Give another --species.")
    gone, quiet_from = _ending(problem, until)
    problem = replace(problem, gone=gone, quiet_from=quiet_from, measure=measure, until=until, above=above)
    if measure == "final-size":
        warn_of_net_entries(system.model, problem.species)
    if above is not None and _has_no_whole_law(problem):
        return _up_to(problem, above)
    if trajectory_of(problem).fate == "grows":
        when = (
            f"before {until:g}. Give an earlier --until" if until < math.inf else "and need not end. Give a last time"
        )
        raise NoAnswer(
            f"{system}: {_UNBOUNDED} {when}, as in --until {_early(problem):.1g}, or a size "
            "that matters, as in --above 100."
        )
    if measure == "final-size":
        require_an_end(problem)
    return problem


def _has_no_whole_law(problem: Problem) -> bool:
    if trajectory_of(problem).fate == "grows" or is_critical(problem):
        return True
    return problem.measure == "final-size" and is_endless(problem)


def _may_have_no_whole_law(problem: Problem) -> bool:
    """At an end of any uncertain parameter's range."""
    edges = map(problem.uncertainty.posed_at, problem.uncertainty.edges) if problem.uncertainty else ()
    return any(edge.problem and edge.problem.most < math.inf for edge in edges)


def _require_a_whole_law_throughout(problem: Problem) -> None:
    """Values at which an outbreak need not end cannot be left out of an average, since they are the worst."""
    if problem.above is not None or not problem.uncertainty:
        return
    for values in problem.uncertainty.prior.near(problem.uncertainty.edges):
        posed, notes = problem.uncertainty.posed_at(values)
        if posed is None and _UNBOUNDED in notes[-1]:
            cause = notes[-1].removeprefix(f"{problem.system}: ")
            raise NoAnswer(f"{problem.system}: the uncertain parameters may be {in_words(values)}, and then {cause}")


def _up_to(problem: Problem, above: int) -> Problem:
    """Whether `above` is passed does not depend on what comes after."""
    return replace(problem, most=max(above, int(measured_system(problem).start[-1])))


def _ending(problem: Problem, until: float) -> Ending:
    system, names = problem.system, problem.system.model.names
    ending, name = ending_of(system, problem.species), names.owner(problem.species)
    if ending is None:
        if until < math.inf:
            return NO_ENDING
        switch = why_it_returns(problem, lambda closed: ending_of(closed.system, closed.species))
        adder = "a reaction or an event may yet" if system.model.events else "a reaction can always"
        raise NoAnswer(
            f"{system}: the outbreak need not end, since {adder} add to {name}. Give a last time, as "
            f"in --until 100{f', or add {switch}' if switch else ''}."
        )
    if not (ending.quiet_from or system.start_counts[list(ending.species)].any()):
        own = [member for member in members_of(system, problem.species) if member in ending.species]
        empty, first = name if own else names.together(ending.species)[0], names.owner((own or ending.species)[0])
        raise NoAnswer(f"{system}: the outbreak is over at the start, where {empty} is 0. Give --start {first}=1.")
    roles = roles_of(system)
    for source in ending.species if until == math.inf else ():
        if roles.susceptible[source] and not roles.downstream[source] and falls_alone(system, source):
            spent = names.whole(source)
            warn(f"{system}: {spent} alone can restore {name}, so this runs until no {spent} is left. Give --until.")
    return ending


def answer(
    system: System, problem: Problem, method: str, settings: Settings, parts: Parts = None, major: int | None = None
) -> Findings:
    """`system` is the one that was posed, with its counters. `major` parts minor outbreaks from major ones."""
    if problem.above is not None and _may_have_no_whole_law(problem):
        problem = _up_to(problem, problem.above)
    _require_a_whole_law_throughout(problem)
    measured = measured_system(problem)
    least, greatest = measured.start[-1], possible_range(measured, measured.free[-1])[1]
    certain = certain_tail(problem, least, greatest)
    try:
        answered = dispatch.answer(
            "outbreak", method, replace(problem, above=None) if certain else problem, settings, parts
        )
    except OutOfTime:
        raise
    except Inapplicable:
        if problem.above is None or problem.most < math.inf or method != "auto":
            raise
        return answer(system, _up_to(problem, problem.above), method, settings, parts, major)
    found: Outbreak = answered.found
    if problem.most < math.inf:
        warn(
            f"{system}: its outbreaks can be too large to follow to their end, so each was followed until it passed "
            f"{problem.most}. The table ends there, and no mean is given."
        )
    if is_endless(problem):
        warn(f"{system}: it can settle at an endemic state, and this is its peak over all of that age. Give --until.")
    elif has_deep_well(problem):
        warn(f"{system}: by rare chance it can settle at an endemic state, which no mean allows for. Give --until.")
    whole, _ = subject_in(system, problem.system.model.species[problem.species], from_start=True)
    early = branching(system, problem.gone)

    summary = heading(problem, answered) | {"measure": problem.measure, "start": start_counts(whole, whole.start)}
    summary.pop("phase", None)
    summary |= {"until": problem.until if problem.until < math.inf else None, "time_unit": system.model.time_unit}
    if problem.above is not None:
        summary |= certain or tail_of(problem, answered)
    summary |= describe(problem, found, early, major)
    has_duration = _has_duration(problem) and found.mean_duration < _FOR_EVER
    summary["mean_duration"] = found.mean_duration if has_duration else None
    if answered.method.sampled:
        summary["mean_duration_stderr"] = found.duration_stderr if has_duration else None
    elif not system.is_steady:
        summary |= _as_standard_errors(summary, found)
    side_figures = {"r0": early.reproduction_number, "branching_probability_major": early.probability_major}
    if problem.uncertainty:
        del side_figures["branching_probability_major"]  # It is no average, and could not be set beside one.
    summary |= {key: value for key, value in side_figures.items() if value is not None}
    errors = found.error.summary()
    summary |= {
        "cumulative_error": errors["bulk_error"],
        "tail_error": errors["tail_error"],
        "step": None,
        **found.law.health,
    }
    seed = settings.seed if answered.method.sampled else None
    columns = {key: column[found.law.counts <= problem.most] for key, column in found.law.columns().items()}
    gone = system.model.names.together(problem.gone)
    facts = {"law": found.law, "gone": gone, "are_all_susceptible": _are_all_susceptible(problem)}
    return Findings(summary, columns, seed, tuple(found.law.health), facts=facts)


def headlines(found: Findings) -> Headlines:
    return of_a_law(found, "probability_major", "major_mean", "mean_duration")


def _are_all_susceptible(problem: Problem) -> bool:
    """If that is not plain, its reproduction number is called the effective one, which is always true of it."""
    system, roles = problem.system, roles_of(problem.system)
    others = [each for each in system.individuals if system.start_counts[each] and each not in problem.gone]
    is_everyone = not system.model.uses_size or system.start_counts[system.individuals].sum() == system.size
    return (
        is_everyone and len(set(map(system.model.names.whole, others))) <= 1 and bool(roles.susceptible[others].all())
    )


def _as_standard_errors(summary: dict[str, Any], found: Outbreak) -> dict[str, float | None]:
    """Where rates change or events fire, a program may count on these keys, whichever method answers.

    They then hold the exact method's own errors, as the table's `stderr` does.
    """
    lacking, largest = found.error.bulk, float(found.law.counts[-1])
    errors = {
        "probability_above": summary.get("probability_above_error"),
        "probability_major": lacking,
        "mean": lacking * largest,
        "major_mean": lacking * largest / (summary.get("probability_major") or 1),
        "mean_duration": summary["mean_duration"] and lacking * summary["mean_duration"],
    }
    return {f"{key}_stderr": error for key, error in errors.items() if key in summary}


def _has_duration(problem: Problem) -> bool:
    """With steady imports it lasts to `until`. Where inputs change and no end was found, one may have been missed."""
    has_known_end = bool(problem.gone) or problem.system.is_steady
    return has_known_end and problem.most == math.inf and not has_deep_well(problem)


def _default_species(system: System) -> str:
    """The susceptibles are often first, and never rise. A class that only collects cases never dies out."""
    if "I" not in system.model.names.members and not has_derived_i(system.model):
        for species in np.flatnonzero((system.changes > 0).any(axis=0)).tolist():
            if species in (ending_of(system, species) or NO_ENDING).species:
                return system.model.names.whole(species)
    return default_species(system.model)


def _early(problem: Problem) -> float:
    """A time by which a boundless growth has made about a thousand cases."""
    return trajectory_of(problem).duration / 5
