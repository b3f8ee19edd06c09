"""A model's time in numbers: its period, its schedules' values, and the moments at which a rate jumps."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError
from epiwkb.model.spec.network import SIZE, Model
from epiwkb.model.spec.printing import vectorise
from epiwkb.model.spec.timing import Schedule


class Table(NamedTuple):
    """A schedule has each of the `values` from its time on. The `times` increase from 0."""

    times: Floats
    values: Floats


class Calendar:
    """For the parameters' values and then N in `constants`. `period` is infinite if the model states none."""

    def __init__(self, model: Model, constants: Floats) -> None:
        def numbers(formulas: Sequence[sympy.Expr]) -> Floats:
            if all(formula.is_number for formula in formulas):
                return np.array(formulas, float)
            return vectorise(formulas, (*model.constants, SIZE))(*constants)

        self.period = math.inf if model.period is None else float(numbers([model.period])[0])
        if model.period is not None and not 0 < self.period < math.inf:
            raise EpiwkbError(f"{model.document.place('period')}: is {self.period:g}. Give a time above 0.")
        self.tables = [self._table(schedule, numbers) for schedule in model.schedules]

    def values(self, time: Floats | float) -> list[Floats]:
        """Of each schedule."""
        phase = np.mod(time, self.period)
        return [table.values[np.searchsorted(table.times, phase, "right") - 1] for table in self.tables]

    def changes(self) -> Floats:
        """The times at which any schedule takes a new value, within the first period."""
        return np.unique(np.concatenate([[0.0], *(table.times for table in self.tables)]))

    def _table(self, schedule: Schedule, numbers: Callable[[Sequence[sympy.Expr]], Floats]) -> Table:
        times, values = numbers(schedule.times), numbers(schedule.values)
        if not np.isfinite([times, values]).all() or times.min() < 0:
            raise EpiwkbError(f"{schedule.place}: a time is negative, or a number is not finite. Correct it.")
        if times.max() >= self.period:
            raise EpiwkbError(
                f"{schedule.place}: a schedule repeats with the period of {self.period:g}, so {times.max():g} is too "
                "late. Use earlier times, or take out `period`. For a change that happens once, use an event."
            )
        # Of equal times, as a parameter can make them, the later in the file holds.
        order = np.argsort(times, kind="stable")
        order = order[np.r_[np.diff(times[order]) > 0, True]]
        times, values = times[order], values[order]
        if times[0] == 0:
            return Table(times, values)
        if self.period == math.inf:
            raise EpiwkbError(f"{schedule.place}: has no value before {times[0]:g}. Add one for the time 0.")
        return Table(np.r_[0, times], np.r_[values[-1], values])
