"""Run a method by name. Each is imported when chosen, since most load a compiler."""

from dataclasses import dataclass

from epiwkb.exact.limits import MEMORY, TOLERANCE, Limits
from epiwkb.marginal import FLOOR, Marginal
from epiwkb.model.expression import whole
from epiwkb.model.system import System
from epiwkb.questions.inputs import Number, argument, positive, read_events, read_floor, read_tolerance


@dataclass(frozen=True)
class Settings:
    events: int
    seed: int
    floor: float
    limits: Limits
    threads: int | None


def settings(
    *,
    events: Number,
    seed: Number,
    threads: int | None,
    floor: Number = FLOOR,
    tolerance: Number = TOLERANCE,
    memory: Number = MEMORY,
) -> Settings:
    return Settings(
        argument("events", events, read_events),
        argument("seed", seed, whole),
        argument("floor", floor, read_floor),
        Limits(argument("tolerance", tolerance, read_tolerance), argument("memory", memory, positive)),
        threads,
    )


def solve(method: str, system: System, species: int, chosen: Settings) -> Marginal:
    """`system` comes from `methods.prepare`."""
    if method == "gaussian":
        from epiwkb import gaussian

        return gaussian.marginal(system, species)
    if method == "simulation":
        from epiwkb.simulation import stationary

        return stationary.marginal(system, species, chosen.events, chosen.seed, chosen.threads)
    if method == "exact":
        from epiwkb.exact import method as exact

        return exact.marginal(system, species, chosen.limits)

    from epiwkb.wkb import matched
    from epiwkb.wkb import method as paper
    from epiwkb.wkb.cache import landscape_for

    landscape = landscape_for(system, chosen.floor)
    if method == "wkb-matched":
        return matched.marginal(system, species, landscape, chosen.floor)
    return paper.marginal(system, species, landscape, method == "wkb", chosen.floor)
