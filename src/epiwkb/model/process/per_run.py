"""Parameters that differ from one run to the next."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from epiwkb.errors import EpiwkbError, suggest
from epiwkb.model.process.system import System
from epiwkb.model.spec.network import Model


def carrying_their_own(system: System, names: Sequence[str], others: Sequence[System]) -> System | None:
    """The system in which each run has its own value of these parameters, or None if more than its rates would differ.

    The `others` are the same system at other values, and show whether the start or the reactions do.
    """
    if not all(_differs_only_in(names, system, other) for other in others):
        return None
    try:
        return System(with_own_parameters(system.model, names), system.size, system.free)
    except EpiwkbError:
        return None


def _differs_only_in(names: Sequence[str], system: System, other: System) -> bool:
    own, theirs = (each.model.parameters | dict.fromkeys(names) for each in (system, other))
    rates, their_rates = ([reaction.rate for reaction in each.model.reactions] for each in (system, other))
    return own == theirs and rates == their_rates and np.array_equal(system.start_counts, other.start_counts)


def with_own_parameters(model: Model, names: Sequence[str]) -> Model:
    """The model in which each run carries its own value of these parameters. They become its last variables.

    The rates and the events read those values. The starting counts keep the model's own, so give each run its start.
    """
    constants = dict(zip(model.parameters, model.constants, strict=True))
    fixed = [part for each in model.schedules for part in (*each.times, *each.values)] + [*model.variables.values()]
    fixed += [] if model.period is None else [model.period]
    for name in names:
        if name not in constants:
            raise EpiwkbError(f"{model.name}: '{name}' is no parameter with a value. {suggest(name, constants)}")
        if name in model.draft.shaping:
            raise EpiwkbError(
                f"{model.name}: {name} cannot differ between runs, since the groups, stages or dispersion depend on it."
            )
        if any(part.has(constants[name]) for part in fixed):
            raise EpiwkbError(
                f"{model.name}: {name} cannot differ between runs, since a schedule, the period or what an event sets "
                "begins from it. Make it a factor of the rate."
            )
    first = len(model.variables)
    own = {constants[name]: sympy.Symbol(f"v{first + index}", real=True) for index, name in enumerate(names)}

    varied = copy.copy(model)
    varied.variables = model.variables | {variable: constant for constant, variable in own.items()}
    varied.reactions = tuple(
        replace(each, rate=each.rate.xreplace(own), propensity=each.propensity.xreplace(own))
        for each in model.reactions
    )
    varied.events = tuple(
        replace(
            each,
            condition=each.condition.xreplace(own),
            assignments={target: value.xreplace(own) for target, value in each.assignments.items()},
        )
        for each in model.events
    )
    return varied
