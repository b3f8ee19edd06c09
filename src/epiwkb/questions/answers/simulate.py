"""What do single runs look like?"""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError, solving, warn
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import MAX_COUNT
from epiwkb.model.spec.loading import ModelSource
from epiwkb.numerics.leaping.obstacle import why_not_leap
from epiwkb.numerics.leaping.series import leaping_series
from epiwkb.numerics.stepping.runs import Runs
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.numerics.stepping.windows import plain_times
from epiwkb.questions.core import systems
from epiwkb.questions.core.inputs import Number
from epiwkb.questions.core.result import Findings
from epiwkb.questions.core.systems import Values

_MAX_VALUES = 5e8


def prepare(model: ModelSource, size: Number | None, parameters: Values, start: Values) -> System:
    return systems.prepare(model, size, parameters, start, from_start=True)


def answer(system: System, until: float, points: int, runs: int, settings: Settings) -> Findings:
    network = system.model
    names = [*network.amounts, *network.derived]
    if clash := {"run", "time"}.intersection(names):
        raise EpiwkbError(f"{network.name}: '{clash.pop()}' is a column of the table. Give the species another name.")
    if points * runs * (len(names) + 2) > _MAX_VALUES:
        raise EpiwkbError(f"the table would hold over {_MAX_VALUES:g} values. Ask for fewer runs or points.")

    times = plain_times(np.linspace(0, until, points))
    with solving(system):
        states, step = _states(system, times, runs, settings)
    if (ended := states.shape[1]) < runs:
        warn(f"{system}: it was stopped when {ended:,} of the {runs:,} runs had ended, and the table has those.")
        runs = ended
    counts, variables = system.counts(states[: system.dimension]), states[system.dimension :]
    formulas = [*network.amounts.values(), *network.derived.values()]
    values = dict(zip(names, system.evaluate(formulas, counts, times, variables=variables), strict=True))
    for name in network.amounts:
        # A reservoir is a real number, but is given as a count where it is one.
        if name in network.names.members or ((values[name] % 1 == 0).all() and values[name].max() <= MAX_COUNT):
            values[name] = values[name].astype(np.int64)
    columns = {"run": np.repeat(np.arange(runs), points), "time": np.tile(times, runs)}
    summary = {
        "model": network.name,
        "size": system.size,
        "runs": runs,
        "until": until,
        "time_unit": network.time_unit,
        "step": step,
        "final_mean": {name: float(value[:, -1].mean()) for name, value in values.items()},
    }
    columns |= {name: value.ravel() for name, value in values.items()}
    return Findings(summary, columns, settings.seed)


def _states(system: System, times: Floats, runs: int, settings: Settings) -> tuple[Floats, float | None]:
    """And the mean length of a leap, if there was any."""
    if not settings.leap:
        key = stream_key(settings.seed, "simulate")
        return Runs(system, system.start, runs, key, settings.threads, fewest=1).states(times), None
    if cause := why_not_leap(system):
        raise EpiwkbError(f"{system}: it cannot leap, since {cause}")
    return leaping_series(system, times, runs, settings.seed, settings.threads)
