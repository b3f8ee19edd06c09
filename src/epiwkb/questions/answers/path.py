"""What is the likeliest way that a given count comes about?"""

import math

from epiwkb.errors import EpiwkbError, solving
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.registry import named
from epiwkb.methods.paths.history import history
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System
from epiwkb.questions.core.problems import long_run
from epiwkb.questions.core.result import Findings

_METHOD = "wkb-path"


def answer(system: System, to: int, species: str | None, phase: float | None) -> Findings:
    if "time" in system.model.names.members:
        raise EpiwkbError(f"{system.model.name}: 'time' is a column of the table. Give the species another name.")
    with solving(system):
        problem = dispatch.prepared("distribution", named(_METHOD), long_run(system, species, phase))
        system, names = problem.system, problem.system.model.species
        fewest, greatest = possible_range(system, problem.species)
        if not fewest < to < greatest:
            allowed = f"to {greatest - 1}" if math.isfinite(greatest) else "or more"
            raise EpiwkbError(f"to: a path ends with every species present. Use {fewest + 1} {allowed}.")
        times, counts, exponent = history(system, to, problem.phase or 0.0)

    columns = system.named(counts)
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
    return Findings(summary, {"time": times, **columns})
