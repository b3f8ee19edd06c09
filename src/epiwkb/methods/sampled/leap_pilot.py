"""A few leaping runs, to learn what one costs and how long its steps may be."""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import require_time
from epiwkb.methods.core.interface import Leaps, Problem
from epiwkb.methods.core.outbreaks import events_a_run, measured_system
from epiwkb.numerics.leaping.leaper import Leaper, mean_step
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.numerics.stepping.walk import RECORD
from epiwkb.sampling.estimators import SIGMAS

_TOLERANCE = 0.5
"""The greatest: see `Leaper`. At twice this, SEIR's final size in a country has a spread that is 2% too wide."""
_MOST_HALVINGS = 3
_FEWEST_RUNS = 64
"""Enough to see one take off, if one in 20 does."""
_MOST_RUNS = 4096
"""They show a shift of the mean by a fifteenth of a standard deviation."""
_WORK_A_COMPARISON = 2e7
"""In events: under a quarter of a second."""
_FIRST_INTERVAL, _MOST_WORK = 256, 1e6
"""Of one run, in events: the grain at which its work is measured, and where it is given up."""


class _Pilot(NamedTuple):
    work: float
    """Of its longest run."""
    major: Floats
    """The outcomes that are over half the greatest. There are none if no run leapt, or not all ended."""


def first_leaps(problem: Problem, seed: int) -> Leaps:
    pilot = _pilot(problem, seed, _TOLERANCE, _FEWEST_RUNS)
    if not len(pilot.major):
        return Leaps(_TOLERANCE, max(pilot.work, events_a_run(problem)))
    spread = float(pilot.major.std() / (pilot.major.mean() or 1)) if len(pilot.major) > 2 else np.inf
    return Leaps(_TOLERANCE, pilot.work, spread)


def shortened(problem: Problem, seed: int, leaps: Leaps) -> Leaps:
    """Halved until steps twice as long give major outbreaks the same mean, as far as a pilot can tell.

    In a great population the spread is so small a share of the mean that the drift's own error can show.
    """
    runs = int(min(_WORK_A_COMPARISON / leaps.work, _MOST_RUNS))
    if runs < _FEWEST_RUNS:
        return leaps
    coarse = _pilot(problem, seed, 2 * leaps.tolerance, runs).major
    for _ in range(_MOST_HALVINGS):
        fine = _pilot(problem, seed, leaps.tolerance, runs).major
        if min(len(coarse), len(fine)) < _FEWEST_RUNS / 4:
            break
        if abs(coarse.mean() - fine.mean()) <= SIGMAS * np.sqrt(coarse.var() / len(coarse) + fine.var() / len(fine)):
            break
        leaps, coarse = leaps.halved(), fine
    return leaps


def _pilot(problem: Problem, seed: int, tolerance: float, runs: int) -> _Pilot:
    system = measured_system(problem)
    leaper = Leaper(system, problem.ending, problem.until, key_for(system, seed, "pilot", tolerance), tolerance)
    walkers, work, outcomes = leaper.at_start(runs, None, 0.0, None), 0, np.zeros(0)
    while walkers.shape[1] and work < _MOST_WORK:
        require_time()
        interval = max(_FIRST_INTERVAL, work // 4)
        has_ended = leaper.advance(walkers, interval)
        outcomes = np.r_[outcomes, walkers[RECORD, has_ended]]
        walkers, work = walkers.compress(~has_ended, axis=1), work + interval
    is_telling = mean_step([leaper]) and not walkers.shape[1]
    return _Pilot(work, outcomes[outcomes >= outcomes.max() / 2] if is_telling else np.zeros(0))
