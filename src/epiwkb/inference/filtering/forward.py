"""The exact filter: the master equation, carried forward from one report to the next.

In each interval of the record:

    1. Set the counters of new cases to zero.
    2. Move the law on to the interval's end, dropping a little of its weight.
    3. Multiply each state by the chance g of the reports. The sum is the chance p of those, given the earlier ones.

What is dropped in interval t can add at most its weight times Π (greatest g) / p to the likelihood, relative to that,
where the product is over t and all later intervals. So a surprising report needs the far tail of every law before it.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.inference.data import Data
from epiwkb.inference.noise import Noise, log_chances_of, noises_of
from epiwkb.model.observed.watched import Watched
from epiwkb.model.structure.timetable import Epoch, changing_counts, obstacle_to_epochs, timetable_of
from epiwkb.numerics.master.epochs import RecordedLaw, after_event
from epiwkb.numerics.master.outcome import Allowance, TooLong
from epiwkb.numerics.master.projection import conserved_ceilings
from epiwkb.numerics.master.transient import Law, Process, Transient

_REMEMBERED, _LATER_EFOLDS = 10, 70
"""The bound takes so many intervals in full. All later ones together are taken to raise a state's weight by at most so
many e-folds, since a long record forgets its early states."""
_AS_GOOD_AS_IMPOSSIBLE = 60.0
"""E-folds. A report that no state gives, even with so much less dropped, is taken as impossible."""
_MOST_PASSES = 3
_LEAST_CUTOFF = 1e-280
_HOPEFUL = 3
"""It gives up if the intervals that are left, each as dear as the last, would take so many times what is allowed."""


class Solved(NamedTuple):
    log_chances: Floats
    """Of each interval's reports, as far as the first that cannot be given."""
    error: float
    """Relative, of the likelihood and of the whole of the `law`."""
    law: Law
    """At the record's end."""


class Forward:
    """Its methods raise TooLong or TooBig past the `allowance`."""

    def __init__(self, watched: Watched, until: float, allowance: Allowance) -> None:
        self.watched, self._allowance = watched.with_free_counters(), allowance
        self._system = system = self.watched.system
        if cause := obstacle_to_epochs(system, until):
            raise TooLong(cause)
        self._epochs = timetable_of(system).before(until)
        self._counter_axes = [system.axis(counter) for counter in self.watched.counters]
        self._ceilings, self._transient = conserved_ceilings(system), Transient(system.dimension, allowance)

    @property
    def seconds_left(self) -> float:
        return self._allowance.seconds

    def require_time_for(self, intervals: int, before: float) -> None:
        """So many more, each like the last. `before` are the seconds that were left as that began."""
        self._allowance.require_seconds((before - self.seconds_left) * intervals / _HOPEFUL)

    def filter(self, data: Data, tolerance: float, guesses: Floats) -> Solved:
        """`guesses` are of the log chances. If they prove too high, it is run again with the chances that it found."""
        noises = noises_of(self.watched, data.edges())
        greatest = np.array(list(map(_log_greatest_chance, data.counts, noises)))
        impossible = None
        for _ in range(_MOST_PASSES):
            log_cutoffs = math.log(tolerance / (20 * max(data.length, 1))) - _later_gains(greatest - guesses)
            if log_cutoffs.min(initial=0) < math.log(_LEAST_CUTOFF):
                break
            log_chances, lost, law = self._filter(data, noises, np.exp(log_cutoffs), tolerance)
            if not np.isfinite(log_chances).all():
                if not lost.any() or impossible == len(log_chances):
                    return Solved(log_chances, 0.0, law)
                impossible = len(log_chances)
                guesses = guesses - _AS_GOOD_AS_IMPOSSIBLE * (np.arange(data.length) == impossible - 1)
            elif (error := float(lost @ np.exp(_later_gains(greatest - log_chances).clip(max=700)))) <= tolerance:
                return Solved(log_chances, error, law)
            else:
                guesses = np.minimum(guesses, log_chances)
        raise TooLong("the record is too unlikely for the precision of its numbers")

    def start(self, time: float, cutoff: float) -> tuple[Law, float]:
        law = Law(self._system.start[:, None].copy(), np.ones(1))
        return self.advance(law, 0, time, cutoff, np.zeros(len(self.watched.series), bool))

    def advance(
        self, law: Law, begin: float, end: float, cutoff: float, is_wanted: Flags, walls: Floats | None = None
    ) -> tuple[Law, float]:
        """With the weight that was lost, which is a few times the `cutoff`. Only the wanted series are counted.

        `walls` has the least and the greatest count of each series that is to be followed.
        """
        states = law.states.copy()
        states[self._counter_axes] = 0
        law, lost = Law(states, law.probability).merged(), 0.0
        for epoch in (each for each in self._epochs if max(each.begin, begin) < min(each.end, end)):
            for event in changing_counts(self._system, epoch) if epoch.begin >= begin else ():
                recorded = RecordedLaw(np.r_[law.states, law.states[-1:]], law.probability)
                states, probability = after_event(self._system, event, recorded, self._allowance)
                law = Law(states[:-1], probability).merged()
            time = min(epoch.end, end) - max(epoch.begin, begin)
            law, dropped = self._transient.after(law, self._process(epoch, is_wanted, walls), time, cutoff)
            lost += dropped
        return law, lost

    def _filter(
        self, data: Data, noises: Sequence[Sequence[Noise]], cutoffs: Floats, tolerance: float
    ) -> tuple[Floats, Floats, Law]:
        edges, (log_chances, lost) = data.edges(), np.zeros((2, data.length))
        law, lost[:1] = self.start(edges[0], cutoffs.min(initial=tolerance / 20))
        for index, (reports, cutoff) in enumerate(zip(data.counts, cutoffs, strict=True)):
            walls, is_sure = self._walls(reports, noises[index], cutoff)
            before = self.seconds_left
            law, dropped = self.advance(law, edges[index], edges[index + 1], cutoff, np.isfinite(reports), walls)
            self.require_time_for(data.length - 1 - index, before)
            lost[index] += dropped + cutoff * (not is_sure)
            logarithms = np.log(law.probability) + log_chances_of(
                reports, self.watched.totals(law.states), noises[index]
            )
            if (top := logarithms.max(initial=-np.inf)) == -np.inf:
                return np.r_[log_chances[:index], -np.inf], lost, law
            weights = np.exp(logarithms - top)
            log_chances[index] = top + math.log(weights.sum())
            law = Law(law.states[:, weights > 0], weights[weights > 0] / weights.sum())
        return log_chances, lost, law

    def _walls(self, reports: Floats, noises: Sequence[Noise], cutoff: float) -> tuple[Floats, bool]:
        """A count that moves only one way is not followed past where its report has become too unlikely.

        It also returns whether the reports are impossible there, so that nothing is lost.
        """
        steps = self.watched.reading[0] @ self._system.jumps[: -len(self._counter_axes) or None].T
        walls, is_sure = np.array([[-np.inf], [np.inf]]).repeat(len(noises), axis=1), True
        for index, (seen, noise) in enumerate(zip(reports, noises, strict=True)):
            for side, sign in enumerate((-1, 1)):
                # An event only adds to new cases, but may move those present either way.
                is_foreseen = sign > 0 if self.watched.is_new[index] else not len(self._system.settings)
                if is_foreseen and math.isfinite(seen) and (sign * steps[index] >= 0).all():
                    walls[side, index] = wall = _last_plausible(noise, seen, sign, cutoff)
                    is_inside = 0 <= wall + sign < np.inf
                    is_sure &= not is_inside or noise.log_chance(seen, np.array([wall + sign]))[0] == -np.inf
        return walls, is_sure

    def _process(self, epoch: Epoch, is_wanted: Flags, walls: Floats | None) -> Process:
        system, (matrix, offsets), is_new = self._system, self.watched.reading, self.watched.is_new
        walls = np.full((2, len(is_new)), np.inf) * [[-1], [1]] if walls is None else walls
        # The last channels only keep the counters free.
        jumps = system.channel_jumps[: -len(self._counter_axes) or None].copy()
        jumps[:, self._counter_axes] *= is_wanted[is_new]
        limits = np.array([np.zeros(system.dimension), np.full(system.dimension, np.inf)])
        for index in np.flatnonzero(np.count_nonzero(matrix, axis=1) == 1):
            axis = np.flatnonzero(matrix[index])[0]
            least, greatest = np.sort((walls[:, index] - offsets[index]) / matrix[index, axis])
            limits[:, axis] = max(limits[0, axis], np.ceil(least)), min(limits[1, axis], np.floor(greatest))
        limits[1] = np.minimum(limits[1], self._ceilings)

        def is_followed(states: Ints) -> Flags:
            present, (least, greatest) = self.watched.totals(states)[~is_new], walls[:, ~is_new, None]
            return system.allows(states) & ((least <= present) & (present <= greatest)).all(axis=0)

        moving = np.flatnonzero(jumps.any(axis=1))
        return Process(jumps[moving], partial(self._rates, epoch, moving), is_followed, limits, self._counter_axes)

    def _rates(self, epoch: Epoch, channels: Ints, states: Ints) -> Floats:
        """A box has states that are never met, where a rate may be negative."""
        system = self._system
        variables = np.array([epoch.known[variable] for variable in system.model.variables])
        rates = system.rates_of_counts(system.counts(states), epoch.inside, variables)
        return np.array(system.by_channel(np.where(np.isfinite(rates) & (rates > 0), rates, 0)))[channels]


def _log_greatest_chance(reports: Floats, noises: Sequence[Noise]) -> float:
    likeliest = [
        0 if math.isnan(seen) else each.likeliest_count(seen) for seen, each in zip(reports, noises, strict=True)
    ]
    return max(float(log_chances_of(reports, np.array(likeliest, float)[:, None], noises)[0]), math.log(_LEAST_CUTOFF))


def _later_gains(gains: Floats) -> Floats:
    """For each interval, the e-folds by which its reports and all later ones can raise the weight of a state."""
    from_each = np.r_[np.cumsum(gains.clip(min=0)[::-1])[::-1], np.zeros(_REMEMBERED)]
    later = from_each[_REMEMBERED:]
    return from_each[: len(gains)] - later + np.minimum(later, _LATER_EFOLDS)


def _last_plausible(noise: Noise, seen: float, sign: int, cutoff: float) -> float:
    """The greatest count (`sign` 1) or the least (−1) that gives the report `cutoff` times as often as any does."""
    if not noise.reported:
        return sign * np.inf
    likeliest = noise.likeliest_count(seen)
    counts = np.maximum(likeliest + sign * np.unique(np.r_[0, np.rint(np.geomspace(1, 1e15, 500))]), 0)
    logarithms = noise.log_chance(seen, counts)
    beyond = counts[logarithms < logarithms[0] + math.log(cutoff)]
    return beyond[0] - sign if len(beyond) else sign * np.inf
