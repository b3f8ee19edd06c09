"""Add to an answer's stated error what it owes to the classes that stand for dispersion."""

import math
from dataclasses import replace
from typing import Any

from epiwkb.errors import warn
from epiwkb.methods.core.answers import (
    AUTO_TOLERANCE,
    DEEPEST_TAIL,
    UNKNOWN,
    Error,
    Extinction,
    Law,
    Marginal,
    Switching,
)
from epiwkb.methods.core.settings import FLOOR
from epiwkb.model.dispersion.choice import errors_of_classes
from epiwkb.model.process.system import System

_DEEPEST = 1e-250
"""A smaller tail has the error of this one, which is near the smallest float."""


def with_class_error(system: System, found: Any) -> Any:
    """Of whatever a solver returns. It is added once `auto` has chosen, since no method could lessen it."""
    if not system.model.draft.dispersed:
        return found
    error = Error(*errors_of_classes(system, DEEPEST_TAIL), zero=relative_class_error(system, FLOOR))
    if error.bulk > AUTO_TOLERANCE.bulk or error.tail > AUTO_TOLERANCE.tail:
        warn(
            f"{system}: its dispersion has too few classes, which adds {error.bulk:.2g} to the error in the bulk and "
            f"{error.tail:.0%} in the tail. Take out any `classes`, or make room for more with fewer groups or stages."
        )
    return _added(system, found, error)


def relative_class_error(system: System, probability: float) -> float:
    return errors_of_classes(system, min(max(probability, _DEEPEST), DEEPEST_TAIL))[1]


def _added(system: System, found: Any, error: Error) -> Any:
    if isinstance(found, Marginal):
        total = found.error if found.error == UNKNOWN else found.error + error
        return replace(found, error=total, overstated=found.overstated + error.bulk)
    if isinstance(found, Law):
        return replace(found, law=_added(system, found.law, error))
    if isinstance(found, Extinction):
        relative = found.relative_error + _of_a_time(found.log_mean_time, error)
        return replace(found, relative_error=relative, survivors=_added(system, found.survivors, error))
    if isinstance(found, Switching):
        timed = {
            switch: each._replace(relative_error=each.relative_error + _of_a_time(each.log_mean_time, error))
            for switch, each in found.passages.items()
            if each.relative_error is not None and each.log_mean_time is not None
        }
        return replace(found, passages=found.passages | timed)
    return {size: _added(system, law, error) for size, law in found.items()}


def _of_a_time(log_mean_time: float, error: Error) -> float:
    """A long time is the exponential of an action, which the offspring's error changes in proportion."""
    return error.tail + math.expm1(min(error.bulk * abs(log_mean_time), 1))
