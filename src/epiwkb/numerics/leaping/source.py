"""The few functions that are compiled for each model. All the rest of leaping is compiled once, for every model."""

from textwrap import indent

import sympy

from epiwkb.model.forcing.enclosure import BEGIN, END, Enclosure
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import symbols_in
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.printing import source, varies
from epiwkb.numerics.leaping import variation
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
    lines = _loading(system, [*rates, *(part for pair in conditions for part in pair)])
    shared, values = listing.values_of(rates)
    tests = listing.none_has_turned(system)
    values = [value if varies(rate) else f"zero + {value}" for rate, value in zip(rates, values, strict=True)]
    values.append(f"where({tests}, 1.0, 0.0)" if tests else "zero + 1.0")
    lines += [*shared, *(f"store(rates, {LANES * place}, {value})" for place, value in enumerate(values))]
    return _function("rates", lines)


def variation_source(system: System) -> str:
    """`generated(counts, constants, scratch)` finds by how many times a step is too long: see `variation.py`.

    Each count is taken to be greater by a half, so that a rate which is zero now, and may soon not be, counts too.
    """
    rates = [rate for rate in system.by_channel(listing.propensities_of(system)) if rate.has(TIME)]
    enclosure = Enclosure({})
    bounds = [enclosure.of(rate) for rate in rates]
    lines = _loading(system, rates)
    lines += [f"{count} = {count} + 0.5" for count in system.model.counts if any(rate.has(count) for rate in rates)]
    lines += [
        f"{BEGIN}, {END}, excess = {TIME}, load(scratch, {LANES * variation.END}, {LANES}), zero",
        f"tolerance = load(scratch, {LANES * variation.TOLERANCE}, {LANES})",
        *(f"{name} = {source(step)}" for name, step in enclosure.steps.items()),
    ]
    for rate, (low, high) in zip(rates, bounds, strict=True):
        change = source(rate.xreplace({TIME: END}) - rate)
        lines.append(f"excess = maximum(excess_of({low}, {high}, {change}, {END} - {BEGIN}, tolerance), excess)")
    lines.append(f"store(scratch, {LANES * variation.EXCESS}, excess)")
    return f"from {variation.__name__} import excess_of\n\n" + _function("scratch", lines)


def _loading(system: System, formulas: list[sympy.Expr]) -> list[str]:
    """Lines that name all that the `formulas` read, and a `zero` that makes lanes of a constant."""
    used = list(frozenset([TIME]).union(*map(symbols_in, formulas)))
    rows = [*system.model.counts, *held_by(system), TIME]
    loads = [f"{name} = load(counts, {LANES * place}, {LANES})" for place, name in enumerate(rows) if name in used]
    return [*listing.named_constants(system, used), *loads, f"zero = 0.0 * {TIME}"]


def _function(last_argument: str, lines: list[str]) -> str:
    return f"def generated(counts, constants, {last_argument}):\n" + indent("\n".join(lines), "    ") + "\n"


def settling_source(system: System) -> str:
    """`generated(block, constants, faults)` reads the inputs and fires events, where a window is over."""
    layout = layout_of(LANES)
    return renewal.settle(system, layout) + _SETTLING.format(**layout)
