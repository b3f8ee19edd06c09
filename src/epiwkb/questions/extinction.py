"""How long until it dies out?"""

import math

from epiwkb.exact.limits import MEMORY
from epiwkb.marginal import Extinction
from epiwkb.methods import EXTINCTION_METHODS, known_method, prepare_extinction
from epiwkb.model.equilibria import attractors
from epiwkb.model.suspicions import warn_of_rounding
from epiwkb.model.system import System
from epiwkb.questions.inputs import ModelSource, Number, Parameters, argument, at_least, provenance, system_for
from epiwkb.questions.solving import Settings, settings
from epiwkb.result import Result
from epiwkb.units import YEAR, is_days


def extinction(
    model: ModelSource,
    size: Number | None = None,
    *,
    species: str,
    method: str = "wkb",
    parameters: Parameters = None,
    runs: Number = 1000,
    events: Number = 1e10,
    seed: Number = 1,
    memory: Number = MEMORY,
    threads: int | None = None,
) -> Result:
    """The mean time until `species` dies out for good, starting from the endemic state.

    The summary has `log10_mean_time`, since the time itself can pass 1e308. The table is the
    quasi-stationary distribution, as `count, probability, stderr`.

    Args:
        method: `wkb`, `exact` or `simulation`.
        runs: For `simulation`, how many runs to follow to extinction.
        events: For `simulation`, about the most events to spend on them.

    The other arguments are those of `distribution`.
    """
    chosen = settings(events=events, seed=seed, memory=memory, threads=threads)
    count, system = argument("runs", runs, at_least(20)), system_for(model, size, parameters, species)
    index = system.model.index(species)
    if not attractors(system):  # Then the runs begin at the model's own start.
        warn_of_rounding(system, from_start=True)
    system, gone = prepare_extinction(known_method(method, EXTINCTION_METHODS), system, index)
    found = _solve(method, system, index, gone, count, chosen)
    log10_time, unit = float(found.log_mean_time) / math.log(10), system.model.time_unit
    summary = {
        "model": system.model.name,
        "size": system.size,
        "species": species,
        "method": method,
        "time_unit": unit,
        "log10_mean_time": log10_time,
        "mean_time": 10**log10_time if log10_time < 308 else None,
        **({"mean_years": 10**log10_time / YEAR} if is_days(unit) and log10_time < 308 else {}),
        "relative_error": found.relative_error,
        "quasi_stationary_mean": found.survivors.mean,
    }
    stamp = provenance(system, chosen.seed if method == "simulation" else None)
    return Result(summary, found.survivors.columns(), stamp, "distribution")


def _solve(method: str, system: System, species: int, gone: list[int], runs: int, chosen: Settings) -> Extinction:
    if method == "exact":
        from epiwkb.exact import method as exact

        return exact.extinction(system, species, gone, chosen.limits)
    if method == "wkb":
        from epiwkb.wkb import extinction as wkb

        return wkb.extinction(system, species, gone)

    from epiwkb.simulation import extinction as simulation
    from epiwkb.simulation.streams import stream_key

    key = stream_key(chosen.seed, "extinction")
    return simulation.extinction(system, species, gone, runs, chosen.events, key, chosen.threads)
