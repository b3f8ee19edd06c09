"""Outbreaks, split towards large outcomes.

A walker's importance is the most that its last coordinate has still to reach, by the rate equations.

The resampling interval adapts. If it is too short, ranks hardly change, and resampling only adds noise. If it is too
long, few of the highest walkers stay high. So it is set to make a rank change by about a factor of e. That choice rests
on the past alone, and so biases nothing.
"""

import math

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.errors import Inapplicable
from epiwkb.numerics.stepping.walk import RECORD
from epiwkb.sampling import tuning
from epiwkb.sampling.averaging.own_draws import Draw
from epiwkb.sampling.ensemble import Propagator
from epiwkb.sampling.importance.look_ahead import LookAhead
from epiwkb.sampling.outbreak.plain import LONGEST_INTERVAL, Outbreaks
from epiwkb.sampling.resampling import Allocation, Resampled, Scores

IN_BULK = 4
"""Walkers over the whole weight, for each in an e-fold of the tail."""
_LOWER_DEPTH = 1e-4
"""Small outbreaks are no risk, so they get fewer walkers than large ones."""
_NEGLIGIBLE = 1e-3
"""Of the depth. When so little weight is left it is dropped, and no tail near that small is given."""
_SHORTEST_INTERVAL = 1 / 200
"""Of the events so far. It bounds the number of intervals."""
_LONGEST_INTERVAL = 1 / 4
"""Of the same, so that none passes over a turn of the outbreak."""
_CHEAPEST_INTERVAL = 300
"""Events. An interval costs about so many however short it is, for its importance."""
_DEAR_IMPORTANCE, _HEAD_START = 1500, 1 / 20
"""Events, as with ten species or more. Early intervals are then as long as if that share of the outbreak had passed."""


class SplitOutbreaks(Outbreaks):
    """Its length is a number of walkers in each e-fold.

    `expected` is the events in one outbreak, or 0 if unknown. `can_fall` says whether the last coordinate can.
    Importances are rounded to the `grain`, if that is not 0.

    Attributes:
        depth: Of the upper tail. It may be changed between runs.
        seeks_small: Whether the lower tail is a goal. It too may be changed between runs.
    """

    largest_cohort = 1024

    def __init__(
        self,
        propagator: Propagator,
        key: Ints,
        most_events: float,
        refusal: Inapplicable,
        look_ahead: LookAhead,
        expected: float,
        can_fall: bool,
        grain: float = 0.0,
        draw: Draw | None = None,
    ) -> None:
        super().__init__(propagator, key, most_events, refusal, draw)
        self._look_ahead, self._expected, self._can_fall = look_ahead, expected, can_fall
        self._grain = grain
        self.depth, self.seeks_small, self._cost_of_importance = 1.0, True, 0.0
        self._earlier_ranks: Floats = np.zeros(0)
        """Of the first walkers, which went with the upper tail."""

    def begin_cohort(self) -> None:
        self.start_runs(self._in_bulk())
        self.interval, self._earlier_ranks = 1, np.zeros(0)

    def cost_of(self, events: int) -> float:
        return len(self.weights) * (events + tuning.RESAMPLING_A_WALKER) + tuning.RETURN_TO_PYTHON

    def end_interval(self) -> None:
        if (left := self.weights.sum()) < _NEGLIGIBLE * self.depth:
            self.outcomes.dropped += self.size * left
            self.keep(np.zeros(len(self.weights), bool))

    def keep(self, is_kept: Flags) -> None:
        super().keep(is_kept)
        self._earlier_ranks = self._earlier_ranks[is_kept[: len(self._earlier_ranks)]]

    def allocation(self) -> Allocation:
        """Up and down. A peak that is past is a goal too, or it would be lost among the walkers that had none."""
        ahead, records = self._look_ahead.of(self.walkers), self.walkers[RECORD]
        self.events += ahead.cost
        # A finer look-ahead must not make the intervals longer, or the tail could not deepen.
        self._cost_of_importance = ahead.cost / len(self.weights) / math.sqrt(self._look_ahead.finer)
        highest = self._grain * np.round(ahead.highest / self._grain) if self._grain else ahead.highest
        goals = [Scores(highest, self.depth)]
        goals += [Scores(-np.maximum(highest, records), _LOWER_DEPTH)] if self.seeks_small else []
        goals += [Scores(records, self.depth)] if self._can_fall else []
        return Allocation(goals, self.size, self._in_bulk())

    def resample(self, allocation: Allocation) -> Resampled:
        new = super().resample(allocation)
        self._adapt_interval(np.log(new.ranks[: len(self._earlier_ranks)] / self._earlier_ranks))
        self._earlier_ranks = new.ranks[new.parents[: new.of_first_goal]]
        return new

    def _in_bulk(self) -> int:
        oversampling = tuning.EARLY_SHARE * self._expected / (self.taken + _CHEAPEST_INTERVAL)
        return math.ceil(IN_BULK * self.size * min(max(oversampling, 1), tuning.MOST_OVERSAMPLING))

    def _adapt_interval(self, changes: Floats) -> None:
        """`changes` are those in the logarithm of rank. They spread as the root of the events.

        That spread is noisy, so the interval at most halves or doubles.
        """
        spread = float(np.abs(changes - changes.mean()).mean()) if len(changes) else 0.0
        wanted = self.interval * min(max((tuning.RANK_CHANGE / max(spread, 1e-9)) ** 2, 0.5), 2)
        shortest = max(1, _SHORTEST_INTERVAL * self.taken, tuning.LEAST_WORK * self._cost_of_importance)
        head_start = _HEAD_START * self._expected if self._cost_of_importance > _DEAR_IMPORTANCE else 0
        longest = 1 + _LONGEST_INTERVAL * max(self.taken, head_start)
        self.interval = min(max(wanted, shortest), longest, LONGEST_INTERVAL)
