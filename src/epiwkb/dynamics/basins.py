"""A model's attractors, and the saddles between neighbouring ones.

A saddle has one unstable direction. The rate equations lead from it both ways, to the two attractors that it parts.
"""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from epiwkb.common.arrays import Flags, Floats
from epiwkb.dynamics.equilibria import FixedPoint, attractors, fixed_points
from epiwkb.dynamics.invariants import Invariant, periods_in
from epiwkb.dynamics.orbits import follow, orbits
from epiwkb.dynamics.shooting import Orbit, mesh_of, orbit_near
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import absorbing_species

_NUDGE = 0.02
"""Off a saddle, as a share of the way to the nearest attractor."""
_TIME_SCALES, _MOST_PERIODS = 10, 400
"""For which a run is followed to an attractor."""
_ARRIVED = 0.25
"""Of the way to the next nearest attractor, in ln x."""
_CUTS, _ROUNDS = 24, 2
"""Of the line between two attractors, in the search for where their basins meet."""
_CORE = 1.5
"""A core's radius is at most √d + this, in deviations. It then holds nearly all of its half of the well."""

Link = tuple[Invariant, list[Invariant | None]]
"""A saddle, and the attractor on each side of it."""


@dataclass(frozen=True)
class Switch:
    """From one attractor to a neighbour, each by its number."""

    source: int
    target: int
    saddles: tuple[Invariant, ...]


@dataclass(frozen=True)
class Basins:
    attractors: list[Invariant]
    switches: list[Switch]
    gone: list[int]
    """Species that never come back once they are all zero, if there are any."""

    def like(self, switch: Switch) -> Switch:
        """The first switch that is this one, some whole periods later. All such have one action and one time."""
        ends = self.attractors[switch.source], self.attractors[switch.target]
        shifted = {(ends[0].later(k), ends[1].later(k)) for k in range(periods_in(list(ends)))}
        return next(s for s in self.switches if (self.attractors[s.source], self.attractors[s.target]) in shifted)

    @property
    def distinct(self) -> list[Switch]:
        return [switch for switch in self.switches if self.like(switch) is switch]

    def died_out(self, states: Floats) -> Flags:
        """Which of the columns have. That ends a stay, as a switch does."""
        return (self.attractors[0].system.counts(states)[self.gone] == 0).all(axis=0) & bool(self.gone)

    def arrived(self, states: Floats, source: int, time: float = 0.0) -> Flags:
        """For each attractor, which columns of `states` have come to it from `source`.

        A run has come once it is past the attractor itself, as seen from the source, and is within its well. So one
        that only crosses the saddle, and soon comes back, does not count.
        """
        origin, found = self.attractors[source].state(time), np.zeros((len(self.attractors), states.shape[1]), bool)
        for number, attractor in enumerate(self.attractors):
            if number == source:
                continue
            centre = attractor.state(time)[:, None]
            if len(origin) == 1:
                found[number] = (states - centre.round())[0] * (origin - centre[0]) <= 0
                continue
            offsets, back = attractor.whitened(states, time), attractor.whitened(origin[:, None], time)[:, 0]
            radius = min(math.sqrt(len(origin)) + _CORE, np.linalg.norm(back) / 2)
            is_past = (back @ offsets <= 0) & (np.linalg.norm(offsets, axis=0) <= radius)
            found[number] = is_past | (np.abs(states - centre) <= 0.5).all(axis=0)
        # In one dimension a run that is past two attractors came to the nearer.
        nearest_first = np.argsort([np.abs(each.state(time) - origin).sum() for each in self.attractors])
        found[nearest_first] &= np.cumsum(found[nearest_first], axis=0) == 1
        return found


@lru_cache(maxsize=16)
def basins_of(system: System) -> Basins:
    if system.seasons:
        stable = [Invariant(system, o, shift) for o in orbits(system) if o.stable for shift in range(o.cycles)]
        links = _periodic_links(system, stable) if stable[1:] else []
    else:
        stable = [Invariant(system, point) for point in attractors(system)]
        saddles = (p for p in fixed_points(system) if p.interior and np.count_nonzero(p.eigenvalues.real > 0) == 1)
        links = [(Invariant(system, point), _sides_of_point(system, point, stable)) for point in saddles if stable[1:]]
    switches = []
    for source, target in permutations(range(len(stable)), 2):
        between = [saddle for saddle, sides in links if set(sides) == {stable[source], stable[target]}]
        # An attractor whose saddles were not found may be next to any other.
        is_unplaced = any(all(stable[end] not in sides for _, sides in links) for end in (source, target))
        if between or is_unplaced:
            switches.append(Switch(source, target, tuple(dict.fromkeys(between))))
    return Basins(stable, switches, absorbing_species(system))


def _sides_of_point(system: System, point: FixedPoint, stable: list[Invariant]) -> list[Invariant | None]:
    from scipy.integrate import odeint  # Slow to import.

    values, vectors = np.linalg.eig(point.jacobian)
    direction = vectors[:, values.real.argmax()].real / point.state
    times = [0, 3 * _TIME_SCALES * (point.relaxation_time + max(each.time_scale for each in stable))]
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        starts = np.exp(_nudged(np.log(point.state), direction, stable))
        ends = [odeint(lambda state, _: system.drift(state), start, times, mxstep=20_000)[-1] for start in starts.T]
        return _nearest(np.log(ends).T, stable, 0.0)


def _periodic_links(system: System, stable: list[Invariant]) -> list[Link]:
    """Each saddle with its two sides. One that the search for orbits did not meet is sought between attractors."""
    links = [link for orbit in orbits(system) for link in _links_of(system, orbit, stable)]
    for first, second in combinations(stable, 2):
        is_placed = all(any(end in sides for _, sides in links) for end in (first, second))
        if not (is_placed or first.shift) and (orbit := _on_the_edge(system, first, second, stable)):
            links += _links_of(system, orbit, stable)
    return links


def _links_of(system: System, orbit: Orbit, stable: list[Invariant]) -> list[Link]:
    if np.count_nonzero(np.abs(orbit.multipliers) > 1) != 1:
        return []
    saddle = Invariant(system, orbit)
    starts = _nudged(np.log(saddle.state()), orbit.leading_mode[system.free], stable)
    periods = _periods_for(system, [saddle, *stable])
    one, other = _nearest(follow(system, starts, periods)[-1], stable, periods * system.calendar.period)
    if not (one and other):
        return []
    return [(saddle.later(k), [one.later(k), other.later(k)]) for k in range(periods_in([saddle, one, other]))]


def _on_the_edge(system: System, first: Invariant, second: Invariant, stable: list[Invariant]) -> Orbit | None:
    """A run from where the first's basin ends stays long on that edge, and so comes near to the saddle on it."""
    cycles, segments = periods_in([first, second]), len(mesh_of(system, 1)) - 1
    times, periods = mesh_of(system, cycles)[:-1], _periods_for(system, stable)
    ends = np.log([first.states(times), second.states(times)])
    guesses = [ends.mean(axis=0).T]
    if system.dimension > 1:
        inside, outside = ends[:, :, 0]
        for _ in range(_ROUNDS):
            starts = np.linspace(inside, outside, _CUTS + 1, axis=1)
            runs = follow(system, starts, periods)
            fates = _nearest(runs[-1], stable, periods * system.calendar.period)
            edge = max(1, next((cut for cut, fate in enumerate(fates) if fate != first), _CUTS))
            inside, outside = starts[:, edge - 1], starts[:, edge]
        # The cycle in which it moves least, over how far it is from the attractors.
        run, length = runs[:, :, edge], cycles * segments
        strobed, places = run[::length], np.log([each.state() for each in stable])
        clearance = np.abs(strobed[:-1, None] - places).max(axis=2).min(axis=1)
        stillest = int(np.argmin(np.abs(np.diff(strobed, axis=0)).max(axis=1) / (clearance + 1e-3) ** 2))
        guesses.insert(0, run[stillest * length : (stillest + 1) * length])
    found = (orbit_near(system, cycles, guess) for guess in guesses)
    return next((orbit for orbit in found if orbit and not orbit.stable), None)


def _periods_for(system: System, invariants: list[Invariant]) -> int:
    slowest = max(each.time_scale for each in invariants)
    return min(math.ceil(_TIME_SCALES * slowest / system.calendar.period) + 2 * periods_in(invariants), _MOST_PERIODS)


def _nudged(logs: Floats, direction: Floats, stable: list[Invariant]) -> Floats:
    """Two columns of ln x, one each way."""
    nearest = min(np.abs(np.log(each.state()) - logs).max() for each in stable)
    return logs[:, None] + _NUDGE * nearest * np.outer(direction / np.abs(direction).max(), [1, -1])


def _nearest(logs: Floats, stable: list[Invariant], time: float) -> list[Invariant | None]:
    """For each column of ln x, the attractor that it has come to, if any."""
    distances = np.array([np.abs(logs - np.log(each.state(time))[:, None]).max(axis=0) for each in stable])
    first, second = np.sort(distances, axis=0)[:2]
    return [
        stable[n] if near else None for n, near in zip(distances.argmin(axis=0), first < _ARRIVED * second, strict=True)
    ]
