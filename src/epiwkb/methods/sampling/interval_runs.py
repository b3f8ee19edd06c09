"""Plain runs that count the cases in one interval after another."""

import itertools
import math

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.sampling.mixing import Pace
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.burn_in import LANES, RELAXATION_TIMES
from epiwkb.numerics.stepping.runs import Ensemble
from epiwkb.numerics.stepping.streams import key_for

REPLICAS = 2 * LANES
_NUMBERS_AT_ONCE = 4_000_000
"""Of the recorded states, which bounds the memory."""
_LONGEST_BURN_IN = 10
"""Times the events that are to be recorded."""


class Recorder:
    """Independent replicas of a counted system. Its intervals lie end to end from the time 0, unless it waits.

    Attributes:
        elapsed: The intervals so far, burn-in included.
    """

    def __init__(self, system: System, pace: Pace, every: float, seed: int, purpose: str, threads: int | None) -> None:
        self.system, self.pace, self.every, self.elapsed = system, pace, every, 0
        self._keys = (key_for(system, seed, purpose, call) for call in itertools.count())
        self._states, self._threads, self._waited = pace.starts, threads, 0.0

    @property
    def cost_of_an_interval(self) -> float:
        return REPLICAS * self.pace.cost_of_an_interval(self.every)

    def burn_in(self, events: float) -> bool:
        """Let the replicas forget their start. Returns whether a run of so many `events` can afford all of that."""
        wanted = RELAXATION_TIMES * self.pace.memory
        affordable = _LONGEST_BURN_IN * events / (REPLICAS * self.pace.events) if wanted else 0.0
        if intervals := math.ceil(min(wanted, affordable) / self.every):
            self._run_to(np.array([intervals]))
        return wanted <= affordable

    def run(self, intervals: int) -> Ints:
        """The cases in each of the next `intervals`, with a row for each replica."""
        at_once = _NUMBERS_AT_ONCE // (REPLICAS * self.system.dimension)
        lengths = (min(at_once, intervals - done) for done in range(0, intervals, at_once))
        return np.hstack([self._run_to(1 + np.arange(length)) for length in lengths])

    @property
    def now(self) -> float:
        return self._waited + self.elapsed * self.every

    def wait(self, duration: float) -> None:
        """So that the next interval begins so much later."""
        self._cases_until(np.array([self.now + duration]))
        self._waited += duration

    def _run_to(self, ends: Ints) -> Ints:
        """The cases from each of the `ends`, which are in intervals from now, to the next."""
        cases = self._cases_until(self._waited + (self.elapsed + ends) * self.every)
        self.elapsed += int(ends[-1])
        return cases

    def _cases_until(self, times: Floats) -> Ints:
        runs = Ensemble(self.system, self._states, REPLICAS, next(self._keys), self._threads, start_time=self.now)
        states = runs.states(times).astype(np.int64)
        self._states = states[:, :, -1].T.copy()
        self._states[:, -1] = 0
        return np.diff(states[-1], axis=1, prepend=0)
