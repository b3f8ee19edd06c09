"""How long until it dies out?"""

import math
import sys
from dataclasses import replace

from epiwkb.common.units import YEAR, is_days
from epiwkb.errors import EpiwkbError
from epiwkb.methods import dispatch
from epiwkb.methods.answers import Extinction
from epiwkb.methods.interface import MEMORY, Parts, Problem, Settings
from epiwkb.model.boundaries import absorbed_with
from epiwkb.model.equilibria import attractors
from epiwkb.model.suspicions import warn_of_rounding
from epiwkb.model.system import System
from epiwkb.questions.inputs import ModelSource, Number, Parameters, read_settings, system_of
from epiwkb.questions.problems import about, heading
from epiwkb.questions.result import Findings, Result


def extinction(
    model: ModelSource,
    size: Number | None = None,
    *,
    species: str,
    method: str | None = None,
    parameters: Parameters = None,
    runs: Number = 1000,
    events: Number = 1e10,
    seed: Number = 1,
    memory: Number = MEMORY,
    threads: int | None = None,
) -> Result:
    """The mean time until `species` dies out for good, starting from the endemic state.

    The summary has `log10_mean_time`, since the time itself can pass 1e308. The table is the
    quasi-stationary distribution, as `count, probability, stderr`.

    Args:
        method: By default `wkb`. `epiwkb extinction --help` lists the others.
        runs: For `simulation`, how many runs to follow to extinction.
        events: For `simulation`, about the most events to spend on them.

    The other arguments are those of `distribution`.
    """
    settings = read_settings(threads, events=events, seed=seed, memory=memory, runs=runs)
    system = system_of(model, size, parameters, long_run=True)
    return Result.of(answer(pose(system, species), method, settings), system, "distribution")


def pose(system: System, species: str) -> Problem:
    problem = about(system, species)
    gone = absorbed_with(problem.system, problem.species)
    if gone is None:
        raise EpiwkbError(
            f"{system}: {species} never dies out for good, since it cannot reach zero or a reaction brings it back. "
            "Set that reaction's rate to zero (--set eta=0 in the built-in epidemics), or use `epiwkb fade-out`."
        )
    if not attractors(problem.system):  # Then the runs begin at the model's own start.
        warn_of_rounding(problem.system, from_start=True)
    return replace(problem, gone=tuple(gone))


def answer(problem: Problem, name: str | None, settings: Settings, parts: Parts = None) -> Findings:
    method = dispatch.chosen("extinction", name, problem)
    found: Extinction = dispatch.solve("extinction", method, problem, settings, parts)
    log10_time, unit = float(found.log_mean_time) / math.log(10), problem.system.model.time_unit
    time = 10**log10_time if log10_time < sys.float_info.max_10_exp else None
    summary = {
        **heading(problem, method),
        "time_unit": unit,
        "log10_mean_time": log10_time,
        "mean_time": time,
        **({"mean_years": time / YEAR} if is_days(unit) and time else {}),
        "relative_error": found.relative_error,
        "quasi_stationary_mean": found.survivors.mean,
    }
    return Findings(summary, found.survivors.columns(), settings.seed if method.sampled else None)
