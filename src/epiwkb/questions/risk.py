"""How high does the count go, and how often?"""

import numpy as np

from epiwkb.arrays import Floats, Ints
from epiwkb.epidemiology.exceedance import Assessment, assess, tail
from epiwkb.epidemiology.frequency import reset_level
from epiwkb.epidemiology.risk import from_density, matched_density
from epiwkb.errors import noted_warnings, warn
from epiwkb.marginal import FLOOR
from epiwkb.methods import known_method, obstacle, prepare
from epiwkb.model import lattice
from epiwkb.model.expression import whole
from epiwkb.model.system import System
from epiwkb.questions.inputs import ModelSource, Number, Parameters, argument, provenance, system_for
from epiwkb.questions.solving import Settings, settings, solve
from epiwkb.result import Result
from epiwkb.wkb.cache import landscape_for


def risk(
    model: ModelSource,
    size: Number | None = None,
    *,
    species: str,
    above: Number | None = None,
    method: str | None = None,
    parameters: Parameters = None,
    events: Number = 1e9,
    seed: Number = 1,
    threads: int | None = None,
) -> Result:
    """Mean, quantiles, P(0) and P(count > `above`), each with the Gaussian's, and how often outbreaks pass `above`.

    An outbreak passes M when the count exceeds M for the first time since it was last at or below
    the endemic count. The table has `threshold, probability_above, gaussian_probability_above,
    outbreak_rate, outbreak_rate_stderr`, for thresholds from common to very rare.

    `method` is `wkb-matched` where that applies, and else `simulation`. The other arguments are those
    of `distribution`.
    """
    chosen, system = settings(events=events, seed=seed, threads=threads), system_for(model, size, parameters, species)
    threshold, index = None if above is None else argument("above", above, whole), system.model.index(species)
    if method is None:
        suits = not obstacle("wkb-matched", system, index) and (system.dimension == 1 or lattice.is_full(system))
        method = "wkb-matched" if suits else "simulation"
    system = prepare(known_method(method, ("wkb-matched", "simulation")), system, index)
    found = (_by_simulation if method == "simulation" else _by_wkb)(system, index, threshold, chosen)
    summary = {"model": system.model.name, "size": system.size, "species": species, "method": method, **found.summary}
    return Result(summary, found.columns, provenance(system, chosen.seed if method == "simulation" else None), "risk")


def _by_wkb(system: System, species: int, above: int | None, _: Settings) -> Assessment:
    """The rays go further until they reach well past `above`."""
    for floor in (FLOOR, 1e-30, 1e-100, 1e-250):
        with noted_warnings() as notes:
            landscape = landscape_for(system, floor)
            marginal, joint = matched_density(system, species, landscape, floor)
        blocked = landscape is not None and landscape.coverage.reach < landscape.coverage.wanted
        if above is None or blocked or np.isfinite(tail(marginal, np.array([above]))).all():
            break
    for note in notes:
        warn(note)
    return from_density(system, species, marginal, joint, above)


def _by_simulation(system: System, species: int, above: int | None, chosen: Settings) -> Assessment:
    from epiwkb.simulation import outbreaks
    from epiwkb.simulation.streams import stream_key

    def frequencies(reset: int, thresholds: Ints) -> tuple[Floats, Floats]:
        key = stream_key(chosen.seed, "outbreaks")
        return outbreaks.frequencies(system, species, reset, thresholds, chosen.events, key, chosen.threads)

    marginal = solve("simulation", system, species, chosen)
    return assess(system, species, marginal, reset_level(system, species, marginal), frequencies, above)
