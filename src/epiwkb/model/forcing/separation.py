"""Write a rate as Σ g(t) h(n): each term a function of time alone, times one that is free of time."""

from collections.abc import Collection

import sympy

from epiwkb.model.spec.kinks import Guarded, When

_MOST_TERMS = 64

Terms = dict[sympy.Expr, sympy.Expr]
"""From each g to its h."""


def separated(formula: sympy.Expr, clocks: Collection[sympy.Symbol], counts: Collection[sympy.Symbol]) -> Terms | None:
    """`clocks` are the time and the schedules. None if it has no such form, as I / (K(t) + I) has not."""
    if not formula.has(*clocks):
        return {sympy.S.One: formula}
    if not formula.has(*counts):
        fixed, varying = formula.as_independent(*clocks, as_Add=False)
        return {varying: fixed}
    if isinstance(formula, When) and not formula.args[0].has(*counts):
        test, first, second = formula.args
        return separated(When(test, 1, 0) * first + When(test, 0, 1) * second, clocks, counts)
    if not (formula.is_Add or formula.is_Mul or isinstance(formula, Guarded)):
        return None
    parts = [terms for argument in formula.args if (terms := separated(argument, clocks, counts))]
    if len(parts) < len(formula.args):
        return None
    if isinstance(formula, Guarded):
        return {g: Guarded(h, formula.args[1]) for g, h in parts[0].items()}
    total = parts[0]
    for terms in parts[1:]:
        products = [(g * other_g, h * other_h) for g, h in total.items() for other_g, other_h in terms.items()]
        pairs, total = [*total.items(), *terms.items()] if formula.is_Add else products, {}
        for g, h in pairs:
            total[g] = total.get(g, 0) + h
        if len(total) > _MOST_TERMS:
            return None
    return total
