"""What does a file of counts say?"""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epiwkb.common.units import YEAR, days_in
from epiwkb.errors import EpiwkbError, warn
from epiwkb.questions.core.result import Findings
from epiwkb.records.record import Options, Record

if TYPE_CHECKING:
    from epiwkb.model.process.system import System
    from epiwkb.records.parse.files import Source


def options_among(inputs: Mapping[str, Any]) -> Options:
    """Those that say how to read a file. A question's own `every` may be in another unit than days, and is left out."""
    return Options.of(**{each.name: inputs[each.name] for each in fields(Options) if each.name != "every"})


def options_for(observed: "Source | None", inputs: Mapping[str, Any]) -> Options:
    """The same, for a question that need have no file."""
    options = options_among(inputs)
    if observed is None and options.given():
        raise EpiwkbError(f"{options.flags()}: describes a file of counts. Give that with --observed.")
    return options


def read_for(system: "System", every: float, observed: "Source", options: Options, are_new: bool = True) -> Record:
    """In intervals of `every`, which is in the model's unit."""
    from epiwkb.records.reading import read  # It loads pandas.

    unit = days_in(system.model.time_unit)
    record = read(observed, replace(options, every=unit and unit * every), are_new)
    if unit is None and record.years is not None and len(record.years) > 1:
        days = YEAR * float(np.median(np.diff(record.years)))
        if not np.isclose(
            days / every, (1, 7, YEAR / 12, YEAR), rtol=0.1
        ).any():  # No usual unit would make them agree.
            warn(
                f"{record.name}: its rows are {days:.3g} days apart, and are taken as intervals of {every:g}. "
                f"Add a time_unit to {system.model.name}, so that this can be checked."
            )
    return record


def answer(observed: "Source", every: float | None, inputs: Mapping[str, Any]) -> Findings:
    from epiwkb.records.reading import read  # It loads pandas.

    options = replace(options_among(inputs), every=every)
    record = read(observed, options)
    intervals = np.flatnonzero(np.isfinite(record.counts))
    columns = {
        "interval": intervals + 1,
        "time": np.array(record.labels)[intervals],
        "count": record.counts[intervals].astype(np.int64),
    }
    summary = record.summary() | {"every": options.every}
    return Findings(summary, columns, overlay={"record": record}, provenance={"options": options.given()})
