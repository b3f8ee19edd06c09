"""The mean time of each switch, from the arrivals in runs from each attractor."""

import math

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import share_of_time
from epiwkb.dynamics.basins import Switch, basins_of
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Passage, Switching
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.monitoring_error import with_monitoring_error
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.groups import seeded_steppers
from epiwkb.model.process.system import System
from epiwkb.sampling.controller import Controller
from epiwkb.sampling.estimators import LOST, mean_and_stderr
from epiwkb.sampling.switching.plain import Switches

_SETTLING = 3
"""The burn-in, over the sum of the time scales of the source, the saddle and the target. The flux then lacks 5%."""
_FIRST_ROUND = 5
"""Burn-ins. What the flux still lacks is then under 1% of its mean."""
_UNUSED = 0.3
"""Of the whole run. The flux rises to its steady value, so the longer the run, the more of its start is left out."""


def events_a_relaxation(system: System) -> float:
    """Of one run, at the attractor where they are most."""
    return max(each.time_scale * system.rates(each.state()).sum() for each in basins_of(system).attractors)


def sampled(problem: Problem, settings: Settings, events: float, kind: type[Switches], walkers: int) -> Switching:
    """Each source gets an equal share of the `events`, and stops at the relative standard error in `settings`."""
    system, basins = problem.system, basins_of(problem.system)
    sources = sorted({switch.source for switch in basins.distinct})
    passages: dict[Switch, Passage] = {}
    monitoring_times: dict[int, float] = {}
    for source in sources:
        seeded = seeded_steppers(system, None, settings.seed, "switching", source, kind.resamples)
        groups = [kind(walk, key, system, source, walkers) for walk, key in seeded]
        own = [switch for switch in basins.distinct if switch.source == source]
        share = events / len(sources)
        with share_of_time(1 / (len(sources) - sources.index(source))):
            controller = Controller(groups, settings.limit(share), settings.threads)
            rates, errors = _rates(controller, own, share, settings.error)
        monitoring_times[source] = groups[0].monitoring_time
        for switch, rate, relative in zip(own, rates.tolist(), errors.tolist(), strict=True):
            passages[switch] = Passage(-math.log(rate), relative) if relative < LOST else Passage()
    if all(passage.log_mean_time is None for passage in passages.values()):
        raise Inapplicable(f"{system}: too few switches were seen within the events. Raise the events.")
    return with_monitoring_error(system, passages, monitoring_times)


def _rates(
    controller: Controller[Switches], switches: list[Switch], events: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Of the `switches` from one source, with their relative standard errors."""
    first = controller.groups[0]
    basins, source = first.basins, first.source
    # The targets that are alike share their arrivals.
    alike = [[s.target for s in basins.switches if s.source == source and basins.like(s) is each] for each in switches]
    on_the_way = basins.attractors[source], basins.attractors[switches[0].target], *switches[0].saddles[:1]
    burn_in = math.ceil(_SETTLING * sum(each.time_scale for each in on_the_way) / first.cycle)
    if (cost := burn_in * sum(group.cost_of_a_cycle for group in controller.groups)) > events / 2:
        raise Inapplicable(
            f"{first.system}: the runs would not settle within the events. Give --events {10 * cost:.1g}."
        )

    def estimate() -> tuple[Floats, Floats]:
        unused = max(burn_in, int(_UNUSED * controller.length))
        totals = (group.arrivals(after=unused) for group in controller.groups)
        arrivals = np.array([[total[targets].mean() for targets in alike] for total in totals])
        rates, stderr = mean_and_stderr(arrivals / ((controller.length - unused) * first.cycle))
        return rates, np.divide(stderr, rates, out=np.ones(len(rates)), where=rates > 0)

    controller.run(burn_in, "Burning in")
    controller.run(max(1, int(min(_FIRST_ROUND * burn_in, controller.affordable))), "Counting switches")
    return controller.refine(estimate, lambda found: found[1].max() / tolerance, "Counting switches").estimate
