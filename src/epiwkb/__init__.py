"""Outbreak-size distributions of stochastic epidemic models, far into the tail.

The names in `__all__` are the public API, and every submodule is private. What is heavy is imported on first use, so
that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from epiwkb.errors import EpiwkbError, ValidityWarning
from epiwkb.questions.core.result import Result
from epiwkb.questions.table import QUESTIONS as _QUESTIONS
from epiwkb.version import __version__

if TYPE_CHECKING:  # For editors and type checkers.
    from epiwkb.model.spec.loading import load_model
    from epiwkb.questions.cases import cases as cases
    from epiwkb.questions.check import check as check
    from epiwkb.questions.distribution import distribution as distribution
    from epiwkb.questions.extinction import extinction as extinction
    from epiwkb.questions.fade_out import fade_out as fade_out
    from epiwkb.questions.fit import fit as fit
    from epiwkb.questions.forecast import forecast as forecast
    from epiwkb.questions.outbreak import outbreak as outbreak
    from epiwkb.questions.path import path as path
    from epiwkb.questions.read_record import read_record as read_record
    from epiwkb.questions.risk import risk as risk
    from epiwkb.questions.simulate import simulate as simulate
    from epiwkb.questions.switching import switching as switching
    from epiwkb.storage.tables import read_table, write_table

__all__ = ["EpiwkbError", "Result", "ValidityWarning", "__version__", "load_model", "read_table", "write_table"]
__all__ += list(_QUESTIONS)

_HOMES = {"load_model": "model.spec.loading", "read_table": "storage.tables", "write_table": "storage.tables"}


def __getattr__(name: str) -> Any:
    if name in _QUESTIONS:
        return _QUESTIONS[name].function
    if name not in _HOMES:
        raise AttributeError(f"module 'epiwkb' has no attribute '{name}'")
    return getattr(importlib.import_module(f"epiwkb.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
