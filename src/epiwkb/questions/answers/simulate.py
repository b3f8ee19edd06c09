"""What do single runs look like?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.progress import progress
from epiwkb.common.work import MOST_OF_THE_REST
from epiwkb.errors import EpiwkbError, OutOfTime, solving, warn
from epiwkb.methods.core.interface import Uncertainty
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.per_run import carrying_their_own
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import MAX_COUNT
from epiwkb.model.spec.loading import ModelSource
from epiwkb.numerics.leaping.obstacle import why_not_leap
from epiwkb.numerics.leaping.series import leaping_series
from epiwkb.numerics.stepping.runs import Runs
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.numerics.stepping.windows import plain_times
from epiwkb.questions.core import systems
from epiwkb.questions.core.headlines import Headline, Headlines
from epiwkb.questions.core.inputs import Number
from epiwkb.questions.core.result import Findings
from epiwkb.questions.core.subject import default_species
from epiwkb.questions.core.systems import Values
from epiwkb.sampling.estimators import SIGMAS

_MAX_VALUES = 5e8


def prepare(model: ModelSource, size: Number | None, parameters: Values, start: Values) -> System:
    return systems.prepare(model, size, parameters, start, from_start=True)


def answer(
    system: System, until: float, points: int, runs: int, settings: Settings, uncertainty: Uncertainty | None = None
) -> Findings:
    """With an `uncertainty`, each run has its own draw, which the table's last columns give."""
    network = system.model
    names = [*network.amounts, *network.derived]
    if clash := {"run", "time"}.intersection([*names, *(uncertainty.prior.names if uncertainty else ())]):
        raise EpiwkbError(f"{network.name}: '{clash.pop()}' is a column of the table. Give the species another name.")
    if points * runs * (len(names) + 2) > _MAX_VALUES:
        raise EpiwkbError(f"the table would hold over {_MAX_VALUES:g} values. Ask for fewer runs or points.")

    times, drawn = plain_times(np.linspace(0, until, points)), {}
    with solving(system):
        if uncertainty:
            draws = uncertainty.prior.sample(runs, np.random.default_rng(stream_key(settings.seed, "draws")))
            series, step = _series_of_draws(system, times, settings, uncertainty, draws)
            drawn = dict(zip(uncertainty.prior.names, draws.T, strict=True))
        else:
            series, step = _series(system, times, runs, settings)
    if (ended := series.shape[1]) < runs:
        warn(f"{system}: it was stopped when {ended:,} of the {runs:,} runs had ended, and the table has those.")
        runs = ended
    values = dict(zip(names, series, strict=True))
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
        **({"uncertainty": uncertainty.prior.summary()} if uncertainty else {}),
    }
    columns |= {name: value.ravel() for name, value in values.items()}
    columns |= {name: np.repeat(column[:runs], points) for name, column in drawn.items()}
    return Findings(summary, columns, settings.seed, facts={"chief": default_species(network)})


def headlines(found: Findings) -> Headlines:
    runs, means, numbers = found.summary["runs"], found.summary["final_mean"], {}
    for name in sorted(means, key=lambda name: name != found.facts["chief"]):
        last = np.reshape(found.columns[name], (runs, -1))[:, -1]
        error = SIGMAS * float(last.std(ddof=1)) / runs**0.5 if runs > 1 else None
        numbers[f"final_mean_{name}"] = Headline(means[name], error)
    return numbers


def _series(
    system: System, times: Floats, runs: int, settings: Settings, own: Mapping[str, Floats] | None = None
) -> tuple[Floats, float | None]:
    """Every amount and derived name, by run and time. And the mean length of a leap, if there was any.

    Each run may have its `own` value of some parameters, which are then the system's last variables.
    """
    network, parameters, step = system.model, np.column_stack(list(own.values())) if own else None, None
    if not settings.leap:
        key = stream_key(settings.seed, "simulate")
        states = Runs(system, system.start, runs, key, settings.threads, fewest=1, parameters=parameters).states(times)
    elif cause := why_not_leap(system):
        raise EpiwkbError(f"{system}: it cannot leap, since {cause}")
    else:
        states, step = leaping_series(system, times, runs, settings.seed, settings.threads, parameters)
    counts, variables = system.counts(states[: system.dimension]), states[system.dimension :]
    by_run = {name: column[: states.shape[1], None] for name, column in (own or {}).items()}
    constants: list[Any] = [*(network.parameters | by_run).values(), system.constants[-1]]
    formulas = [*network.amounts.values(), *network.derived.values()]
    return system.evaluate(formulas, counts, times, constants, variables), step


def _series_of_draws(
    system: System, times: Floats, settings: Settings, uncertainty: Uncertainty, draws: Floats
) -> tuple[Floats, float | None]:
    """All at once, unless the start or a schedule depends on the draw. Each run then needs a system of its own."""
    prior = uncertainty.prior
    if carrying := carrying_their_own(system, prior.names, list(map(uncertainty.system_at, uncertainty.edges))):
        return _series(carrying, times, len(draws), settings, dict(zip(prior.names, draws.T, strict=True)))
    each: list[tuple[Floats, float | None]] = []
    seeds = np.random.default_rng(stream_key(settings.seed, "seeds")).integers(2**53, size=len(draws)).tolist()
    try:
        with progress("Simulating", len(draws), MOST_OF_THE_REST) as advance:
            for draw, seed in zip(draws, seeds, strict=True):
                each.append(_series(uncertainty.system_at(prior.named(draw)), times, 1, replace(settings, seed=seed)))
                advance(1)
    except OutOfTime:
        if not each:
            raise
    steps = [step for _, step in each if step]
    return np.concatenate([series for series, _ in each], axis=1), float(np.mean(steps)) if steps else None
