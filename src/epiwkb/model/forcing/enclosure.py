"""Bound a formula over a window of time, at fixed counts, by interval arithmetic (Moore 1966).

Each operation takes intervals that hold its arguments to one that holds its result. So the bounds are proved, however
short a pulse is, and they close in on the formula as the window shrinks. Rounding is not directed, and so may move a
bound by one part in 1e16.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import sympy

from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.kinks import Absolute, Floor, Greatest, Guarded, Least, When
from epiwkb.model.spec.printing import varies, vectorise
from epiwkb.model.spec.ties import forgiving

BEGIN, END = sympy.symbols("begin end", nonnegative=True)
"""Of the window."""


class Interval(NamedTuple):
    low: sympy.Expr
    high: sympy.Expr


class Enclosure:
    """Each bound gets a name, so that no formula is written out twice.

    Attributes:
        steps: Each name with its formula, in order. Those that read a count begin with n, as the counts do.
    """

    def __init__(self, signs: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        """`signs` stands a symbol that is known not to be negative for each parameter that is not."""
        self.steps: dict[sympy.Symbol, sympy.Expr] = {}
        self._signs = signs
        self._known: dict[sympy.Expr, Interval] = {TIME: Interval(BEGIN, END)}

    def of(self, formula: sympy.Expr) -> Interval:
        if not formula.has(TIME):
            return Interval(formula, formula)
        if formula not in self._known:
            self._known[formula] = self._named(self._bounds(formula))
        return self._known[formula]

    def of_rate(self, rate: sympy.Expr, has_safe_terms: bool) -> tuple[sympy.Expr, sympy.Expr]:
        """A lower bound that is not negative, and the most by which the rate can pass it.

        The usual term is a function of time times one of the counts. The time is then needed only once a window.
        It `has_safe_terms` if no term is ever negative.
        """
        if not rate.has(TIME):
            return rate, sympy.S.Zero
        factors: dict[sympy.Expr, sympy.Expr] = {}
        for term in sympy.Add.make_args(rate):
            factor, counts = term.as_independent(*filter(varies, term.free_symbols), as_Add=False)
            factors[counts] = factors.get(counts, 0) + factor
        if not (has_safe_terms and all(counts.is_nonnegative and not counts.has(TIME) for counts in factors)):
            low, high = self.of(rate)
            low, high = self._named(Interval(Greatest(low, 0), Greatest(0, high)))
            return low, high - low
        low = gap = sympy.S.Zero
        for counts, factor in factors.items():
            if factor.has(TIME):
                least, most = self.of(factor)
                factor, rise = self._named(Interval(Greatest(least, 0), most - Greatest(least, 0)))
                gap += rise * counts
            low += factor * counts
        return low, gap

    def _named(self, interval: Interval) -> Interval:
        names = []
        for bound in interval:
            names.append(sympy.Symbol(f"{'n' * varies(bound)}b{len(self.steps)}", real=True))
            self.steps[names[-1]] = bound
        return Interval(*names)

    def _bounds(self, formula: sympy.Expr) -> Interval:
        if formula.is_Mul:
            return self._of_product(formula)
        first = forgiving(formula) if isinstance(formula, When | Floor) else formula.args[0]
        parts = [self.of(argument) for argument in (first, *formula.args[1:])]
        lows, highs = zip(*parts, strict=True)
        if formula.is_Add or isinstance(formula, Least | Greatest | Floor | Guarded | sympy.exp | sympy.tanh):
            return Interval(formula.func(*lows), formula.func(*highs))  # Each rises with its arguments.
        if isinstance(formula, sympy.log):
            return Interval(sympy.log(Greatest(lows[0], 0)), sympy.log(highs[0]))
        if isinstance(formula, Absolute | sympy.Abs):
            return Interval(Greatest(Greatest(lows[0], -highs[0]), 0), Greatest(highs[0], -lows[0]))
        if isinstance(formula, sympy.cos | sympy.sin):
            return _of_wave(formula.func, parts[0], crest=math.pi / 2 * isinstance(formula, sympy.sin))
        if isinstance(formula, When):
            test = parts[0]
            return Interval(
                When(test.low, lows[1], When(test.high, Least(*lows[1:]), lows[2])),
                When(test.low, highs[1], When(test.high, Greatest(*highs[1:]), highs[2])),
            )
        return self._of_power(formula)

    def _of_product(self, formula: sympy.Expr) -> Interval:
        fixed, varying = formula.as_independent(TIME, as_Add=False)
        low, high = reduce(
            lambda a, b: self._named(_hull([x * y for x in a for y in b])), map(self.of, sympy.Mul.make_args(varying))
        )
        if fixed.xreplace(self._signs).is_nonnegative:
            return Interval(fixed * low, fixed * high)
        return _hull([fixed * low, fixed * high])

    def _of_power(self, formula: sympy.Expr) -> Interval:
        base, exponent = self.of(formula.base), self.of(formula.exp)
        nearest_zero = Least(Greatest(base.low, 0), base.high)
        if formula.exp.has(TIME):
            # Its size is monotonic in the base's size and in the exponent, so its extremes are at the corners.
            low, high = _hull([Absolute(each) ** power for each in (*base, nearest_zero) for power in exponent])
            return Interval(When(-base.low, -high, low), high)  # A negative base gives either sign.
        # It is monotonic on each side of zero. A negative base may give NaN, which the hull drops if it comes first.
        low, high = _hull([each**formula.exp for each in (base.low, base.high, nearest_zero)])
        has_pole = When(-formula.exp, When(-base.low, When(-base.high, 0, 1), 0), 0)
        return Interval(When(has_pole, -sympy.oo, low), high)


def enclose(formula: sympy.Expr, known: Mapping[sympy.Symbol, Any]) -> Interval:
    """The bounds in numbers. `known` has a value or an array for BEGIN, END and every other symbol but the time."""
    enclosure, values = Enclosure({}), dict(known)
    bounds = enclosure.of(formula)
    for name, step in enclosure.steps.items():
        values[name] = vectorise([step], list(values))(*values.values())[0]
    return Interval(*vectorise(bounds, list(values))(*values.values()))


def _hull(values: list[sympy.Expr]) -> Interval:
    return Interval(reduce(Least, values), reduce(Greatest, values))


def _of_wave(wave: type[sympy.Function], angle: Interval, crest: float) -> Interval:
    """It is 1 at `crest` and −1 half a turn later, and lies between its ends if neither is passed."""

    def passes(place: float) -> sympy.Expr:
        first, last = (Floor((end - place) / (2 * math.pi)) for end in angle)
        return last - first

    low, high = _hull([wave(angle.low), wave(angle.high)])
    return Interval(When(passes(crest + math.pi), -1, low), When(passes(crest), 1, high))
