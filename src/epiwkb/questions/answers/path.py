"""What is the likeliest way that a given count comes about?"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from epiwkb.errors import EpiwkbError, noted_warnings, solving
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.interface import Uncertainty
from epiwkb.methods.core.registry import named
from epiwkb.methods.paths.history import history
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System
from epiwkb.questions.core.headlines import Headline, Headlines
from epiwkb.questions.core.problems import long_run
from epiwkb.questions.core.result import Findings

_METHOD = "wkb-path"


def answer(
    system: System, to: int, species: str | None, phase: float | None, uncertainty: Uncertainty | None = None
) -> Findings:
    """Paths have no average. With an `uncertainty` it is that of the central values, and its exponent has a range."""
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
    if uncertainty:
        summary["uncertainty"] = _over(uncertainty, partial(answer, to=to, species=species, phase=phase))
    return Findings(summary, {"time": times, **columns})


def headlines(found: Findings) -> Headlines:
    return {"exponent": Headline(found.summary["exponent"])}


def _over(uncertainty: Uncertainty, answer_for: Callable[[System], Findings]) -> dict[str, Any]:
    from epiwkb.methods.core.averaging.solve import described  # They load SciPy's interpolation.
    from epiwkb.methods.core.averaging.tails import reading_of
    from epiwkb.sampling.averaging.design import Design
    from epiwkb.sampling.averaging.surrogate import Quantity

    design, readings, has_none = Design(uncertainty.prior, seed=0), [], []
    for values in design.first():
        try:
            with noted_warnings():
                readings.append(reading_of(answer_for(uncertainty.system_at(values)).summary["exponent"]))
            has_none.append(False)
        except EpiwkbError:
            has_none.append(True)
        design.add(values, has_answer=not has_none[-1])
    summary = uncertainty.prior.summary() | described(design, "exponent", Quantity.of(readings, is_probability=False))
    return summary | ({"left_out": float(design.masses()[has_none].sum())} if any(has_none) else {})
