"""The cases in one interval after another, split towards large counts.

A walker's importance is the larger of two counts that the rate equations foretell:

    now:     its cases at the end of this interval;
    later:   the most that W reaches within the horizon, where dW/dt = (the rate of cases) − W / every, from W = 0.

The first follows chance within an interval, which is all that imports have. The second follows the state, which settles
a great outbreak a year ahead.

With n e-folds of tail to go down, about 1 / n of the importance's variance should be new at each resampling. So there
are n of them in the time that renews it. More only add noise.
"""

import math
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.process.counters import with_fading
from epiwkb.model.process.incidence import intervals_a_turn
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.walk import COORDINATES
from epiwkb.sampling import tuning
from epiwkb.sampling.cases.intervals import Intervals
from epiwkb.sampling.cases.mixing import Mixing
from epiwkb.sampling.ensemble import Propagator
from epiwkb.sampling.importance.look_ahead import LookAhead
from epiwkb.sampling.resampling import Allocation, Resampled, Scores

IN_BULK = 2
"""Walkers over the whole weight, for each in an e-fold of the tail. The bulk's law comes from plain runs."""
_SLOWNESS = 2
"""What looking ahead costs here, over its own estimate."""


class Design(NamedTuple):
    system: System
    mixing: Mixing
    every: float
    per_efold: int
    """Walkers."""
    depth: float
    renewal: float
    """The time that renews the importance: the horizon, or less if chance alone renews an interval's count sooner."""
    spare: float
    """The events that resampling may cost in a unit of time."""


class SplitIntervals(Intervals):
    """The `index` chooses its start among the attractors.

    Attributes:
        depth: Of the upper tail. It may be lowered between runs.
        lightest: The least weight that a walker has had since it last forgot.
    """

    def __init__(self, propagator: Propagator, key: Ints, design: Design, index: int) -> None:
        system, every, mixing = design.system, design.every, design.mixing
        super().__init__(propagator, key, mixing, every, intervals_a_turn(system, every))
        self._design, self.depth = design, design.depth
        fading = System(with_fading(system.model, system.free[-1], 1 / every), system.size, system.free)
        self._present, self._later = LookAhead(system), LookAhead(fading, span=mixing.horizon or math.inf)
        self.populate(IN_BULK * design.per_efold, mixing.starts[index % len(mixing.starts)])
        self.next_resampling = design.renewal / -math.log(design.depth)

    def forget(self) -> None:
        super().forget()
        self.lightest = 1.0

    def record(self, cases: Floats) -> None:
        self.cases.add(0, cases, self.weights)

    def allocation(self) -> Allocation | None:
        if self.now < self.next_resampling:
            return None
        (scores, cost), design = self._importance(), self._design
        cost = _SLOWNESS * cost + len(self.weights) * tuning.RESAMPLING_A_WALKER + tuning.RETURN_TO_PYTHON / 2
        self.events += cost
        self.next_resampling += max(design.renewal / -math.log(self.depth), cost / design.spare)
        return Allocation([Scores(scores, self.depth)], design.per_efold, IN_BULK * design.per_efold)

    def resample(self, allocation: Allocation) -> Resampled:
        new = super().resample(allocation)
        self.lightest = min(self.lightest, float(new.weights.min()))
        return new

    def _importance(self) -> tuple[Floats, float]:
        """And its cost."""
        now = self._present.of(self.walkers, self.interval_begins + self.every)
        if not self.mixing.horizon:
            return now.highest, now.cost
        fresh = self.walkers.copy()
        fresh[COORDINATES + self.propagator.dimension - 1] = 0
        later = self._later.of(fresh, self.now + self.mixing.horizon)
        return np.maximum(now.highest, later.highest), now.cost + later.cost
