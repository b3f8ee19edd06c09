"""A small model with the same final size, in which the cases take their turns one at a time.

Suppose that each case goes through its stages by itself, and infects each susceptible at a rate of its own. Then who is
infected in the end depends on who meets whom, and not on when. So the newly infected may wait in a queue, while one
case runs its whole course. The state is then

    S<a>     the susceptibles of each kind
    Q<q>     those who wait, by the way that they were infected. Their class is drawn when their turn comes.
    phase    the stage and class of the one case, numbered so that it only rises. The highest means that there is none.
    cases    the entries so far

however many stages and classes there are. Its times mean nothing.
"""

from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import count
from typing import NamedTuple

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import slope
from epiwkb.model.spec.equations import equation_of
from epiwkb.model.spec.network import Model
from epiwkb.model.structure.timetable import timetable_of
from epiwkb.storage.documents import Document

_MOST_QUEUES = 4
"""Each is a coordinate, and so are its susceptibles. With more, no sweep would end."""


class _DoesNotApply(Exception):
    """The cases do not act as this needs."""


class _Step(NamedTuple):
    """A reaction. Its rate is Σⱼ per_head[j] × (the carriers of type j), times any susceptibles that it takes from."""

    per_head: Floats
    susceptible: int | None
    left: int | None
    made: int | None
    """The types of carrier that it takes and makes."""
    entries: int


class _Queue(NamedTuple):
    """Those infected by reactions that differ only in what they make. `per_head` is for them all together."""

    per_head: Floats
    susceptible: int | None
    outcomes: list[tuple[float, int | None, int]]
    """Of each reaction: its share, the type that it makes, and its entries."""
    start: int = 0


@lru_cache(maxsize=32)
def taking_turns(system: System, species: int, carriers: tuple[int, ...]) -> System | None:
    """For the entries into `species` until the `carriers` are gone. They are its last coordinate."""
    if not (system.is_steady and carriers) or len(system.model.names.groups) > _MOST_QUEUES:
        return None
    try:
        steps = _steps(system, species, carriers)
        passages = [step for step in steps if step.left is not None]
        queues = _queues([step for step in steps if step.left is None])
        phases = _phases(passages, len(carriers))
    except _DoesNotApply:
        return None
    # One first case begins at once, and any others wait.
    waiting = system.start_counts[list(carriers)]
    first = int(waiting.argmax())
    waiting[first] -= 1
    nobody = np.zeros(len(carriers))
    queues += [_Queue(nobody, None, [(1.0, kind, 0)], int(waiting[kind])) for kind in np.flatnonzero(waiting).tolist()]
    if len(queues) > _MOST_QUEUES:
        return None
    model = _Writer(system, phases, first, int(system.start_counts[species])).model(passages, queues)
    cases = model.species.index("cases")
    return System(model, 1, (cases,)) if any(reaction.change[cases] for reaction in model.reactions) else None


def _steps(system: System, species: int, carriers: tuple[int, ...]) -> list[_Step]:
    """Reactions that have no part in the outbreak, such as leaving hospital, are passed over."""
    fixed, types = timetable_of(system).fixed, list(carriers)
    steps, passed_over = [], np.zeros(len(system.matrix), bool)
    for reaction, change in zip(system.model.reactions, system.changes, strict=True):
        rate = _with_conserved_sums_known(system, reaction.rate.xreplace(fixed))
        if rate.is_zero:
            continue
        if not (change[types].any() or change[species] > 0 or rate.has(*(system.model.counts[j] for j in types))):
            passed_over |= change != 0
            continue
        per_head, susceptible = _per_head(system, rate, types)
        left, made = (np.repeat(np.arange(len(types)), (sign * change[types]).clip(min=0)) for sign in (-1, 1))
        acts_alone = not len(left) or (susceptible is None and np.flatnonzero(per_head).tolist() == left.tolist())
        if len(made) > 1 or not acts_alone or (susceptible is not None and change[susceptible] != -1):
            raise _DoesNotApply
        passed_over |= (change != 0) & (np.arange(len(change)) != susceptible)
        step = per_head, susceptible, next(iter(left.tolist()), None), next(iter(made.tolist()), None)
        steps.append(_Step(*step, entries=max(int(change[species]), 0)))
    if any(step.susceptible is not None and passed_over[step.susceptible] for step in steps):
        raise _DoesNotApply  # Something but infection changes the susceptibles.
    return steps


def _with_conserved_sums_known(system: System, rate: sympy.Expr) -> sympy.Expr:
    """As S + E + I + R is, below the line."""
    counts, known = system.model.counts, {}
    for base in (power.base for power in rate.atoms(sympy.Pow)):
        slopes = [slope(base, count) for count in counts]
        is_linear = base.is_polynomial() and all(each.is_number for each in slopes)
        if is_linear and not (system.changes @ np.array(slopes, float)).any():
            known[base] = base.xreplace(dict(zip(counts, map(sympy.Integer, system.start_counts), strict=True)))
    return rate.xreplace(known)


def _per_head(system: System, rate: sympy.Expr, types: list[int]) -> tuple[Floats, int | None]:
    """The rate must be linear in the carriers, and may have one other count as a factor."""
    read = [species for species, count in enumerate(system.model.counts) if rate.has(count)]
    symbols, others = [system.model.counts[species] for species in read], sorted(set(read).difference(types))
    if not read or len(others) > 1 or not rate.is_polynomial(*symbols):
        raise _DoesNotApply
    per_head = np.zeros(len(types))
    for powers, coefficient in sympy.Poly(rate, *symbols).terms():
        factors = np.repeat(read, powers).tolist()
        carriers = [species for species in factors if species in types]
        if len(carriers) != 1 or sorted(factors) != sorted(carriers + others) or not coefficient > 0:
            raise _DoesNotApply
        per_head[types.index(carriers[0])] = coefficient
    return per_head, next(iter(others), None)


def _queues(infections: list[_Step]) -> list[_Queue]:
    """What a susceptible becomes must not depend on who infected it, since that does depend on the order."""
    alike: list[list[_Step]] = []
    for step in infections:
        of_its_kind = [steps for steps in alike if steps[0].susceptible == step.susceptible]
        shape = step.per_head / step.per_head.sum()
        same = [s for s in of_its_kind if np.allclose(s[0].per_head / s[0].per_head.sum(), shape, rtol=1e-12, atol=0)]
        if same:
            same[0].append(step)
        elif of_its_kind and step.susceptible is not None:
            raise _DoesNotApply
        else:
            alike.append([step])
    queues = []
    for steps in alike:
        per_head = np.sum([step.per_head for step in steps], axis=0)
        outcomes = [(float(step.per_head.sum() / per_head.sum()), step.made, step.entries) for step in steps]
        queues.append(_Queue(per_head, steps[0].susceptible, outcomes))
    return queues


def _phases(passages: list[_Step], types: int) -> dict[int | None, int]:
    """The number of each type. None, which is no case at all, comes last."""
    earlier = {kind: [step.left for step in passages if step.made == kind] for kind in range(types)}
    if {step.left for step in passages} != earlier.keys():
        raise _DoesNotApply  # A case need never end.
    try:
        order = list(TopologicalSorter(earlier).static_order())
    except CycleError:
        raise _DoesNotApply from None
    return dict(zip([*order, None], count()))


class _Writer:
    """The model's file. Its rates are parameters, so that other values need no other compiled code."""

    def __init__(self, system: System, phases: dict[int | None, int], first: int, cases: int) -> None:
        self._system, self._phases = system, phases
        self._species = {"phase": phases[first], "cases": cases}
        self._parameters: dict[str, str] = {}
        self._reactions: list[dict[str, str]] = []

    def model(self, passages: list[_Step], queues: list[_Queue]) -> Model:
        phases = self._phases
        for step in passages:
            self._add(self._by_phase(step.per_head), phase=phases[step.made] - phases[step.left], cases=step.entries)
        is_its_turn = f"(phase == {phases[None]})"
        for number, queue in enumerate(queues):
            name, sure_entries = f"Q{number}", min(entries for *_, entries in queue.outcomes)
            self._species[name] = queue.start
            if queue.per_head.any():
                self._add_infection(queue, {name: 1, "cases": sure_entries})
            for share, made, entries in queue.outcomes:
                rate = f"{self._parameter(share)} * {is_its_turn} * ({name} > 0)"
                self._add(rate, **{name: -1}, phase=phases[made] - phases[None], cases=entries - sure_entries)
            is_its_turn += f" * ({name} == 0)"
        species = {name: str(start) for name, start in self._species.items()}
        content = {"parameters": self._parameters, "species": species, "reactions": self._reactions}
        return Model(Document(self._system.model.name, content))

    def _add_infection(self, queue: _Queue, changes: dict[str, int]) -> None:
        if queue.susceptible is None:  # They are counted, so that no state recurs.
            self._species["infected"] = 0
            self._add(self._by_phase(queue.per_head), infected=1, **changes)
        else:
            name = f"S{queue.susceptible}"
            self._species[name] = int(self._system.start_counts[queue.susceptible])
            self._add(f"{name} * ({self._by_phase(queue.per_head)})", **{name: -1}, **changes)

    def _add(self, rate: str, **changes: int) -> None:
        before, after = ({name: sign * n for name, n in changes.items() if sign * n > 0} for sign in (-1, 1))
        self._reactions.append({"reaction": equation_of(before, after), "rate": rate})

    def _by_phase(self, per_head: Floats) -> str:
        acting = np.flatnonzero(per_head).tolist()
        return " + ".join(f"{self._parameter(per_head[kind])} * (phase == {self._phases[kind]})" for kind in acting)

    def _parameter(self, value: float) -> str:
        self._parameters[name := f"p{len(self._parameters)}"] = repr(float(value))
        return name
