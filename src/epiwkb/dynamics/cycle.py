"""The scales of the long run, from which the methods that follow it in time take their settings.

Steady rates repeat with any period. They are given their relaxation time.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.equilibria import attractors
from epiwkb.dynamics.orbits import stable_orbits
from epiwkb.model.process.lattice import nearest_state
from epiwkb.model.process.system import System

_SLOWEST = 4
"""Near a bifurcation an orbit relaxes ever more slowly, but noise does not wait. It is held to so many times the
averaged model's time."""
_PERIODS_WITHOUT_ATTRACTOR = 10
_NODES = 64


@dataclass(frozen=True)
class Cycle:
    period: float
    periods: int
    """After which every attractor has repeated."""
    starts: Ints
    """A state at each phase of each attractor, one a row."""
    attractor: Ints
    """The number of each start's attractor."""
    relaxation_time: float
    events: float
    """In a period."""
    lowest: Floats
    highest: Floats
    """Of each coordinate, on the attractors."""


@lru_cache(maxsize=32)
def cycle_of(system: System, phase: float = 0.0) -> Cycle:
    """The starts are those for the time `phase`. Without a stable orbit, the averaged model's attractors stand in."""
    points = attractors(system)
    period = system.seasons.period if system.seasons else max(point.relaxation_time for point in points)
    found = stable_orbits(system) if system.seasons else ()
    averaged = max((point.relaxation_time for point in points), default=_PERIODS_WITHOUT_ATTRACTOR * period)
    if not found:
        states = np.array([point.state for point in points] or [system.start * 1.0])
        starts, events = [nearest_state(system, state) for state in states], system.rates(states.T).sum(axis=0).max()
        relaxation = 2 * averaged if points and system.seasons else averaged
        extremes = states.min(axis=0), states.max(axis=0)
        return Cycle(
            period, 1, np.array(starts), np.arange(len(starts)), relaxation, max(events * period, 1), *extremes
        )

    times = [np.linspace(0, orbit.period, _NODES * orbit.cycles, endpoint=False) for orbit in found]
    counts = np.hstack([orbit.counts(each) for orbit, each in zip(found, times, strict=True)])
    starts = [nearest_state(system, state) for orbit in found for state in orbit.starts(phase)[system.free].T]
    return Cycle(
        period=period,
        periods=math.lcm(*(orbit.cycles for orbit in found)),
        starts=np.array(starts),
        attractor=np.repeat(np.arange(len(found)), [orbit.cycles for orbit in found]),
        relaxation_time=float(
            np.clip(max(orbit.relaxation_time for orbit in found), averaged / 2, _SLOWEST * averaged)
        ),
        events=period * float(system.rates_of_counts(counts, np.concatenate(times)).sum(axis=0).mean()),
        lowest=counts[system.free].min(axis=1),
        highest=counts[system.free].max(axis=1),
    )
