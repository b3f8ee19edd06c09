"""Events for one state in plain NumPy, as the rate equations and the timetable need them. A move takes its mean."""

from collections.abc import Collection

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.process.system import System
from epiwkb.model.spec.kinks import Greatest, Least, When
from epiwkb.model.spec.timing import MOST_ROUNDS, Moment, moment_of

_INSTANT = 1e-12
"""Of a time. It is far more than the rounding error of a moment, and far less than any delay that is meant."""


def just_after(time: float) -> float:
    """A time by which both t ≥ `time` and t > `time` have turned true."""
    return time * (1 + _INSTANT) + np.finfo(float).tiny


class Events:
    """The `variables` of one run, and the memories of its events. Only those numbered in `among` ever fire."""

    def __init__(self, system: System, among: Collection[int]) -> None:
        model, self._system = system.model, system
        self._events = {index: model.events[index] for index in among}
        self._have_held = np.array([not event.at_start for event in self._events.values()], bool)
        self._roots = [moment.root for moment in _moments(system)]
        self.variables = system.evaluate(list(model.variables.values()), system.start_counts, time=0.0)

    def fire(self, time: float, counts: Floats) -> set[int]:
        """Change `counts` and the variables in place, and return the numbers of the events that fired."""
        fired: set[int] = set()
        conditions = [event.condition for event in self._events.values()]
        for _ in range(MOST_ROUNDS if conditions else 0):
            holds = self._system.evaluate(conditions, counts, time, variables=self.variables) > 0
            firing = [index for index, turned in zip(self._events, holds > self._have_held, strict=True) if turned]
            self._have_held = holds
            if not firing:
                break
            moving = [index for index in firing if self._events[index].moves]
            for together in ([index for index in firing if index not in moving], *([index] for index in moving)):
                self._assign(together, time, counts)
            fired.update(firing)
        return fired

    def next_moment(self, time: float, with_schedules: bool = True) -> float:
        """The first change after `time` of a schedule, or of a comparison with the time."""
        system, period = self._system, self._system.calendar.period
        roots = system.evaluate(self._roots, system.start_counts, time, variables=self.variables)
        changes = system.calendar.changes()
        if period < np.inf and system.model.schedules:
            changes = time // period * period + np.r_[changes, period + changes]
        times = np.r_[roots, changes] if with_schedules else roots
        return float(times[times > time].min(initial=np.inf))

    def _assign(self, firing: list[int], time: float, counts: Floats) -> None:
        system, model = self._system, self._system.model
        pairs = [pair for index in firing for pair in self._events[index].assignments.items()]
        values = system.evaluate([formula for _, formula in pairs], counts, time, variables=self.variables)
        before = counts.copy()
        for (target, _), value in zip(pairs, values, strict=True):
            if target in model.variables:
                self.variables[list(model.variables).index(target)] = value
            else:
                counts[model.counts.index(target)] = value
        if total := model.total:  # Each of the events may have set other members.
            gain = sum(weight * (counts[member] - before[member]) for member, weight in total.weights.items())
            counts[total.species] = before[total.species] + gain


def _moments(system: System) -> list[Moment]:
    """Of each comparison with the time, and of each ramp such as max(0, 1 − t / 10)."""
    model = system.model
    formulas = [*(reaction.rate for reaction in model.reactions), *(event.condition for event in model.events)]
    tests = [part.args[0] for formula in formulas for part in formula.atoms(When)]
    tests += [part.args[0] - part.args[1] for formula in formulas for part in formula.atoms(Least, Greatest)]
    return [moment for test in tests if (moment := moment_of(test, model.counts))]
