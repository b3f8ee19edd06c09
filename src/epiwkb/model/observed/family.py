"""A watched system at any values of its uncertain parameters.

A fit needs thousands, and to read a model again takes longer than to filter a short record. So where the parameters are
only numbers in the formulas, one system is copied with other numbers.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from epiwkb.model.observed.watched import Watched, watching
from epiwkb.model.process.system import System
from epiwkb.model.spec.network import Model
from epiwkb.model.uncertain.prior import Values

_A_FEW = 3.0
"""More than the start of each species. Every reaction can then fire, and so shows the sign of its rate."""


class Family:
    """`model` is that of the `central` system, before it was watched.

    The `trials` are values that differ from the central ones in every way that matters, such as the ends of each range.

    Attributes:
        is_copied: Whether a copy with other numbers is what reading the model again would give.
    """

    def __init__(self, model: Model, central: Watched, trials: Sequence[Values]) -> None:
        self._model, self.central = model, central
        self.is_copied = all(map(self._copy_is_right, trials))

    def at(self, values: Values) -> Watched:
        if not values:
            return self.central
        return self._copied(values) if self.is_copied else self._read_again(values)

    def _copied(self, values: Values) -> Watched:
        return replace(self.central, system=self.central.system.with_values(values))

    def _read_again(self, values: Values) -> Watched:
        model, central = self._model.with_parameters(values), self.central
        series = [model.observations.get(each.name, each) for each in central.series]
        return watching(model, central.system.size, series, central.infected)

    def _copy_is_right(self, values: Values) -> bool:
        if not values.keys() <= self._model.parameters.keys():
            return False
        copy, truth = self._copied(values).system, self._read_again(values).system
        is_same_model = copy.model.parameters == truth.model.parameters and _rates(copy) == _rates(truth)
        return is_same_model and np.array_equal(copy.start_counts, truth.start_counts)


def shape_of(system: System) -> Hashable:
    """Systems of one shape can share a stepper. Its code has the formulas, and rests on the signs of their parts."""
    signs = np.sign(np.r_[system.constants, system.rates_of_counts(system.start_counts + _A_FEW, 0.0)])
    return _rates(system), signs.tobytes(), tuple(len(table.times) for table in system.calendar.tables)


def _rates(system: System) -> Hashable:
    return tuple(reaction.rate for reaction in system.model.reactions)
