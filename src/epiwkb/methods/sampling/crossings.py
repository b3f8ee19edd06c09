"""Count switches in runs with a clock. Plain simulation and splitting share this, and differ only in resampling.

Walkers start at one attractor. One that has come to another (`Basins.arrived`) is counted, and put back, as is one
that has died out. The weight that arrives in a unit of time is then one over the mean time. With seasons they are
looked at once in each period.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.work import Advance, in_threads
from epiwkb.dynamics.basins import basins_of
from epiwkb.dynamics.invariants import Invariant, periods_in
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import LOST, Passage, Switching
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.sampling.groups import GROUPS, mean_and_stderr
from epiwkb.methods.sampling.monitoring_error import allowing_for_looks
from epiwkb.model.process.lattice import nearest_state
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import NO_ENDING
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.numerics.stepping.walk import COORDINATES, Walk

_LEGS_A_RELAXATION, _SHORTEST_LEG = 6, 30
"""A *leg* is the time between two looks. The second is in events."""
_SETTLING = 3
"""The burn-in, over the sum of the time scales of the source, the saddle and the target."""
_FIRST_ROUND, _UNUSED = 5, 0.3
"""The first is in burn-ins, and the second a share of the whole run."""
_COST_OF_A_LEG, _COST_TO_A_WALKER = 1e5, 60
"""In events."""
_MOST_GROWTH, _LEAST_GROWTH = 4.0, 1.25

Resampler = Callable[[Floats, Floats, float, np.random.Generator], tuple[Ints, Floats]]
"""From the walkers' progress, their weights and the weight that arrives in a leg, to the new parents and weights."""


class Crossings:
    """One group of walkers from the attractor `source`."""

    def __init__(self, system: System, source: int, walkers: int, key: Ints, resample: Resampler | None) -> None:
        self._system, self._basins, self._source, self._resample = system, basins_of(system), source, resample
        self._home, self._walk = self._basins.attractors[source], Walk(system, NO_ENDING, math.inf, key)
        self._random = np.random.default_rng(key)
        self._walkers = self._walk.at_start(walkers, nearest_state(system, self._home.state()))
        self._weights: Floats = np.full(walkers, 1 / walkers)

        rate = _events_in_a_unit_of_time(self._home)
        # A quiet source would allow legs in which a run could come to a busy attractor, and leave it again.
        watched = [self._home] if system.seasons else self._basins.attractors
        self.leg = min(
            max(each.time_scale / _LEGS_A_RELAXATION, _SHORTEST_LEG / _events_in_a_unit_of_time(each))
            for each in watched
        )
        self._legs_a_look = math.ceil(system.calendar.period / self.leg) if system.seasons else 1
        if system.seasons:
            self._legs_a_look = self._legs_a_look if resample else 1
            self.leg = system.calendar.period / self._legs_a_look
        self.legs_a_cycle = self._legs_a_look * periods_in(self._basins.attractors)
        self._events_a_leg = rate * self.leg + _COST_TO_A_WALKER
        self._legs, self.events, self._all_arrivals = 0, 0.0, 0.0
        self._arrivals: list[tuple[int, Floats]] = []

    def arrivals(self, after: int) -> Floats:
        """The weight that has come to each attractor, after so many legs."""
        return sum((weights for leg, weights in self._arrivals if leg > after), np.zeros(len(self._basins.attractors)))

    @property
    def cost_of_a_leg(self) -> float:
        return len(self._weights) * self._events_a_leg + _COST_OF_A_LEG

    def run(self, legs: int, advance: Advance) -> None:
        for _ in range(legs):
            self._legs, self.events = self._legs + 1, self.events + self.cost_of_a_leg
            now = self._legs * self.leg
            self._walk.advance_to(self._walkers, now)
            if self._legs % self._legs_a_look == 0:
                self._put_back_the_arrived(now)
            if self._resample:
                flux = self._all_arrivals / self._legs
                parents, self._weights = self._resample(self._progress(now), self._weights, flux, self._random)
                self._walkers = self._walkers.take(parents, axis=1)
            advance(1 / legs)

    def _put_back_the_arrived(self, now: float) -> None:
        arrived = self._basins.arrived(self._walkers[COORDINATES:], self._source, now)
        if arrived.any():
            weights = (arrived * self._weights).sum(axis=1)
            self._arrivals.append((self._legs, weights))
            self._all_arrivals += weights.sum()
        has_ended = arrived.any(axis=0)
        if self._basins.gone:
            has_ended |= self._basins.died_out(self._walkers[COORDINATES:])
        if has_ended.any():
            self._walkers[COORDINATES:, has_ended] = nearest_state(self._system, self._home.state(now))[:, None]

    def _progress(self, now: float) -> Floats:
        """From 0 at home to 1 at another attractor, by the distances from each in its own deviations."""
        states = self._walkers[COORDINATES:]
        distances = np.array([np.linalg.norm(each.whitened(states, now), axis=0) for each in self._basins.attractors])
        return distances[self._source] / (distances[self._source] + np.delete(distances, self._source, 0).min(axis=0))


def _events_in_a_unit_of_time(attractor: Invariant) -> float:
    system = attractor.system
    times = system.seasons.quadrature(8, 2)[0] if system.seasons else np.zeros(1)
    return float(system.rates(attractor.states(times), times).sum(axis=0).mean())


def sampled(
    problem: Problem,
    seed: int,
    threads: int | None,
    events: float,
    error: float,
    walkers: int,
    resample: Resampler | None,
) -> Switching:
    """Each source gets an equal share of the `events`, and stops at the relative standard `error`."""
    system, basins, passages = problem.system, basins_of(problem.system), {}
    gaps: dict[int, float] = {}
    sources = sorted({switch.source for switch in basins.distinct})
    for source in sources:
        own = [switch for switch in basins.distinct if switch.source == source]
        # The targets that are alike share their arrivals.
        alike = [[s.target for s in basins.switches if s.source == source and basins.like(s) is each] for each in own]
        keys = (key_for(system, seed, "switching", source, bool(resample), index) for index in range(GROUPS))
        groups = [Crossings(system, source, walkers, key, resample) for key in keys]
        ends = [basins.attractors[source], *(basins.attractors[s.target] for s in own[:1]), *own[0].saddles[:1]]
        lag = sum(each.time_scale for each in ends)
        rates, errors = _rates(system, groups, alike, _SETTLING * lag, events / len(sources), error, threads)
        gaps[source] = system.seasons.period if system.seasons else groups[0].leg
        for switch, rate, relative in zip(own, rates.tolist(), errors.tolist(), strict=True):
            passages[switch] = Passage(-math.log(rate), relative) if relative < LOST else Passage()
    if all(passage.log_mean_time is None for passage in passages.values()):
        raise Inapplicable(f"{system}: too few switches were seen within the events. Raise the events.")
    return allowing_for_looks(system, passages, gaps)


def _rates(
    system: System,
    groups: list[Crossings],
    alike: list[list[int]],
    burn_in: float,
    events: float,
    error: float,
    threads: int | None,
) -> tuple[Floats, Floats]:
    """Of each kind of switch, with their relative standard errors."""

    def run_all(legs: int) -> int:
        legs = math.ceil(legs / groups[0].legs_a_cycle) * groups[0].legs_a_cycle
        list(in_threads(partial(_run, legs), groups, "Counting switches", threads))
        return legs

    def affordable() -> float:
        return (events - sum(group.events for group in groups)) / sum(group.cost_of_a_leg for group in groups)

    if (more := math.ceil(burn_in / groups[0].leg)) > affordable() / 2:
        needed = 10 * more * events / affordable()
        raise Inapplicable(f"{system}: the runs would not settle within the events. Give --events {needed:.1g}.")
    done = settling = run_all(more)
    more, cycle = _FIRST_ROUND * settling, groups[0].legs_a_cycle
    while more > 0.05 * done:
        done += run_all(max(1, int(min(more, affordable()))))
        # The flux rises to its steady value, so the longer the run, the more of its beginning is left out.
        unused = max(settling, int(_UNUSED * done) // cycle * cycle)
        arrivals = np.array(
            [[total[targets].mean() for targets in alike] for total in (g.arrivals(unused) for g in groups)]
        )
        rates, stderr = mean_and_stderr(arrivals / ((done - unused) * groups[0].leg))
        errors = np.divide(stderr, rates, out=np.ones(len(rates)), where=rates > 0)
        if errors.max() <= error:
            break
        growth = np.clip(1.1 * (errors.max() / error) ** 2, _LEAST_GROWTH, _MOST_GROWTH)
        more = int(min((growth - 1) * done, affordable()))
    return rates, errors


def _run(legs: int, group: Crossings, advance: Advance) -> None:
    group.run(legs, advance)
