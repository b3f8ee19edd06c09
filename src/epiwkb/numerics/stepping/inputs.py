"""What the rates read besides the counts, when they change: numbers that each lane holds for itself.

A lane's time is cut into *windows*. Within one, all of these stand still:

    v   the variables, which events set
    m   the memory of each event: whether its condition held
    s   the schedules' values
    h   the switches: each comparison of the time with a fixed moment, as 1 or 0
    b   the parts of the bounds on the rates that read no count

A window ends at the next moment of any schedule or switch, at an event, or sooner if that keeps the bounds close.
"""

from functools import lru_cache

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.model.forcing.enclosure import Enclosure
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.kinks import When
from epiwkb.model.spec.printing import varies
from epiwkb.model.spec.timing import Moment, moment_of
from epiwkb.numerics.stepping import proofs


class Inputs:
    """Attributes:
    carried: v and m. With the coordinates they are a run's state.
    held: All of v, m, s, h and b, in the order of their rows. They and the time are the tuple `inputs`.
    switches: For each h, the slope and the root of what it tests.
    propensities, conditions: Those of the reactions and the events, with switches in place of such comparisons.
    thins: Whether a rate still reads the time, so that events must be found by thinning.
    lows, gap: In a window, a lower bound on each channel's rate, and the most by which the total passes their sum.
    steps: The names in those, each with its formula. `steps_an_event` are the ones that read a count.
    """

    def __init__(self, system: System) -> None:
        model = self._model = system.model
        self.switches: dict[sympy.Symbol, Moment] = {}
        self.propensities = [self._switched(reaction.propensity) for reaction in model.reactions]
        self.conditions = [self._switched(event.condition) for event in model.events]
        self.memories = [sympy.Symbol(f"m{index}") for index in range(len(model.events))]
        self.carried = [*model.variables, *self.memories]

        rates = system.by_channel(self.propensities)
        self.thins = any(rate.has(TIME) for rate in rates)
        values = zip(model.constants, model.parameters.values(), strict=True)
        enclosure = Enclosure({k: sympy.Dummy(nonnegative=True) for k, value in values if value >= 0})
        is_safe = [not proofs.may_be_negative(system, reaction) for reaction in model.reactions]
        safe_channels = (all(is_safe[index] for index in channel.reactions) for channel in system.channels)
        intervals = list(map(enclosure.of_rate, rates, safe_channels))
        self.lows = [low for low, _ in intervals]
        self.gap = sympy.Add(*(gap for _, gap in intervals))
        self.steps = enclosure.steps
        self.steps_an_event = self._needed_by([*self.lows, self.gap])
        read = {name for part in (*self.lows, self.gap, *self.steps_an_event.values()) for name in part.free_symbols}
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

    def _needed_by(self, formulas: list[sympy.Expr]) -> dict[sympy.Symbol, sympy.Expr]:
        """The steps that read a count and lead to `formulas`, in order."""
        needed = {name for formula in formulas for name in formula.free_symbols}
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
