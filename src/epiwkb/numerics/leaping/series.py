"""Time series by leaps, as `stepping.runs.Runs.states` gives them exactly."""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import note_shortage
from epiwkb.common.progress import Advance
from epiwkb.common.work import in_threads
from epiwkb.errors import OutOfTime
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING
from epiwkb.numerics.leaping.leaper import Leaper, mean_step
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.numerics.stepping.walk import COORDINATES

_TOLERANCE = 0.25
"""A series states no error, so its steps are half as long as those that a question begins with."""
_RUNS_A_BATCH = 256
"""Each batch has streams of its own, so no result depends on the threads."""


def leaping_series(
    system: System, times: Floats, runs: int, seed: int, threads: int | None, parameters: Floats | None = None
) -> tuple[Floats, float | None]:
    """The coordinates and then the variables, indexed by those, the run and the time. And the mean length of a leap.

    If the time runs out, it has the batches that were finished. Each run may have a row of `parameters`.
    """
    rows = system.dimension + len(system.model.variables)
    finished: dict[int, tuple[Floats, Leaper]] = {}

    def run(first: int, advance: Advance) -> None:
        leaper = Leaper(system, NO_ENDING, np.inf, stream_key(seed, "leaps", first), _TOLERANCE, follows_peak=False)
        own = None if parameters is None else parameters[first:]
        walkers = leaper.at_start(min(_RUNS_A_BATCH, runs - first), None, 0.0, own)
        states = np.empty((rows, walkers.shape[1], len(times)))
        for index in range(len(times)):
            leaper.advance_through(walkers, times[index : index + 1])
            states[:, :, index] = walkers[COORDINATES : COORDINATES + rows]
            advance(1 / len(times))
        finished[first] = states, leaper

    try:
        list(in_threads(run, range(0, runs, _RUNS_A_BATCH), "Simulating", threads))
    except OutOfTime:
        if not finished:
            raise
        note_shortage()
    batches, leapers = zip(*(finished[first] for first in sorted(finished)), strict=True)
    return np.concatenate(batches, axis=1), mean_step(leapers)
