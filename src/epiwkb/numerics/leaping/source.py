"""The two functions that are compiled for each model. All the rest of leaping is compiled once, for every model."""

from textwrap import indent

import sympy

from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import symbols_in
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.printing import varies
from epiwkb.numerics.leaping.rows import LANES
from epiwkb.numerics.stepping import listing, renewal
from epiwkb.numerics.stepping.inputs import inputs_of
from epiwkb.numerics.stepping.stepper import layout_of

_SETTLING = """\
def generated(block, constants, faults):
    for lane in range({lanes}):
        if block[{WINDOW_END} + lane] <= block[{CLOCK} + lane]:
            faults[lane] = settle(block, constants, lane, block[{CLOCK} + lane])
"""


def held_by(system: System) -> list[sympy.Symbol]:
    return [] if system.is_steady else inputs_of(system).held


def rates_source(system: System) -> str:
    """`generated(counts, constants, rates)`, for the arrays of those names in `rows.Work`."""
    rates, conditions = system.by_channel(listing.propensities_of(system)), listing.conditions_on_counts(system)
    used = list(frozenset().union(*map(symbols_in, [*rates, *(part for pair in conditions for part in pair)])))
    rows = [*system.model.counts, *held_by(system), TIME]
    lines = listing.named_constants(system, used)
    lines += [f"{name} = load(counts, {LANES * place}, {LANES})" for place, name in enumerate(rows) if name in used]
    lines += [f"zero = 0.0 * load(counts, {LANES * (len(rows) - 1)}, {LANES})"]  # To make lanes of a constant rate.
    shared, values = listing.values_of(rates)
    tests = listing.none_has_turned(system)
    values = [value if varies(rate) else f"zero + {value}" for rate, value in zip(rates, values, strict=True)]
    values.append(f"where({tests}, 1.0, 0.0)" if tests else "zero + 1.0")
    lines += [*shared, *(f"store(rates, {LANES * place}, {value})" for place, value in enumerate(values))]
    return "def generated(counts, constants, rates):\n" + indent("\n".join(lines), "    ") + "\n"


def settling_source(system: System) -> str:
    """`generated(block, constants, faults)` reads the inputs and fires events, where a window is over."""
    layout = layout_of(LANES)
    return renewal.settle(system, layout) + _SETTLING.format(**layout)
