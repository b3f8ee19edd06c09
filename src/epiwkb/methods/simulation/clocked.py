"""The long-run distribution under seasons or by leaps, from replicas with a clock that are recorded at even times.

A state cannot count for 1 / (total rate) here, as it does in `stationary.py`. That rate changes while the state
lasts, or else the state is leapt over.
"""

import math

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.progress import Advance
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.methods.core.interface import Leaps
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING
from epiwkb.numerics.leaping.leaper import Leaper, mean_step
from epiwkb.numerics.stepping.burn_in import LANES, RELAXATION_TIMES, burn_in
from epiwkb.numerics.stepping.runs import Runs
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.sampling.histograms import Histograms
from epiwkb.sampling.long_run.tally import Tally, tally_of

_EVENTS_A_RECORD = 200
"""A record costs about 30."""
_MOST_RECORDS = 50_000
"""For each replica, which bounds the memory."""
_FEWEST_RECORDS = 2000
_RECORDS_AT_ONCE = 500
"""Between two moves of the progress bar."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class ClockedSampler:
    """Runs blocks of replicas, as `Sampler` does. They are recorded at `phase`, or else evenly over the period."""

    def __init__(self, system: System, species: int, phase: float | None, leaps: Leaps | None = None) -> None:
        self.system, self.axis, self.phase = system, system.axis(species), phase
        self.cycle = cycle_of(system, phase or 0.0)
        self._work = leaps.work * self.cycle.period if leaps else self.cycle.events  # Of a period.
        self._leaps, self._leapers = leaps, list[Leaper]()

    @property
    def burn_in(self) -> float:
        """Of a replica, in events."""
        if self._leaps is None:
            return burn_in(self.system, 0)[0]
        return RELAXATION_TIMES * self.cycle.relaxation_time * self._leaps.work

    @property
    def step(self) -> float | None:
        return mean_step(self._leapers)

    def run(self, events: float, key: Ints, advance: Advance = lambda fraction: None) -> Tally:
        cycle = self.cycle
        # Each half of a run is whole cycles, so that the two have the same mean.
        periods = 2 * cycle.periods * max(1, round(events / (2 * LANES * self._work * cycle.periods)))
        wanted = math.ceil(RELAXATION_TIMES * cycle.relaxation_time / cycle.period)
        unrecorded = min(wanted, math.ceil(max(20 * periods, 1e8 / self._work)))
        times = (self.phase or 0.0) + cycle.period * (unrecorded + self._moments(periods))
        counts = self._counts_at(times, key, advance).astype(np.int64)

        histogram, lanes = Histograms.empty(LANES, f"{self.system}: the count"), np.arange(LANES)[:, None]
        means = []
        for half in np.split(counts, [len(times) // 2], axis=1):
            histogram.add(lanes, half, periods * cycle.period / len(times))
            means.append(histogram.means)
        attractors = cycle.attractor[np.arange(LANES) % len(cycle.starts)] * 1.0
        return tally_of(histogram, means[0], attractors, unrecorded == wanted, stride=0)

    def _counts_at(self, times: Floats, key: Ints, advance: Advance) -> Floats:
        """Shape (replicas, times). A leaper follows the last coordinate, which is the count that was asked about."""
        system, starts, begin = self.system, self.cycle.starts, self.phase or 0.0
        if self._leaps is None:
            return Runs(system, starts, LANES, key, start_time=begin, advance=advance).states(times)[self.axis]
        assert self.axis == system.dimension - 1
        own_key = stream_key(0, *key.tolist(), self._leaps.tolerance)  # Each length of step has its own sample.
        leaper = Leaper(system, NO_ENDING, math.inf, own_key, self._leaps.tolerance, follows_peak=False)
        self._leapers.append(leaper)
        walkers, seen = leaper.at_start(LANES, starts, begin, None), []
        for stretch in np.array_split(times, math.ceil(len(times) / _RECORDS_AT_ONCE)):
            seen.append(leaper.advance_through(walkers, stretch))
            advance(len(stretch) / len(times))
        return np.vstack(seen).T

    def _moments(self, periods: int) -> Floats:
        """The times of the records, in periods. Their step shares no rhythm with the cycle."""
        cycle = self.cycle
        if self.phase is not None:
            step = math.ceil(periods / _MOST_RECORDS)
            while math.gcd(step, cycle.periods) > 1:
                step += 1
            return step * np.arange(2 * cycle.periods * max(1, periods // (2 * cycle.periods * step)), dtype=float)
        records = np.clip(periods * self._work / _EVENTS_A_RECORD, _FEWEST_RECORDS, _MOST_RECORDS)
        in_cycles = periods / cycle.periods / records
        step = cycle.periods * (in_cycles // 1 + _GOLDEN if in_cycles > 1 else 1 / (1 // in_cycles + _GOLDEN))
        return np.arange(0, periods, step)
