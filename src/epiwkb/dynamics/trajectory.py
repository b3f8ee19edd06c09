"""The trajectory of one outbreak by the rate equations. It sets the methods' scales, and enters no probability."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Literal

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.forcing.events import Events, just_after
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import Ending

_DIED_OUT = 1e-3
"""Of an individual. A sum that dips this low is seldom restored, and one that dips to a half often is."""
_BOUNDLESS = 1e15
"""A count near 2^53."""
_FOREVER = 1e18
_MOST_STEPS = 4000
"""Of the integrator. A trajectory that takes more goes round and round."""
_STEPS_A_SPAN = 50
"""At least, in a period or up to the last time, if rates change. Longer steps could pass over a change unseen."""
_JACOBIANS = 32
"""Along a path. The integrator's steps crowd where it changes, so every so many of them miss no phase."""

Fate = Literal["ends", "persists", "grows"]
"""It also ends when the time is up."""


@dataclass(frozen=True)
class Trajectory:
    fate: Fate
    duration: float
    events: float
    times: Floats
    states: Floats
    """After each step of the integrator. Shapes (steps,) and (steps, d)."""

    @property
    def lowest(self) -> Floats:
        return np.nanmin(self.states, axis=0)

    @property
    def highest(self) -> Floats:
        return np.nanmax(self.states, axis=0)


@lru_cache(maxsize=32)
def trajectory(system: System, ending: Ending, until: float, most: float = np.inf) -> Trajectory:
    """From the start, until the sum of the ending species has died out, the last coordinate is over `most`,
    or `until`.
    """
    gone = ending.species
    weights, offset = system.sum_of(gone)
    path, times, time = [np.r_[system.start, 0.0]], [0.0], 0.0
    fate: Fate = "persists"
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=UserWarning):
        for time, values in islice(_steps(system, min(until, _FOREVER)), _MOST_STEPS):
            path.append(values)
            times.append(time)
            left = offset + weights @ values[:-1]
            if time >= until or values[-2] > most or (gone and left < _DIED_OUT and time >= ending.quiet_from):
                fate = "ends"
                break
            if not (left if gone else np.abs(values[:-1]).max()) < _BOUNDLESS:
                fate = "grows"
                break
    states, events = np.array(path)[:, :-1], path[-1][-1]
    if fate == "persists" and time < until < np.inf:
        events *= until / max(time, np.finfo(float).tiny)
    return Trajectory(fate, float(time), float(events), np.array(times), states)


def fastest_rate(system: System, path: Trajectory) -> float:
    """The greatest spectral radius of the Jacobian along the path. It is infinite where a rate has no slope."""
    places = np.unique(np.linspace(0, len(path.times) - 1, _JACOBIANS).astype(int))
    with np.errstate(all="ignore"):
        jacobians = system.jacobian(path.states[places].T, path.times[places])
    return float(np.abs(np.linalg.eigvals(jacobians)).max()) if np.isfinite(jacobians).all() else np.inf


def _steps(system: System, until: float) -> Iterator[tuple[float, Floats]]:
    """The time after each step, with the state and then the reactions so far. Events fire between steps."""
    from scipy.integrate import LSODA  # Slow to import.

    model, time, values = system.model, 0.0, np.r_[system.start, 0.0]
    events = Events(system, range(len(model.events)))
    longest = np.inf if system.is_steady else min(system.calendar.period, until) / _STEPS_A_SPAN

    def slopes(time: float, values: Floats) -> Floats:
        rates = system.rates_of_counts(system.counts(values[:-1]), time, events.variables)
        rates = np.where(np.isfinite(rates), rates, 0)
        return np.append(rates @ system.jumps, rates[rates > 0].sum())

    def fire(time: float, values: Floats) -> bool:
        counts = system.counts(values[:-1])
        has_fired = bool(events.fire(time, counts))
        values[:-1] = counts[system.free] if has_fired else values[:-1]
        return has_fired

    while time < until:
        fire(time, values)
        end = min(just_after(events.next_moment(time)), until)
        solver = LSODA(slopes, time, values, end, max_step=longest, rtol=1e-6, atol=1e-3 * _DIED_OUT)
        while solver.status == "running":
            solver.step()
            time, values = solver.t, solver.y.copy()
            has_fired = bool(model.events) and fire(time, values)
            yield time, values
            if has_fired:
                break
        if solver.status == "failed":
            return
