"""The course of one outbreak by the rate equations. It sets the methods' scales, and enters no probability."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.system import System

_DIED_OUT = 1e-3
"""Of an individual. A sum that dips this low is seldom restored, and one that dips to a half often is."""
_BOUNDLESS = 1e15
"""A count near 2^53."""
_FOREVER = 1e18
_MOST_STEPS = 4000
"""Of the integrator. A course that takes more goes round and round."""


@dataclass(frozen=True)
class Course:
    fate: Literal["ends", "persists", "grows"]
    """It also ends when the time is up."""
    duration: float
    events: float
    lowest: Floats
    highest: Floats
    """Of each coordinate."""


@lru_cache(maxsize=32)
def course(system: System, gone: tuple[int, ...], until: float) -> Course:
    """From the start, until the sum of the species `gone` has died out, or `until`."""
    from scipy.integrate import LSODA  # Slow to import.

    def slopes(time: float, values: Floats) -> Floats:
        """Of the state, and then of the events so far."""
        rates = np.nan_to_num(system.rates(values[:-1], time), posinf=0, neginf=0)
        return np.r_[rates @ system.jumps, rates.clip(min=0).sum()]

    weights, offset = system.sum_of(gone)
    solver = LSODA(slopes, 0, np.r_[system.start, 0.0], min(until, _FOREVER), rtol=1e-6, atol=1e-3 * _DIED_OUT)
    path, fate = [solver.y.copy()], "persists"
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=UserWarning):
        while fate == "persists" and solver.status == "running" and len(path) < _MOST_STEPS:
            solver.step()
            path.append(solver.y.copy())
            left = offset + weights @ solver.y[:-1]
            if solver.t >= until or (gone and left < _DIED_OUT):
                fate = "ends"
            elif not (left if gone else np.abs(solver.y[:-1]).max()) < _BOUNDLESS:
                fate = "grows"
    states, events = np.array(path)[:, :-1], path[-1][-1]
    if fate == "persists" and solver.t < until < np.inf:
        events *= until / max(solver.t, np.finfo(float).tiny)
    return Course(fate, float(solver.t), float(events), np.nanmin(states, axis=0), np.nanmax(states, axis=0))  # type: ignore[arg-type]
