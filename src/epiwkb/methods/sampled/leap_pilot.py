"""A few leaping runs, to learn what one costs and how long its steps may be."""

from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.work import in_threads
from epiwkb.methods.core.interface import Leaps

_TOLERANCE = 0.5
"""The first to try: see `Leaper`. At twice this, SEIR's final size in a country has a spread that is 2% too wide."""
_MOST_HALVINGS = 3
_FEWEST_RUNS = 64
_TYPICAL_RUNS, _MOST_FIRST_RUNS = 16, 4096
"""The first runs should have so many that take off, to show their cost and their spread."""
_MOST_RUNS = 32768
"""They show a shift of the mean by a fiftieth of a standard deviation, which moves the median's tail by 0.008."""
_SHARE_A_COMPARISON, _LEAST_WORK = 0.02, 4e7
"""Of the sampler's events. The least is under a quarter of a second."""
_SIGMAS = 2.5
"""Steps that are short enough are halved by chance one time in 40."""
_BATCHES = 4
"""Of a comparison, for the threads to share."""


class Tried(NamedTuple):
    work: float
    """Of one run, in events."""
    outcomes: Floats
    """There are none if the runs did not leap, or were too long to finish."""


class Trial(Hashable, Protocol):
    """A question's typical run: see `leap_trials.py`."""

    @property
    def length(self) -> float:
        """In the units that `Leaps.work` is for."""

    @property
    def exact_work(self) -> float:
        """In such a unit, if every event is taken."""

    @property
    def share_typical(self) -> float:
        """Of its runs, roughly."""

    @property
    def is_long(self) -> bool:
        """Whether it has so many events that leaping could earn the time that it takes to compile."""

    def obstacle(self) -> str | None:
        """Why it cannot leap."""

    def run(self, seed: int, tolerance: float, runs: int, batch: int) -> Tried: ...

    def typical(self, outcomes: Floats) -> Floats:
        """Those of the main mode."""


@lru_cache(maxsize=8)
def first_leaps(trial: Trial, seed: int) -> Leaps:
    runs = round(_TYPICAL_RUNS / max(trial.share_typical, _TYPICAL_RUNS / _MOST_FIRST_RUNS))
    work, outcomes = trial.run(seed, _TOLERANCE, max(runs, _FEWEST_RUNS), 0)
    typical = trial.typical(outcomes)
    if len(typical) < 3 or not typical.any():
        return Leaps(_TOLERANCE, work / trial.length)
    return Leaps(_TOLERANCE, work / trial.length, float(typical.std()), float(typical.std() / typical.mean()))


def with_steps_short_enough(trial: Trial, seed: int, leaps: Leaps, events: float, threads: int | None) -> Leaps:
    """Halved until steps twice as long give typical runs the same mean and variance, as far as a pilot can tell.

    In a great population the spread is so small a share of the mean that the drift's own error can show.
    """
    work = max(_SHARE_A_COMPARISON * events, _LEAST_WORK)
    runs = int(min(work / (leaps.work * trial.length), _MOST_RUNS))
    if runs < _FEWEST_RUNS:
        return leaps
    coarse = _typical_outcomes(trial, seed, 2 * leaps.tolerance, runs, threads)
    for _ in range(_MOST_HALVINGS):
        fine = _typical_outcomes(trial, seed, leaps.tolerance, runs, threads)
        if min(len(coarse), len(fine)) < _FEWEST_RUNS / 4 or not _differ(coarse, fine):
            break
        leaps, coarse = leaps.halved(), fine
    return leaps


def _typical_outcomes(trial: Trial, seed: int, tolerance: float, runs: int, threads: int | None) -> Floats:
    def run(batch: int, _: object) -> Floats:
        return trial.run(seed, tolerance, runs // _BATCHES, batch).outcomes

    return trial.typical(np.concatenate(list(in_threads(run, range(_BATCHES), "Choosing the step", threads, 0))))


def _differ(first: Floats, second: Floats) -> bool:
    """Whether two samples differ in their means, or in their mean squares about one centre."""
    for power in (1, 2):
        one, other = (first - second.mean()) ** power, (second - second.mean()) ** power
        if abs(one.mean() - other.mean()) > _SIGMAS * np.sqrt(one.var() / len(one) + other.var() / len(other)):
            return True
    return False
