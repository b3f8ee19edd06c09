"""The paths that one size needs on each side of the fixed point, and why they stop where they do."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from epiwkb.dynamics.orbits import sole_orbit
from epiwkb.errors import SolverFailure
from epiwkb.methods.paths import family, rivals
from epiwkb.methods.paths.family import Member, Node
from epiwkb.methods.paths.hamiltonian import Hamiltonian
from epiwkb.model.process.system import System

_MOST_PATHS = 150
_LEAST_COUNT = 1e-3
"""A path on which some count falls below this stands for runs that sit at zero, which WKB does not describe."""
_FALLEN = 100
_RIVAL_EFOLDS = 6
"""A rival that is this much less likely adds 0.25%, which the stated error covers."""
_KEPT = 4
"""Models whose paths are kept, for other sizes."""

NEAR_BOUNDARY = "the path comes too near a boundary"
OVERTAKEN = "another path has less action"
PARTING = "a neighbouring path has less action"
ENDED = "the paths could not be followed further"


@dataclass(frozen=True)
class Branch:
    """`nodes` run outwards from the centre. If they stop short of what was asked, `obstacle` says why."""

    nodes: list[Node]
    obstacle: str | None


class Paths:
    """Both families, traced only as far as any size has needed."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian, self.centre = hamiltonian, family.centre(hamiltonian)
        self._sides: list[list[rivals.SidePath]] = []
        self._sides_reach = 0.0
        self._known: dict[int, list[Member]] = {1: [], -1: []}
        self._tracers = {sign: family.outwards(hamiltonian, self.centre, sign) for sign in self._known}

    def branch(self, sign: int, size: int, depth: float, last_count: float) -> Branch:
        """Until N S passes `depth`, or the count passes `last_count`."""
        members: list[Member] = [self.centre]
        obstacle: str | None = ENDED
        for member in self._members(sign):
            if not (member.is_minimum and member.node.action > members[-1].node.action):
                obstacle = PARTING
                break
            members.append(member)
            if size * member.node.action > depth or sign * (size * math.exp(member.node.level) - last_count) >= 0:
                obstacle = None
                break
            # A short-lived species can be that rare at the fixed point itself, and does no harm there.
            if member.node.least < min(_LEAST_COUNT / size, self.centre.node.least / _FALLEN):
                obstacle = NEAR_BOUNDARY
                break
        if members[1:]:
            sides = self._side_paths(members[-1].node.action)
            if (kept := rivals.unrivalled(self.hamiltonian, members, sides, _RIVAL_EFOLDS / size)) < len(members):
                members, obstacle = members[:kept], OVERTAKEN
        return Branch([member.node for member in members], obstacle)

    def to(self, level: float, size: int) -> Member | str:
        """The path that ends at this very level, or the obstacle to it."""
        sign = 1 if level > self.centre.node.level else -1
        branch = self.branch(sign, size, math.inf, size * math.exp(level))
        if branch.obstacle:
            return branch.obstacle
        found = [self.centre, *self._known[sign]][len(branch.nodes) - 2]
        for member in family.outwards(self.hamiltonian, found, sign, level):
            found = member
        return found if math.isclose(found.node.level, level, abs_tol=1e-9) else ENDED

    def _side_paths(self, action: float) -> list[list[rivals.SidePath]]:
        """Each series up to the first past `action`. They are traced further, so that the other branch can use them."""
        if action > self._sides_reach:
            self._sides = rivals.side_paths(self.hamiltonian, self.centre.path, 1.2 * action)
            self._sides_reach = 1.2 * action
        return [series[: 1 + sum(side.action < action for side in series)] for series in self._sides]

    def _members(self, sign: int) -> Iterator[Member]:
        known = self._known[sign]
        for index in range(_MOST_PATHS):
            if index == len(known):
                try:
                    known.append(next(self._tracers[sign]))
                except (StopIteration, SolverFailure):
                    return
                except BaseException:
                    _traced.clear()  # An interrupted tracer is spent, and would pass for one that had ended.
                    raise
            yield known[index]


_traced: dict[object, Paths] = {}


def paths_of(system: System, time: float = 0.0) -> Paths:
    """With seasons, those that end at this `time` of the orbit. Without, sizes that scale alike share one set."""
    if system.seasons:
        return Paths(Hamiltonian(system, sole_orbit(system), time))
    hamiltonian = Hamiltonian(system)
    identity = hamiltonian.split, tuple(system.free), system.changes.tobytes(), hamiltonian.centre.tobytes()
    if identity not in _traced:
        if len(_traced) == _KEPT:
            del _traced[next(iter(_traced))]
        _traced[identity] = Paths(hamiltonian)
    return _traced[identity]
