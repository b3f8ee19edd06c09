"""The functions that are not smooth, for real arguments.

SymPy's own `Abs`, `Min` and `Max` allow for complex ones. Unless it can prove an argument real, it
differentiates them through real and imaginary parts, or refuses to compare. A rate is always real.
"""

import sympy

TIE = sympy.Float(2.0**-49)
"""Numbers that differ by this share of their size are equal but for rounding. It is eight units in the last place."""


class Sign(sympy.Function):
    """−1, 0 or 1. Its derivative is taken as zero everywhere."""

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        return sympy.sign(value) if value.is_comparable else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero


class Absolute(sympy.Function):
    is_nonnegative = True

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        return abs(value) if value.is_comparable else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Sign(self.args[0])


class Least(sympy.Function):
    """The smaller of two."""

    @classmethod
    def eval(cls, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr | None:
        if 0 in (first, second) and (first + second).is_nonnegative:
            return sympy.S.Zero
        return min(first, second) if first.is_comparable and second.is_comparable else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        own, other = self.args[argindex - 1], self.args[2 - argindex]
        return (1 + Sign(other - own)) / 2

    def _eval_is_nonnegative(self) -> bool | None:
        return all(argument.is_nonnegative for argument in self.args) or None


class Greatest(sympy.Function):
    """The larger of two."""

    @classmethod
    def eval(cls, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr | None:
        return max(first, second) if first.is_comparable and second.is_comparable else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        own, other = self.args[argindex - 1], self.args[2 - argindex]
        return (1 + Sign(own - other)) / 2

    def _eval_is_nonnegative(self) -> bool | None:
        return any(argument.is_nonnegative for argument in self.args) or None


class Floor(sympy.Function):
    """Its derivative is taken as zero everywhere."""

    is_integer = True

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        if value.is_Float and abs(value - round(value)) <= TIE * abs(value):
            return sympy.Integer(round(value))
        return sympy.floor(value) if value.is_comparable else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero

    def _eval_is_nonnegative(self) -> bool | None:
        return self.args[0].is_nonnegative or None


class When(sympy.Function):
    """`When(test, first, second)` is `first` where `test` is above zero, and else `second`. A condition is 1 or 0."""

    @classmethod
    def eval(cls, test: sympy.Expr, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr | None:
        if test.is_comparable or first == second:
            return first if first == second or test > 0 else second
        if isinstance(test, When) and test.args[1:] in ((1, 0), (0, 1)):
            return cls(test.args[0], first, second) if test.args[1] == 1 else cls(test.args[0], second, first)
        return None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        test, first, second = self.args
        return When(test, first.diff(symbol), second.diff(symbol))

    def _eval_is_nonnegative(self) -> bool | None:
        return all(argument.is_nonnegative for argument in self.args[1:]) or None


class Drawn(sympy.Function):
    """`Drawn(people, share, share_left, label)` is binomial, with the chance `share` / `share_left`.

    Two in one event are the same number if they have the same label.
    """

    is_integer = is_nonnegative = True

    @classmethod
    def eval(cls, people: sympy.Expr, share: sympy.Expr, _left: sympy.Expr, _label: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.Zero if people.is_zero or share.is_zero else None


class Guarded(sympy.Function):
    """`Guarded(rate, spare)` is `rate`, but zero where that is not finite and `spare` is negative."""


def has_kink_in(formula: sympy.Expr, symbols: list[sympy.Symbol]) -> bool:
    """SymPy makes its own `Abs` out of the root of a square."""
    kinks = [*formula.atoms(Absolute, Least, Greatest, Floor, sympy.Abs), *(w.args[0] for w in formula.atoms(When))]
    return any(kink.has(*symbols) for kink in kinks)
