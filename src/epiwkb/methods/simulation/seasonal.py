"""The long-run distribution under seasons, from replicas with a clock that are recorded at even times.

A state cannot count for 1 / (total rate) here, as it does without seasons, since that rate changes while it lasts.
"""

import math

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.progress import Advance
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.burn_in import LANES, RELAXATION_TIMES
from epiwkb.numerics.stepping.runs import Runs
from epiwkb.sampling.histograms import Histograms
from epiwkb.sampling.long_run.tally import Tally, tally_of

_EVENTS_A_RECORD = 200
"""A record costs about 30."""
_MOST_RECORDS = 50_000
"""For each replica, which bounds the memory."""
_FEWEST_RECORDS = 2000
_GOLDEN = (math.sqrt(5) - 1) / 2


class SeasonalSampler:
    """Runs blocks of replicas, as `Sampler` does. They are recorded at `phase`, or else evenly over the period."""

    def __init__(self, system: System, species: int, phase: float | None) -> None:
        self.system, self.axis, self.phase = system, system.axis(species), phase
        self.cycle = cycle_of(system, phase or 0.0)

    def run(self, events: float, key: Ints, advance: Advance = lambda fraction: None) -> Tally:
        cycle = self.cycle
        # Each half of a run is whole cycles, so that the two have the same mean.
        periods = 2 * cycle.periods * max(1, round(events / (2 * LANES * cycle.events * cycle.periods)))
        wanted = math.ceil(RELAXATION_TIMES * cycle.relaxation_time / cycle.period)
        unrecorded = min(wanted, math.ceil(max(20 * periods, 1e8 / cycle.events)))
        times = (self.phase or 0.0) + cycle.period * (unrecorded + self._moments(periods))
        ensemble = Runs(self.system, cycle.starts, LANES, key, start_time=self.phase or 0.0, advance=advance)
        counts = ensemble.states(times)[self.axis].astype(np.int64)

        histogram, lanes = Histograms.empty(LANES, f"{self.system}: the count"), np.arange(LANES)[:, None]
        means = []
        for half in np.split(counts, [len(times) // 2], axis=1):
            histogram.add(lanes, half, periods * cycle.period / len(times))
            means.append(histogram.means)
        attractors = cycle.attractor[np.arange(LANES) % len(cycle.starts)] * 1.0
        return tally_of(histogram, means[0], attractors, unrecorded == wanted, stride=0)

    def _moments(self, periods: int) -> Floats:
        """The times of the records, in periods. Their step shares no rhythm with the cycle."""
        cycle = self.cycle
        if self.phase is not None:
            step = math.ceil(periods / _MOST_RECORDS)
            while math.gcd(step, cycle.periods) > 1:
                step += 1
            return step * np.arange(2 * cycle.periods * max(1, periods // (2 * cycle.periods * step)), dtype=float)
        records = np.clip(periods * cycle.events / _EVENTS_A_RECORD, _FEWEST_RECORDS, _MOST_RECORDS)
        in_cycles = periods / cycle.periods / records
        step = cycle.periods * (in_cycles // 1 + _GOLDEN if in_cycles > 1 else 1 / (1 // in_cycles + _GOLDEN))
        return np.arange(0, periods, step)
