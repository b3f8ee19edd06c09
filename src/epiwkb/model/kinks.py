"""The functions that are not smooth, for real arguments.

SymPy's own `Abs`, `Min` and `Max` allow for complex ones. Unless it can prove an argument real, it
differentiates them through real and imaginary parts, or refuses to compare. A rate is always real.
"""

import sympy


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


class Guarded(sympy.Function):
    """`Guarded(rate, spare)` is `rate`, but zero where that is not finite and `spare` is negative."""


KINKS = (Absolute, Least, Greatest, sympy.Abs)
"""SymPy makes its own `Abs` out of the root of a square."""
