"""What can be proved of the rates beforehand. The stepper tests at each event only for the faults that cannot."""

from functools import lru_cache

import numpy as np
import sympy

from epiwkb.model.forcing.enclosure import BEGIN, END, enclose
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import symbols_in
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.network import SIZE, Reaction

_END_OF_TIME = 1e300


def may_be_negative(system: System, reaction: Reaction) -> bool:
    model, rate = system.model, reaction.rate
    signs = {k: sympy.Dummy(nonnegative=True) for k, value in _values(system).items() if value >= 0}
    signs |= {total: sympy.Dummy(nonnegative=True) for total in _fixed_sums_not_negative(system)}
    for factor in sympy.Mul.make_args(rate):
        if factor.has(*model.clocks) and not factor.has(*model.counts, *model.variables):
            signs |= {factor: sympy.Dummy(nonnegative=True)} if _is_never_negative(system, factor) else {}
    return not rate.xreplace(signs).is_nonnegative


@lru_cache(maxsize=32)
def _fixed_sums_not_negative(system: System) -> list[sympy.Expr]:
    """Of parameters and N, such as 1 − severe, or the size of a group."""
    fixed = {*system.model.constants, SIZE}
    sums = {total for reaction in system.model.reactions for total in reaction.rate.atoms(sympy.Add)}
    found = [total for total in sums if symbols_in(total) <= fixed]
    return [
        total for total, value in zip(found, system.evaluate(found, system.start_counts), strict=True) if value >= 0
    ]


def _is_never_negative(system: System, factor: sympy.Expr) -> bool:
    """For a function of time alone. Its schedules have finitely many values, and the rest is enclosed over all time."""
    symbols = [*system.model.constants, SIZE, *system.model.clocks[1:], BEGIN, END]
    values = [*system.constants, *system.calendar.values(system.calendar.changes()), 0.0, _END_OF_TIME]
    return bool(np.all(enclose(factor, dict(zip(symbols, values, strict=True))).low >= 0))


def may_be_infinite(system: System, reaction: Reaction) -> bool:
    """Or NaN."""
    model = system.model
    waves = {
        wave: sympy.Dummy() for wave in reaction.rate.atoms(sympy.cos, sympy.sin) if wave.args[0].is_polynomial(TIME)
    }
    return not reaction.rate.xreplace(waves).is_polynomial(*model.counts, *model.clocks, *model.variables) or any(
        wave.has(*model.counts) for wave in waves
    )


def may_overdraw(system: System, reaction: Reaction, species: int) -> bool:
    """Whether the rate might not vanish when fewer of `species` are left than the reaction takes."""
    if species not in system.individuals:
        return False
    count, taken = system.model.counts[species], -reaction.change[species]
    return any(reaction.rate.xreplace({count: sympy.Integer(left)}) != 0 for left in range(taken))


def may_stop(system: System) -> bool:
    """Whether the total rate might be zero.

    It cannot be if one rate is a positive constant. Nor can it if the species of a conserved total, of
    which some member is always present, each have a reaction that needs only them.
    """
    signs = {k: sympy.Dummy(positive=True) for k, value in _values(system).items() if value > 0}
    rates = [reaction.rate.xreplace(signs) for reaction in system.model.reactions if any(reaction.change)]
    if any(rate.is_positive for rate in rates):
        return False
    counts = system.model.counts
    acts_alone = np.array([any((rate / count).is_positive for rate in rates if rate.has(count)) for count in counts])
    laws = system.conservation_laws()
    return not any(acts_alone[law != 0].all() for law in laws[laws @ system.start_counts != 0])


def _values(system: System) -> dict[sympy.Symbol, float]:
    return dict(zip(system.model.constants, system.model.parameters.values(), strict=True))
