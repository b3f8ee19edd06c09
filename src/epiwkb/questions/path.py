"""What is the likeliest way that a given count comes about?"""

import math

from epiwkb.errors import EpiwkbError, solving
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.registry import named
from epiwkb.methods.paths.history import history
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.spec.expression import whole
from epiwkb.model.spec.loading import ModelSource
from epiwkb.questions.inputs import Number, Parameters, argument, read_phase, system_of
from epiwkb.questions.problems import long_run
from epiwkb.questions.result import Findings, Result

_METHOD = "wkb-path"


def path(
    model: ModelSource,
    size: Number | None = None,
    *,
    to: Number,
    species: str | None = None,
    parameters: Parameters = None,
    phase: Number | None = None,
) -> Result:
    """The optimal path from the endemic state to the count `to`, as a table of `time` and a column a species.

    The count is reached at time 0, which with seasons is the time `phase` of the orbit, or its own 0.
    Runs that reach it stay near this path, the more so the rarer it is.
    The summary's `exponent` is N times the path's action: the count is about exp(−exponent) times as
    likely as the endemic one. The other arguments are those of `distribution`.
    """
    count, asked = argument("to", to, whole), system_of(model, size, parameters, long_run=True)
    if "time" in asked.model.species:
        raise EpiwkbError(f"{asked.model.name}: 'time' is a column of the table. Give the species another name.")
    with solving(asked):
        problem = dispatch.prepared("distribution", named(_METHOD), long_run(asked, species, read_phase(phase)))
        system, names = problem.system, problem.system.model.species
        fewest, greatest = possible_range(system, problem.species)
        if not fewest < count < greatest:
            allowed = f"to {greatest - 1}" if math.isfinite(greatest) else "or more"
            raise EpiwkbError(f"to: a path ends with every species present. Use {fewest + 1} {allowed}.")
        times, counts, exponent = history(system, count, problem.phase or 0.0)

    columns = {name: counts[s] for s, name in enumerate(names) if s not in system.model.held}
    summary = {
        "exponent": exponent,
        "least_counts": {name: float(column.min()) for name, column in columns.items()},
        "final_counts": {name: float(column[-1]) for name, column in columns.items()},
        "method": _METHOD,
        "model": system.model.name,
        "size": system.size,
        "species": names[problem.species],
        "time_unit": system.model.time_unit,
    }
    return Result.of(Findings(summary, {"time": times, **columns}), asked, "optimal_path")
