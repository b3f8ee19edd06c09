"""Split each rate as T(N x) = N w(x) + u(x) + O(1/N)."""

from dataclasses import dataclass

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.equilibria import FixedPoint, attractors
from epiwkb.errors import Inapplicable
from epiwkb.model.process.system import System
from epiwkb.model.spec.kinks import has_kink_in
from epiwkb.model.spec.network import SIZE, Model


@dataclass(frozen=True)
class Scaling:
    """w and u for each channel. The species' symbols stand for the fractions x = n / N.

    Systems with equal scalings share their rays.
    """

    leading: tuple[sympy.Expr, ...]
    correction: tuple[sympy.Expr, ...]
    constants: tuple[float, ...]
    offset: tuple[float, ...]


def scaling(system: System) -> Scaling:
    """The split, if it describes the system at its size; otherwise w = T(N x) / N and u = 0.

    The second form is as accurate, since WKB needs only rates that vary slowly from count to
    count, but its rays serve one N alone. It covers models that are written without N, and
    those with seasons, whose orbit is that of the whole rates.
    """
    model, rates = system.model, [reaction.rate for reaction in system.model.reactions]
    offset = tuple((system.offset / (system.denominator * system.size)).tolist())
    try:
        terms = [_expand(rate, frozenset(model.counts)) for rate in rates]
        if system.is_steady and all(term.order == 1 for term in terms):
            leading = tuple(system.by_channel([term.first for term in terms]))
            correction = tuple(system.by_channel([term.second for term in terms]))
            split = Scaling(leading, correction, (*model.parameters.values(), 1.0), offset)
            if all(_is_close(system, split, point) for point in attractors(system)):
                return split
    except _NoExpansion:
        pass
    scaled = {count: SIZE * count for count in model.counts}
    leading = tuple(system.by_channel([rate.xreplace(scaled) / SIZE for rate in rates]))
    return Scaling(leading, (sympy.S.Zero,) * len(leading), tuple(system.constants.tolist()), offset)


def require_smooth(model: Model) -> None:
    for reaction in model.reactions:
        if has_kink_in(reaction.rate, model.counts):
            raise Inapplicable(
                f"{reaction.place}: WKB needs smooth rates, and min, max, abs and conditions have kinks."
            )


def leading_rates(system: System, split: Scaling, fractions: Floats) -> Floats:
    """w at `fractions` of the independent species."""
    everyone = system.counts(fractions * system.size) / system.size
    return system.evaluate(split.leading, everyone, constants=split.constants)


def _is_close(system: System, split: Scaling, point: FixedPoint) -> bool:
    """Whether u is small: it changes the rates by under 5%, and the fixed point by under 0.3 sd."""
    rates = system.channel_rates(point.state)
    excess = rates - system.size * leading_rates(system, split, point.state / system.size)
    shift = np.linalg.solve(point.jacobian, system.channel_jumps.T @ excess)
    return bool(np.abs(excess).sum() < 0.05 * rates.sum() and (np.abs(shift) < 0.3 * point.deviations).all())


class _NoExpansion(Exception):
    """The rate has no expansion in whole powers of 1/N."""


@dataclass(frozen=True)
class _Series:
    """N^order (first + second / N). Arithmetic on two terms is quick, and SymPy's limits are not."""

    order: sympy.Expr
    first: sympy.Expr
    second: sympy.Expr = sympy.S.Zero

    def at_order(self, order: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        gap = order - self.order
        if not (gap.is_Integer and gap >= 0):
            raise _NoExpansion
        return (*[sympy.S.Zero] * min(int(gap), 2), self.first, self.second)[:2]


def _expand(expression: sympy.Expr, counts: frozenset[sympy.Symbol]) -> _Series:
    if expression == SIZE or expression in counts:
        return _Series(sympy.S.One, sympy.S.One if expression == SIZE else expression)
    if not expression.has(SIZE, *counts):
        return _Series(sympy.S.Zero, expression)
    parts = [_expand(argument, counts) for argument in expression.args]
    firsts = [part.first for part in parts]
    if expression.is_Add:
        order = parts[0].order
        for part in parts:
            order = part.order if (part.order - order).is_positive else order
        first, second = (sympy.Add(*terms) for terms in zip(*(p.at_order(order) for p in parts), strict=True))
        if first == 0:
            raise _NoExpansion
        return _Series(order, first, second)
    if expression.is_Mul:
        second = sum(p.second * sympy.Mul(*firsts[:i], *firsts[i + 1 :]) for i, p in enumerate(parts))
        return _Series(sympy.Add(*(part.order for part in parts)), sympy.Mul(*firsts), second)
    if expression.is_Pow and not expression.exp.has(SIZE, *counts):
        base, power = parts[0], expression.exp
        return _Series(base.order * power, base.first**power, power * base.first ** (power - 1) * base.second)
    if any(part.order != 0 for part in parts):
        raise _NoExpansion
    small = sympy.Dummy(real=True)
    perturbed = expression.func(*(part.first + small * part.second for part in parts))
    return _Series(sympy.S.Zero, expression.func(*firsts), perturbed.diff(small).subs(small, 0))
