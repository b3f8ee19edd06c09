"""What long formulas read, and their slopes. A rate among many groups has hundreds of terms, each with few counts."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import mul

import numpy as np
import sympy

from epiwkb.common.arrays import Flags


@lru_cache(maxsize=2**16)
def symbols_in(formula: sympy.Expr) -> frozenset[sympy.Symbol]:
    """SymPy's `free_symbols`, which it works out afresh each time."""
    return frozenset([formula]) if formula.is_Symbol else frozenset().union(*map(symbols_in, formula.args))


def reading(formulas: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> Flags:
    """[i, j] is whether formula i has symbol j."""
    return np.array([[symbol in used for symbol in symbols] for used in map(symbols_in, formulas)])


def slope(formula: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """SymPy's `diff`, but it passes over the terms and the factors that lack the symbol."""
    if symbol not in symbols_in(formula):
        return sympy.S.Zero
    parts = formula.args
    places = [place for place, part in enumerate(parts) if symbol in symbols_in(part)]
    if formula.is_Add:
        return sympy.Add(*(slope(parts[place], symbol) for place in places))
    if formula.is_Mul:
        return sympy.Add(*(reduce(mul, (*parts[:i], slope(parts[i], symbol), *parts[i + 1 :])) for i in places))
    return sympy.S.One if formula == symbol else formula.diff(symbol)
