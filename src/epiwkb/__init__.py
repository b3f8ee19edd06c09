"""Outbreak-size distributions of stochastic epidemic models, far into the tail.

The names in `__all__` are the public API, and every submodule is private. They are imported on
first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from epiwkb.version import __version__

if TYPE_CHECKING:
    from epiwkb.errors import EpiwkbError, ValidityWarning
    from epiwkb.model.spec.loading import load_model
    from epiwkb.questions.cases import cases
    from epiwkb.questions.check import check
    from epiwkb.questions.distribution import distribution
    from epiwkb.questions.extinction import extinction
    from epiwkb.questions.fade_out import fade_out
    from epiwkb.questions.outbreak import outbreak
    from epiwkb.questions.path import path
    from epiwkb.questions.read import read_record
    from epiwkb.questions.result import Result
    from epiwkb.questions.risk import risk
    from epiwkb.questions.simulate import simulate
    from epiwkb.questions.switching import switching
    from epiwkb.storage.tables import read_table

__all__ = [
    "EpiwkbError",
    "Result",
    "ValidityWarning",
    "__version__",
    "cases",
    "check",
    "distribution",
    "extinction",
    "fade_out",
    "load_model",
    "outbreak",
    "path",
    "read_record",
    "read_table",
    "risk",
    "simulate",
    "switching",
]

_HOMES = {
    "EpiwkbError": "errors",
    "Result": "questions.result",
    "ValidityWarning": "errors",
    "cases": "questions.cases",
    "check": "questions.check",
    "distribution": "questions.distribution",
    "extinction": "questions.extinction",
    "fade_out": "questions.fade_out",
    "load_model": "model.spec.loading",
    "outbreak": "questions.outbreak",
    "path": "questions.path",
    "read_record": "questions.read",
    "read_table": "storage.tables",
    "risk": "questions.risk",
    "simulate": "questions.simulate",
    "switching": "questions.switching",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epiwkb' has no attribute '{name}'")
    return getattr(importlib.import_module(f"epiwkb.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
