"""What is known beforehand of a run's inputs, whatever its counts do.

Time falls into *epochs*, parted by the changes of the schedules and by the moments that t is compared with. An event is
*timed* if its condition reads only what is known, and a variable is known if only timed events set it, to known values.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from epiwkb.model.forcing.events import Events, just_after
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.kinks import Greatest, Least, When
from epiwkb.model.spec.network import SIZE
from epiwkb.model.spec.timing import Event, moment_of

_MOST_FIRINGS = 1000
"""An event that fires more often is taken to go on for ever. A daily one would have run for years."""

Values = dict[sympy.Symbol, sympy.Expr]


class Epoch(NamedTuple):
    begin: float
    end: float
    known: dict[sympy.Symbol, float]
    """The schedules and the known variables."""
    fired: set[int]
    """The timed events that fire as it begins."""

    @property
    def inside(self) -> float:
        """A time well within it, even if it has no end."""
        return min((self.begin + self.end) / 2, 2 * self.begin + 1)


class Timetable:
    """Attributes:
    fixed: The values of the parameters, of N, and of the counts that nothing changes.
    timed: The numbers of the timed events.
    epochs: In order. The last has no end.
    """

    def __init__(self, system: System) -> None:
        model = system.model
        self._system = system
        is_constant = ~np.r_[system.changes, system.settings].any(axis=0)
        constants = dict(zip([*model.constants, SIZE], system.constants, strict=True))
        constants |= {
            model.counts[s]: system.start_counts[s] for s in np.flatnonzero(is_constant) if s not in model.held
        }
        self.fixed: Values = {symbol: _number(value) for symbol, value in constants.items()}
        self._schedules = model.clocks[1:] if model.period is None else []
        self.timed = {index for index, event in enumerate(model.events) if not event.between_events}
        while endless := self._follow():
            self.timed -= endless

    def before(self, until: float) -> list[Epoch]:
        """A run stops just before any event at its last time."""
        return [epoch for epoch in self.epochs if just_after(epoch.begin) < until]

    def during(self, epoch: Epoch, formula: sympy.Expr) -> sympy.Expr:
        """The formula with all that is known in the epoch, and with each comparison or ramp of the time decided."""
        counts = self._system.model.counts
        inside = {TIME: sympy.Float(epoch.inside)}

        def decided(part: sympy.Expr) -> sympy.Expr:
            first, second = part.args[-2:]
            if isinstance(part, When):
                test = part.args[0]
            else:
                test = first - second if isinstance(part, Greatest) else second - first
            if test.free_symbols != {TIME} or not moment_of(test, counts):
                return part
            return When(test.xreplace(inside), first, second)

        known = {symbol: _number(value) for symbol, value in epoch.known.items() if formula.has(symbol)}
        formula = formula.xreplace(self.fixed | known)
        return formula.replace(lambda part: isinstance(part, When | Least | Greatest), decided)

    def _follow(self) -> set[int]:
        """Set the `epochs`, or else return the events that fire without end."""
        system, model, variables = self._system, self._system.model, self._narrow_to_what_is_known()
        events, firings = Events(system, sorted(self.timed)), np.zeros(len(model.events))
        self.epochs: list[Epoch] = []
        time = 0.0
        while time < np.inf:
            counts = system.start_counts * 1.0
            fired = events.fire(time, counts) | events.fire(just_after(time), counts)
            firings[list(fired)] += 1
            if firings.max(initial=0) > _MOST_FIRINGS:
                return set(np.flatnonzero(firings > _MOST_FIRINGS).tolist())
            known = {v: value for v, value in zip(model.variables, events.variables, strict=True) if v in variables}
            known |= dict(zip(self._schedules, map(float, system.calendar.values(just_after(time))), strict=False))
            end = events.next_moment(just_after(time), with_schedules=bool(self._schedules))
            self.epochs.append(Epoch(time, end, known, fired))
            time = end
        return set()

    def _narrow_to_what_is_known(self) -> set[sympy.Symbol]:
        """Drop from `timed` the events that read anything unknown, and return the known variables."""
        model, variables = self._system.model, set(self._system.model.variables)
        while True:
            known = {TIME, *self.fixed, *self._schedules, *variables}
            self.timed = {index for index in self.timed if model.events[index].condition.free_symbols <= known}
            unknown = {
                target
                for index, event in enumerate(model.events)
                for target, value in event.assignments.items()
                if index not in self.timed or not value.free_symbols <= known
            }
            if variables.isdisjoint(unknown):
                return variables
            variables -= unknown


timetable_of = lru_cache(maxsize=32)(Timetable)


@lru_cache(maxsize=32)
def obstacle_to_epochs(system: System, until: float) -> str | None:
    """Why its rates are not constant within each epoch, or its events not all known beforehand, as a clause."""
    model, decided = system.model, sympy.Dummy()

    def without_the_moment(part: sympy.Expr) -> sympy.Expr:
        return When(decided, *part.args[1:]) if moment_of(part.args[0], model.counts) else part

    rates = (each.rate.replace(lambda part: isinstance(part, When), without_the_moment) for each in model.reactions)
    if any(rate.has(TIME) for rate in rates) or (model.period is not None and model.schedules):
        return "its rates change smoothly, or repeat"
    timetable = timetable_of(system)
    if len(timetable.timed) < len(model.events) or not model.variables.keys() <= timetable.epochs[0].known.keys():
        return "an event waits on the counts, or sets a parameter by them"
    for epoch in timetable.before(until):
        changing = changing_counts(system, epoch)
        formulas = [event.assignments[count] for event in changing for count in event.assignments.keys() & model.counts]
        is_plain = not any(formula.has(*model.clocks, *model.variables) for formula in formulas)
        if changing and (len(changing) > 1 or not is_plain):
            return f"what its events do to the counts at t = {epoch.begin:g} depends on their order, or on the time"
    return None


def changing_counts(system: System, epoch: Epoch) -> list[Event]:
    """Of the events that begin the epoch."""
    events = (system.model.events[index] for index in sorted(epoch.fired))
    return [event for event in events if event.assignments.keys() & system.model.counts]


def _number(value: float) -> sympy.Expr:
    """Whole numbers are exact, so that N − S cancels where S = N."""
    return sympy.Integer(int(value)) if float(value).is_integer() else sympy.Float(float(value))
