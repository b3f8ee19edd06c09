"""Decide a comparison or a floor as exact arithmetic would, where rounding error could tip it.

In floats 49 × (1 / 49) is under 1, and 0.1 + 0.2 is over 0.3. Counts are whole and thresholds are round, so such ties
are met often. Two numbers that agree to rounding error are therefore taken as equal.
"""

import re

import sympy

from epiwkb.model.spec.kinks import TIE, Absolute, Floor, Greatest, Least, When

_WIDEST_STEP = 2.0**-20
"""A floor forgives no more than this, so that it leaves a large whole number alone."""
_FINITE = 1e300
"""Nor a comparison more than this, so that an infinite side still wins."""
_MOST_INSIDE = 8
"""Kinks within a kink. A tolerance repeats its formula, and so doubles the text at each depth."""


def forgiving(kink: When | Floor) -> sympy.Expr:
    """Its first argument, moved by its rounding error to the side on which a tie belongs."""
    argument = kink.args[0]
    if is_whole(argument) or len(argument.atoms(When, Floor)) > _MOST_INSIDE:
        return argument
    if isinstance(kink, Floor):
        return argument + Least(TIE * _magnitude(argument), sympy.Float(_WIDEST_STEP))
    # Only a sum can cancel. A tie with the time lasts no time, and is left to the stepper.
    names = [symbol.name for symbol in argument.free_symbols]
    if not argument.is_Add or ("t" in names and not any(map(_is_count, names))):
        return argument
    return argument - Least(TIE * _magnitude(argument), sympy.Float(_FINITE))


def is_whole(formula: sympy.Expr) -> bool:
    """Whether its form shows that it is a whole number."""
    if formula.is_Symbol:
        return _is_count(formula.name) or formula.name == "N"
    if isinstance(formula, When):
        return all(map(is_whole, formula.args[1:]))
    if formula.is_Pow:
        return is_whole(formula.base) and bool(formula.exp.is_Integer and formula.exp > 0)
    if formula.is_Add or formula.is_Mul or isinstance(formula, Absolute | Least | Greatest):
        return all(map(is_whole, formula.args))
    return bool(formula.is_integer)


def _is_count(name: str) -> bool:
    return bool(re.fullmatch(r"n\d+", name))


def _magnitude(formula: sympy.Expr) -> sympy.Expr:
    """What it would be if nothing in it cancelled. Its rounding error is in proportion to that."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(_magnitude, formula.args))
    return formula if formula.is_nonnegative else Absolute(formula)
