"""What a kinetic law means, however it is written: how it scales with N, and whether it is a net rate.

Both are decided on the law as a function of the amounts, with rules and functions already expanded.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from epiwkb.model.spec.expression import NAME, parse
from epiwkb.model.spec.kinks import Absolute
from epiwkb.model.spec.network import SIZE
from epiwkb.model.spec.printing import vectorise

_SAMPLES = 2000
_DECADES = 30
"""Amounts are sampled this far on either side of 1, since they may be in moles or in molecules."""
_TIMES = np.r_[0, np.geomspace(1e-3, 1e7, 500)]
"""At which a law is looked at. They are 5% apart."""

Roots = Mapping[sympy.Symbol, list[sympy.Expr]]


class Law:
    """The formula `text`. Its names are `parameters`, each given with the text of its value, or else amounts.

    If it `has_time`, that counts as a parameter, and is 1 unless it is sampled.
    """

    def __init__(self, text: str, parameters: Mapping[str, str], has_time: bool = False) -> None:
        self._parameters = parameters = {**parameters, "time": "1"} if has_time else parameters
        self._symbols: dict[str, sympy.Symbol] = {}
        self._values: dict[sympy.Symbol, sympy.Expr] = {}
        self._formula = self._parse(text)
        self._amounts = {name: symbol for name, symbol in self._symbols.items() if name not in parameters}
        self._time = self._symbols.get("time") if has_time else None

    def scaled(self, needs: Mapping[str, int]) -> str:
        """The text of N f(n / N), for a reaction that `needs` so many of each reactant.

        A factor n − j, for a whole j below the number needed, counts the molecules that are left to
        choose from. It becomes (n − j) / N, not n / N − j, so the law still vanishes at j molecules.
        """
        roots = {symbol: _short_of(needs.get(name, 0)) for name, symbol in self._amounts.items()}
        counted = self._rewrite(self._formula, roots, lambda factor, n: factor.xreplace({n: SIZE * n}) / SIZE)
        scaled = SIZE * counted.xreplace({n: n / SIZE for n in self._amounts.values()})
        return str(_Printer({symbol: name for name, symbol in self._symbols.items()}).doprint(scaled))

    def is_net_rate(self, needs: Mapping[str, int], products: set[str], volumes: Mapping[str, str]) -> bool:
        """Whether the law is that of the forward reaction less that of the backward one.

        Such a law is negative wherever the backward reaction wins. A factor that counts molecules is
        negative too, below its root, so it is first made positive. `volumes` has what each reactant's
        amount is divided by, since X (X − 1) is also written in concentrations.
        """
        roots = {}
        for name, volume in volumes.items():
            if name in self._amounts:
                short, divisor = _short_of(needs[name]), self._parse(volume).xreplace(self._values)
                roots[self._amounts[name]] = [*short, *(count * divisor for count in short)]
        forward = self._rewrite(self._formula, roots, self._as_above_its_root)
        # Birth less death is never negative. It can be a net rate only if the backward reaction could not overdraw.
        could_reverse = bool(self._amounts) and products <= self._amounts.keys()
        return self._is_ever_negative(forward) or (could_reverse and self._has_net_constant())

    def _parse(self, text: str) -> sympy.Expr:
        """Names become generated symbols, as in every model, and parameters get exact values on the side."""
        for name in re.findall(rf"(?<![\w.]){NAME}\b(?!\()", text):
            if name not in self._symbols:
                symbol = self._symbols[name] = sympy.Symbol(f"a{len(self._symbols)}", real=True)
                if name in self._parameters:
                    self._values[symbol] = self._parse(self._parameters[name]).xreplace(self._values)
        return parse(text, self._symbols)

    def _rewrite(self, part: sympy.Expr, roots: Roots, rule: Callable[..., sympy.Expr]) -> sympy.Expr:
        """`part` with `rule(factor, amount)` in place of each linear factor that vanishes at one of `roots`."""
        if not (part.args and any(part.has(amount) for amount in roots if roots[amount])):
            return part
        if not (part.is_Add and self._vanishing_with(part, roots)):
            return part.func(*(self._rewrite(argument, roots, rule) for argument in part.args))
        factors = []
        for factor, power in (each.as_base_exp() for each in sympy.Mul.make_args(sympy.factor(part))):
            amount = self._vanishing_with(factor, roots)
            is_linear = amount is not None and not factor.diff(amount).has(*self._amounts.values())
            factors.append((rule(factor, amount) if is_linear else factor) ** power)
        return sympy.Mul(*factors)

    def _vanishing_with(self, part: sympy.Expr, roots: Roots) -> sympy.Symbol | None:
        """An amount at one of whose `roots` `part` is zero, with the other amounts at values of no significance."""
        anywhere = {n: sympy.Rational(1009 + 97 * index, 113) for index, n in enumerate(self._amounts.values())}
        for amount, values in roots.items():
            if part.has(amount) and any(part.xreplace(self._values | anywhere | {amount: v}) == 0 for v in values):
                return amount
        return None

    def _as_above_its_root(self, factor: sympy.Expr, amount: sympy.Symbol) -> sympy.Expr:
        return Absolute(factor) * sympy.sign(factor.diff(amount).xreplace(self._values))

    def _is_ever_negative(self, formula: sympy.Expr) -> bool:
        amounts = list(self._amounts.values())
        exponents = np.random.default_rng(0).uniform(-_DECADES, _DECADES, (len(amounts), _SAMPLES))
        values: dict[sympy.Symbol, Any] = dict(zip(amounts, 10.0**exponents, strict=True))
        values |= {symbol: float(value) if value.is_comparable else np.nan for symbol, value in self._values.items()}
        if not values:
            return bool(formula < 0)
        if self._time is not None:
            values[self._time] = _TIMES[:, None]
        # 1 − X / (K + X) can round below zero, so the sign must hold against the size of the terms.
        value, size = vectorise([formula, _without_cancellation(formula)], list(values))(*values.values())
        is_negative, is_positive = (
            (sign * value > 1e-9 * size).any(axis=-1 if value.ndim else None) for sign in (-1, 1)
        )
        # A rate that falls with time may pass zero in the end, but it then does so at all amounts alike.
        return bool((is_negative if self._time is None else is_negative & is_positive).any())

    def _has_net_constant(self) -> bool:
        """Whether a factor is one rate constant less another, as in (birth − death) X. 1 − u is a share, and is not."""
        for factor in sympy.Mul.make_args(sympy.factor_terms(self._formula)):
            if factor.is_Add and not factor.has(*self._amounts.values(), *filter(None, [self._time])):
                signs = {sympy.sign(term.xreplace(self._values)) for term in factor.args}
                if {-1, 1} <= signs and not any(term.is_number for term in factor.args):
                    return True
        return False


def _short_of(needed: int) -> list[sympy.Expr]:
    return [sympy.Integer(count) for count in range(1, needed)]


def _without_cancellation(formula: sympy.Expr) -> sympy.Expr:
    """The formula with every term of its sums and products taken as positive."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(_without_cancellation, formula.args))
    return Absolute(formula)


class _Printer(StrPrinter):
    """Back to a model file's arithmetic, in the model's own names."""

    _FUNCTIONS: ClassVar = {"Absolute": "abs", "Abs": "abs", "Least": "min", "Greatest": "max", "Floor": "floor"}

    def __init__(self, names: Mapping[sympy.Symbol, str]) -> None:
        super().__init__()
        self._names = {SIZE: "N", **names}

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self._names[symbol]

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_When(self, choice: sympy.Expr) -> str:
        test, first, second = map(self._print, choice.args)
        return f"if({test} > 0, {first}, {second})"

    def _print_Function(self, call: sympy.Expr) -> str:
        name = type(call).__name__
        return f"{self._FUNCTIONS.get(name, name)}({self.stringify(call.args, ', ')})"
