"""The exact filter: the master equation, carried forward from one report to the next.

In each interval of the record:

    1. Set the counters of new cases to zero.
    2. Move the law on by uniformisation, on a box of states. A side that lets too much out is moved, and it is redone.
    3. Multiply each state by the chance g of the reports. The sum is the chance p of those, given the earlier ones.

What is dropped in interval t can add at most its weight times Π (greatest g) / p to the likelihood, relative to that,
where the product is over t and all later intervals. So a surprising report needs the far tail of every law before it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.inference.data import Data
from epiwkb.inference.filtering.particles import log_chances_of
from epiwkb.model.observed.noise import Noise
from epiwkb.model.observed.watched import Watched
from epiwkb.model.structure.timetable import Epoch, changing_counts, obstacle_to_epochs, timetable_of
from epiwkb.numerics.master.chain import possible_states
from epiwkb.numerics.master.epochs import RecordedLaw, after_event
from epiwkb.numerics.master.outcome import Allowance, TooLong
from epiwkb.numerics.master.uniformisation import evolved

_BYTES_A_MOVE, _SECONDS_A_MOVE, _SECONDS_A_BOX = 80, 6e-8, 2e-3
"""To list the states of a box, and the moves between them."""
_WIDENING = 1.6
"""Of a side's distance from the law, when it has let too much out."""
_REMEMBERED, _LATER_EFOLDS = 10, 70
"""The bound takes so many intervals in full. All later ones together are taken to raise a state's weight by at most so
many e-folds, since a long record forgets its early states."""
_LEAST_CUTOFF = 1e-280
_HOPEFUL = 3
"""It gives up if the intervals that are left, each as dear as the last, would take so many times what is allowed."""


class Law(NamedTuple):
    states: Ints
    """A column for each."""
    probability: Floats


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
        self._stretch = np.ones((2, system.dimension))
        """For the low and the high side of each coordinate, the factor that its reach has needed."""

    @property
    def seconds_left(self) -> float:
        return self._allowance.seconds

    def require_time_for(self, intervals: int, before: float) -> None:
        """So many more, each like the last. `before` are the seconds that were left as that began."""
        self._allowance.require_seconds((before - self.seconds_left) * intervals / _HOPEFUL)

    def filter(self, data: Data, tolerance: float, guesses: Floats) -> Solved:
        """`guesses` are of the log chances. If they prove too high, it is run again with the chances that it found."""
        noises = self.watched.noises(data.edges())
        greatest = np.array(list(map(_log_greatest_chance, data.counts, noises)))
        for _ in range(3):
            log_cutoffs = math.log(tolerance / (20 * max(data.length, 1))) - _later_gains(greatest - guesses)
            if log_cutoffs.min(initial=0) < math.log(_LEAST_CUTOFF):
                break
            log_chances, lost, law = self._filter(data, noises, np.exp(log_cutoffs), tolerance)
            if not np.isfinite(log_chances).all():
                if not lost.any():
                    return Solved(log_chances, 0.0, law)
                guesses = guesses - 100.0 * (np.arange(data.length) == len(log_chances) - 1)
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
        jumps = self._system.channel_jumps.copy()
        jumps[:, self._counter_axes] *= is_wanted[self.watched.is_new]
        law, lost = Law(states, law.probability), 0.0
        for epoch in (
            each for each in self._epochs if each.begin < end and max(each.begin, begin) < min(each.end, end)
        ):
            for event in changing_counts(self._system, epoch) if epoch.begin >= begin else ():
                recorded = RecordedLaw(np.r_[law.states, law.states[-1:]], law.probability)
                states, probability = after_event(self._system, event, recorded, self._allowance)
                law = Law(states[:-1], probability)
            law, dropped = _pruned(_merged(law), cutoff)
            if len(law.probability):
                time = min(epoch.end, end) - max(epoch.begin, begin)
                law, let_out = self._through(law, epoch, time, jumps, cutoff, walls)
                dropped += let_out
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
            with np.errstate(divide="ignore"):
                logarithms = np.log(law.probability)
            if len(logarithms):
                logarithms += log_chances_of(reports, self.watched.totals(law.states), noises[index])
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
            is_foreseen = self.watched.is_new[index] or not len(self._system.settings)
            for side, sign in enumerate((-1, 1)):
                if is_foreseen and math.isfinite(seen) and (sign * steps[index] >= 0).all():
                    walls[side, index] = wall = _last_plausible(noise, seen, sign, cutoff)
                    is_inside = 0 <= wall + sign < np.inf
                    is_sure &= not is_inside or noise.log_chance(seen, np.array([wall + sign]))[0] == -np.inf
        return walls, is_sure

    def _through(
        self, law: Law, epoch: Epoch, time: float, jumps: Ints, cutoff: float, walls: Floats | None
    ) -> tuple[Law, float]:
        """So much `time` of one epoch."""
        support = np.array([law.states.min(axis=1), law.states.max(axis=1)])
        reach = self._reach(law, epoch, time, jumps, cutoff)
        while True:
            box = support + np.ceil(reach * self._stretch) * [[-1], [1]]
            states, moves, before = self._chain(law, epoch, jumps, box, walls)
            is_inside = np.arange(len(before)) < states.shape[1]
            after, _, cut_off, _ = evolved(moves, before, is_inside, time, cutoff, self._allowance)
            let_out = after[states.shape[1] : -1].reshape(box.shape)
            if let_out.max() <= cutoff:
                self._stretch = np.maximum(self._stretch**0.5, 1)
                return Law(states, after[is_inside]), float(let_out.sum() + cut_off)
            self._stretch[let_out > cutoff] *= _WIDENING

    def _reach(self, law: Law, epoch: Epoch, time: float, jumps: Ints, cutoff: float) -> Floats:
        """How far below and above the law's states each coordinate may go, if the rates stayed as they are.

        By Bernstein's inequality, its chance of straying z deviations and z² / 3 jumps is under exp(−z² / 2).
        """
        rates = self._rates(law.states, epoch)
        drift, deviations = time * jumps.T @ rates, np.sqrt(time * jumps.T**2 @ rates)
        z = np.sqrt(2 * np.log(law.probability / cutoff).clip(min=1))
        sides = []
        for sign in (-1, 1):
            longest = (sign * jumps[: -len(self._counter_axes) or None]).max(axis=0).clip(min=0)
            furthest = sign * (law.states + drift) + z * deviations + np.outer(longest, z**2 / 6)
            sides.append(
                np.maximum(furthest.max(axis=1) - (sign * law.states).max(axis=1), 2 * longest) * (longest > 0)
            )
        return np.array(sides)

    def _rates(self, states: Ints, epoch: Epoch) -> Floats:
        """Of each channel. A box has states that are never met, where a rate may be negative."""
        system = self._system
        variables = np.array([epoch.known[variable] for variable in system.model.variables])
        rates = system.rates_of_counts(system.counts(states), epoch.inside, variables)
        return np.array(system.by_channel(np.where(np.isfinite(rates) & (rates > 0), rates, 0)))

    def _chain(
        self, law: Law, epoch: Epoch, jumps: Ints, box: Floats, walls: Floats | None
    ) -> tuple[Ints, scipy.sparse.csr_array, Floats]:
        """The states in the box and within the walls, the rates between them, and the law on them.

        After those states comes one for each side of the box, and last one for all that is past the walls.
        """
        system, (matrix, offsets) = self._system, self.watched.reading
        limits = np.array([np.zeros(system.dimension), np.full(system.dimension, np.inf)])
        for index in np.flatnonzero(np.count_nonzero(matrix, axis=1) == 1) if walls is not None else ():
            axis = np.flatnonzero(matrix[index])[0]
            least, greatest = np.sort((walls[:, index] - offsets[index]) / matrix[index, axis])  # type: ignore[index]
            limits[:, axis] = max(limits[0, axis], np.ceil(least)), min(limits[1, axis], np.floor(greatest))
        low, high = box.clip(limits[0], np.maximum(limits[0], limits[1]))
        self._allowance.require_bytes(_BYTES_A_MOVE * len(jumps) * (volume := float(np.prod(high - low + 1))))
        self._allowance.spend(_SECONDS_A_BOX + _SECONDS_A_MOVE * len(jumps) * volume)
        low, high = low.astype(np.int64), high.astype(np.int64)

        def are_followed(states: Ints) -> Flags:
            if walls is None:
                return system.allows(states)
            totals = self.watched.totals(states)
            return system.allows(states) & ((walls[0, :, None] <= totals) & (totals <= walls[1, :, None])).all(axis=0)

        def places_of(states: Ints) -> Ints:
            return np.ravel_multi_index(tuple(states - low[:, None]), tuple(high - low + 1), mode="clip")

        states = possible_states(system, low, high)
        states = states[:, are_followed(states)]
        count, numbers = states.shape[1], np.zeros(int(volume), np.int32)
        numbers[places_of(states)] = np.arange(count)

        def numbers_of(targets: Ints) -> Ints:
            is_past = np.r_[targets < low[:, None], targets > high[:, None]]
            found = np.where(is_past.any(axis=0), count + is_past.argmax(axis=0), numbers[places_of(targets)])
            return np.where(are_followed(targets), found, count + box.size)

        rates, size = self._rates(states, epoch) * jumps.any(axis=1, keepdims=True), count + box.size + 1
        channels, sources = np.nonzero(rates)
        targets = numbers_of(states[:, sources] + jumps[channels].T)
        places = sources.astype(np.int32), targets.astype(np.int32)
        moves = scipy.sparse.csr_array((rates[channels, sources], places), shape=(size, size))
        return states, moves, np.bincount(numbers_of(law.states), law.probability, size).astype(float)


def _merged(law: Law) -> Law:
    """With each state once."""
    if not len(law.probability):
        return law
    least = law.states.min(axis=1, keepdims=True)
    keys = np.ravel_multi_index(tuple(law.states - least), tuple(np.ptp(law.states, axis=1) + 1))
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    return Law(law.states[:, firsts], np.bincount(which, law.probability).astype(float))


def _pruned(law: Law, cutoff: float) -> tuple[Law, float]:
    """Without its lightest states, which together weigh at most the `cutoff`. With it comes their weight."""
    order = np.argsort(law.probability)
    dropped = np.searchsorted(np.cumsum(law.probability[order]), cutoff, "right")
    kept = np.sort(order[dropped:])
    return Law(law.states[:, kept], law.probability[kept]), float(law.probability[order[:dropped]].sum())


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
