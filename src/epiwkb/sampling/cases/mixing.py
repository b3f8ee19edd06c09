"""Where runs that count cases begin, how long they remember, and what they cost."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.dynamics.equilibria import attractors
from epiwkb.dynamics.traps import most_beside, share_held, traps
from epiwkb.model.process.incidence import driver_of
from epiwkb.model.process.lattice import nearest_state
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.pilot import pilot
from epiwkb.sampling import tuning

_NEGLIGIBLE_SHARE = 1e-4
"""Of the probability, in a trap."""
_RELAXATIONS_AHEAD = 2
"""The horizon, where there are no cycles. The state then explains under 2% of the variance."""


@dataclass(frozen=True)
class Mixing:
    starts: Ints
    """States of the counted system at the time 0, one a row, with no cases yet."""
    attractor: Ints
    """The number of each start's attractor."""
    relaxation_time: float
    """The time in which the state is forgotten by a factor of e."""
    horizon: float
    """How far ahead the state can foretell an outbreak."""
    rates: Floats
    """Of each reaction, typically."""
    leaping_work: float | None = None
    """Of a unit of time, in events, if the runs leap."""

    @property
    def event_rate(self) -> float:
        """Or as many as take as long."""
        return self.leaping_work or float(self.rates.sum())

    def cost_of_an_interval(self, every: float) -> float:
        """To one run, in events."""
        return self.event_rate * every + tuning.STOP


@lru_cache(maxsize=32)
def mixing_of(system: System) -> Mixing:
    """Of a counted system."""
    driver = driver_of(system)
    if driver is None:
        return Mixing(np.zeros((1, 1), np.int64), np.zeros(1, np.int64), 0, 0, system.rates(system.start))

    points = attractors(driver)
    if driver.seasons:
        cycle = cycle_of(driver)
        states, attractor, relaxation = cycle.starts, cycle.attractor, cycle.relaxation_time
    elif points:
        states = np.array([nearest_state(driver, point.state) for point in points])
        attractor, relaxation = np.arange(len(points)), max(point.relaxation_time for point in points)
    else:
        seen, events = pilot(driver, driver.dimension - 1)
        states, attractor = seen[:, -1:].T.astype(np.int64), np.zeros(1, np.int64)
        relaxation = events * float(np.mean(1 / driver.rates(seen).sum(axis=0)))

    turns = [point.period for point in points if point.period and point.period < 2 * math.pi * point.relaxation_time]
    cycles = 2 if driver.seasons else 1  # An outbreak can skip a year.
    horizon = cycles * max(turns) if turns else _RELAXATIONS_AHEAD * relaxation
    # Once the infection is gone, that is remembered until an import comes.
    likely = (trap for trap in traps(driver) if share_held(trap, most_beside(driver, trap)) > _NEGLIGIBLE_SHARE)
    relaxation = max([relaxation, *(1 / trap.escape_rate for trap in likely)])

    starts = driver.counts(states.T)[system.free].T.round().astype(np.int64)
    starts[:, -1] = 0
    typical = driver.counts(np.array([point.state for point in points]).T if points else states.T)
    return Mixing(starts, attractor, relaxation, horizon, system.rates_of_counts(typical).max(axis=1))
