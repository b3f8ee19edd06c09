"""The chance that some interval's report passes M, by splitting.

At the end of each interval a walker gives up the share of its weight that its report passes M with. The sum of all that
is given up is the answer. Between those times the walkers are resampled towards two goals, by the rate equations: a
high count in this interval, and a high one in any later.

The count may come from a rare draw of the parameters, or from a rare state, such as one case that has gone unseen for
weeks. So the draws are split first, by how far their plain runs reached, and then the filter's particles.
"""

import math
from functools import partial

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.progress import Advance
from epiwkb.inference.forecasting.fans import Fans
from epiwkb.inference.noise import noises_of
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.stepping.walk import COORDINATES
from epiwkb.sampling import tuning
from epiwkb.sampling.importance.look_ahead import LookAhead
from epiwkb.sampling.resampling import Allocation, Scores, resample

_PER_EFOLD, _IN_BULK = 100, 400
"""Walkers, for each draw."""
_SPAN = 4
"""Intervals. If rates change, the look ahead then takes four steps in each at least."""
_RESAMPLINGS, _FEWEST_AN_INTERVAL = 16, 2
"""In all the intervals together."""
_MOST_AN_INTERVAL = 8
"""About one for two e-folds of a tail of 1e-7, which may all be gone down in one interval."""


class SplitFans:
    """A `controller.Group` that takes over from the `plain` one. Its length is a number of draws.

    Attributes:
        estimates: One from each.
    """

    def __init__(self, plain: Fans, depth: float) -> None:
        self._plain, self._depth, self._before = plain, depth, plain.events
        fans = [fan for fan in plain.fans if fan.runs]
        weights, scores = np.array([(fan.weight, fan.average("score")) for fan in fans]).T
        goals = [Scores(scores, 1 / len(fans))]
        chosen = resample(weights / weights.sum(), Allocation(goals, 8, 8), plain.particles.random)
        self._draws = [(fans[parent].values, weight) for parent, weight in zip(*chosen[:2], strict=True)]
        self._look_aheads: dict[bytes, LookAhead] = {}
        self.forget()

    @property
    def events(self) -> float:
        return self._plain.events - self._before

    def forget(self) -> None:
        self.estimates: list[float] = []

    def run(self, length: int, advance: Advance) -> None:
        for _ in range(length):
            values, weight = self._draws[self._plain.particles.random.integers(len(self._draws))]
            shares, passes = self._plain.from_the_records_end(values, partial(self._passes, values), self._depth)
            # A draw whose filters fail is left out, as it is from the plain runs.
            self.estimates += [len(self._draws) * weight * float(shares @ passes)] if passes else [math.nan]
            advance(1 / length)

    def _look_ahead(self, watched: Watched, values: Floats) -> LookAhead:
        if (key := values.tobytes()) not in self._look_aheads:
            self._look_aheads[key] = LookAhead(watched.system, span=_SPAN * self._plain.asked.data.every)
        return self._look_aheads[key]

    def _passes(self, values: Floats, watched: Watched) -> float:
        asked, particles, look_ahead = self._plain.asked, self._plain.particles, self._look_ahead(watched, values)
        assert asked.above is not None
        edges, is_new = asked.edges, watched.is_new[asked.chief]
        noises = [each[asked.chief] for each in noises_of(watched, edges)]
        shares = np.array([each.reported for each in noises])
        steps = min(max(math.ceil(_RESAMPLINGS / asked.ahead), _FEWEST_AN_INTERVAL), _MOST_AN_INTERVAL)
        passed = 0.0
        for index, noise in enumerate(noises):
            before = particles.totals()[asked.chief] * is_new
            for time in np.linspace(edges[index], edges[index + 1], steps + 1)[1:]:
                now, *later = shares[index:, None] * self._foreseen(look_ahead, before, edges[index + 1 :])
                goals = [Scores(now, self._depth), *([Scores(np.max(later, axis=0), self._depth)] if later else [])]
                before = before[particles.resample(Allocation(goals, _PER_EFOLD, _IN_BULK)).parents]
                particles.advance_to(time)
                particles.events += tuning.RETURN_TO_PYTHON + tuning.RESAMPLING_A_WALKER * len(before)
            chances = noise.above_for_each(asked.above, particles.totals()[asked.chief] - before)
            passed += float(particles.weights @ chances)
            particles.weights = particles.weights * (1 - chances)
            particles.keep(particles.weights > 0)
            if not len(particles.weights):
                break
        return passed

    def _foreseen(self, look_ahead: LookAhead, before: Floats, ends: Floats) -> Floats:
        """Each walker's true count in each interval that has one of these `ends`. Shape (intervals, walkers)."""
        particles, chief = self._plain.particles, self._plain.asked.chief
        (matrix, offsets), walkers, totals = particles.watched.reading, particles.walkers, [before]
        for end in ends:
            _, _, walkers, cost = look_ahead.of(walkers, end)
            totals.append(matrix[chief] @ walkers[COORDINATES : COORDINATES + matrix.shape[1]] + offsets[chief])
            particles.events += cost + tuning.FILTER_INTERVAL / 4
        return np.diff(totals, axis=0) if particles.watched.is_new[chief] else np.array(totals[1:])
