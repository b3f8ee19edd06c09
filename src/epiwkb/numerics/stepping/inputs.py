"""What the rates read besides the counts, when they change: numbers that each lane holds for itself.

A lane's time is cut into *windows*. Within one, all of these stand still:

    v   the variables, which events set
    m   the memory of each event: whether its condition held
    s   the schedules' values
    h   the switches: each comparison of the time with a fixed moment, as 1 or 0
    b   the parts of the bound on the total rate that read no count

A window ends at the next moment of any schedule or switch, at an event, or sooner if that keeps the bound close.
"""

from functools import lru_cache

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.model.kinks import When
from epiwkb.model.printing import varies
from epiwkb.model.system import System
from epiwkb.model.timing import TIME, moment_of
from epiwkb.numerics.stepping.enclosure import Enclosure


class Inputs:
    """Attributes:
    carried: v and m. With the coordinates they are a run's state.
    held: All of v, m, s, h and b, in the order of their rows. They and the time are the tuple `inputs`.
    switches: For each h, the slope and the root of what it tests.
    propensities, conditions: Those of the reactions and the events, with switches in place of such comparisons.
    thins: Whether a rate still reads the time, so that events must be found by thinning.
    lowest, highest: Bounds on the total rate in a window, in the names of `steps`.
    """

    def __init__(self, system: System) -> None:
        model = self._model = system.model
        self.switches: dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]] = {}
        self.propensities = [self._switched(reaction.propensity) for reaction in model.reactions]
        self.conditions = [self._switched(event.condition) for event in model.events]
        self.memories = [sympy.Symbol(f"m{index}") for index in range(len(model.events))]
        self.carried = [*model.variables, *self.memories]

        total = sympy.Add(*system.by_channel(self.propensities))
        self.thins: bool = total.has(TIME)
        values = zip(model.constants, model.parameters.values(), strict=True)
        enclosure = Enclosure({k: sympy.Dummy(nonnegative=True) for k, value in values if value >= 0})
        self.lowest, self.highest = enclosure.of(total)
        self.steps = enclosure.steps
        self.steps_an_event = self._needed_by(self.highest)
        read = {name for part in (self.highest, *self.steps_an_event.values()) for name in part.free_symbols}
        self.bounds = [name for name in self.steps if name in read and not varies(name)]
        self.held = [*self.carried, *model.clocks[1:], *self.switches, *self.bounds]

    def _switched(self, formula: sympy.Expr) -> sympy.Expr:
        if not formula.has(TIME) or formula == TIME:
            return formula
        if isinstance(formula, When) and (moment := moment_of(formula.args[0], self._model.counts)):
            known = (name for name, other in self.switches.items() if other == moment)
            switch = next(known, sympy.Symbol(f"h{len(self.switches)}", nonnegative=True))
            self.switches[switch] = moment
            return When(switch, *map(self._switched, formula.args[1:]))
        return formula.func(*map(self._switched, formula.args))

    def _needed_by(self, formula: sympy.Expr) -> dict[sympy.Symbol, sympy.Expr]:
        """The steps that read a count and lead to `formula`, in order."""
        needed = set(formula.free_symbols)
        for name in reversed(self.steps):
            if name in needed and varies(name):
                needed |= self.steps[name].free_symbols
        return {name: step for name, step in self.steps.items() if name in needed and varies(name)}


inputs_of = lru_cache(maxsize=32)(Inputs)


def carried_from(system: System, state: Floats) -> Floats:
    """A run's whole state at its start: the coordinates `state`, then its variables, then its events' memories."""
    model = system.model
    variables = system.evaluate(list(model.variables.values()), system.start_counts, time=0.0)
    return np.r_[state, variables, [not event.at_start for event in model.events]].astype(float)
