"""The long run under seasons, or by leaps. All the walkers keep one clock, and are resampled at the same times.

A walker's importance is the most, or the least, that its count is to reach in the next two cycles of outbreaks. So one
that is about to skip a year, and then to have a great outbreak, is split while it is still in the trough.
"""

import math
from collections.abc import Iterator

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import Inapplicable
from epiwkb.numerics.stepping.walk import COORDINATES, RECORD
from epiwkb.sampling.ensemble import Propagator, WeightedEnsemble
from epiwkb.sampling.histograms import Histograms
from epiwkb.sampling.importance.look_ahead import LookAhead
from epiwkb.sampling.long_run.clocked_design import ClockedDesign
from epiwkb.sampling.long_run.occupation import Occupation, passes_from
from epiwkb.sampling.resampling import MARGIN, Allocation, Scores

_IN_BULK = 4
"""Walkers over the whole weight, for each in an e-fold of a tail."""
_TIME, _RISES = range(2)
"""Rows of the sums."""


class ClockedEnsemble(WeightedEnsemble):
    """Ensemble number `index`. They start at each phase of each attractor in turn. Its length is in cycles."""

    def __init__(self, propagator: Propagator, key: Ints, design: ClockedDesign, index: int) -> None:
        super().__init__(propagator, key)
        cycle, start = design.cycle, index % len(design.cycle.starts)
        self.design, self._look_ahead = design, LookAhead(design.system, span=design.span)
        self._attractor, self._periods = float(cycle.attractor[start]), 0
        self._now = self._next_phase = design.phase or 0.0
        self.populate(_IN_BULK * design.per_efold, cycle.starts[start], self._now)
        self._early_mean, self._early_ending = float(self.counts[0]), 0.0
        self.forget()

    def forget(self) -> None:
        self._sums, self._ended = Histograms.empty(2, f"{self.design.system}: the count"), 0.0

    def occupation(self) -> Occupation:
        time, rises = self._sums.weights
        early = self._early_mean, self._early_ending
        sums = time.copy(), passes_from(rises), 0.0, 0.0, self._ended
        return Occupation(self._sums.first, *sums, *early, self._attractor, self.events)

    def propagate(self, length: int) -> Iterator[float]:
        design = self.design
        if (time := self._sums.weights[_TIME]).any():
            self._early_mean = float(np.average(self._sums.counts, weights=time))
            self._early_ending = self._ended / float(time.sum())
        for _ in range(periods := length * design.cycle.periods):
            for interval in range(design.intervals):
                self._pass_through(interval)
                self.events += len(self.weights) * design.cost_of_a_unit / (design.intervals * design.cycle.periods)
                yield 1 / (periods * design.intervals)
            self._periods += 1

    def allocation(self) -> Allocation | None:
        design = self.design
        if not design.goals:
            return None
        if design.phase is not None and self._next_phase > self._now + design.horizon:
            goals = [Scores(self.counts, depth=1.0)]  # Whatever was gained now would be forgotten by then.
        else:
            highest, lowest = self._extremes_ahead()
            goals = [Scores(highest if goal.sign > 0 else -lowest, MARGIN * goal.reach) for goal in design.goals]
        return Allocation(goals, design.per_efold, _IN_BULK * design.per_efold)

    def _pass_through(self, interval: int) -> None:
        """Each record is at a random time in its own share of the period. At a phase, it is at the period's end."""
        design, period, is_average = self.design, self.design.cycle.period, self.design.phase is None
        shares, origin = design.intervals * design.records, (design.phase or 0.0) + self._periods * period
        for share in range(interval * design.records, (interval + 1) * design.records):
            self._now = origin + period * (share + (self.random.random() if is_average else 1)) / shares
            peaks = self.walkers[RECORD].copy()
            self.advance_to(self._now)
            if design.reset is not None:
                self._count_passes(peaks, design.reset)
            if design.restart is not None:
                self._remove_the_ended()
            if is_average or share == shares - 1:
                self._sums.add(_TIME, self.counts, self.weights * (period / shares if is_average else period))
        self._next_phase = origin + period * (1 + (interval == design.intervals - 1))

    def _extremes_ahead(self) -> tuple[Floats, Floats]:
        """The most and the least that each count is to be, at the times that are recorded."""
        design, period = self.design, self.design.cycle.period
        if design.phase is None:
            return self._look_ahead.of(self.walkers, self._now + design.horizon)[:2]
        walkers, counts = self.walkers, []
        for until in self._next_phase + period * np.arange(max(1, round(design.horizon / period))):
            walkers = self._look_ahead.of(walkers, until).walkers
            counts.append(np.nan_to_num(walkers[COORDINATES + self.propagator.dimension - 1]))
        return np.max(counts, axis=0), np.min(counts, axis=0)

    def _count_passes(self, peaks: Floats, reset: int) -> None:
        """A walker has passed each count from its earlier peak up to its new one.

        Its outbreak is over once it is recorded at or below `reset`.
        """
        has_risen = self.walkers[RECORD] > peaks
        for counts, sign in ((self.walkers[RECORD], 1), (peaks, -1)):
            self._sums.add(_RISES, counts[has_risen], sign * self.weights[has_risen])
        self.walkers[RECORD, self.counts <= reset] = reset

    def _remove_the_ended(self) -> None:
        """The rest are scaled up to a weight of 1, and so follow the quasi-stationary law."""
        weights, offset = self.design.system.sum_of(self.design.watched)
        is_alive = offset + weights @ self.states > 0.5
        if not is_alive.any():
            raise Inapplicable(f"{self.design.system}: every walker died out, so extinction is no rare event.")
        self._ended -= math.log1p(-float(self.weights[~is_alive].sum()))
        self.keep(is_alive)
        self.weights /= self.weights.sum()
