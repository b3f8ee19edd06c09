"""Turn expressions into Python source.

The source holds generated symbols, float literals, and calls to `sqrt`, `power`, `growth` and the names in
`_FUNCTIONS`. NumPy and the SIMD lanes each supply those names.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.model.spec import kinks
from epiwkb.model.spec.calculus import symbols_in
from epiwkb.model.spec.ties import forgiving

_FUNCTIONS = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.tanh: "tanh",
    sympy.cos: "cos",
    sympy.sin: "sin",
    sympy.Abs: "absolute",
    sympy.sign: "sign",
    kinks.Absolute: "absolute",
    kinks.Sign: "sign",
    kinks.Least: "minimum",
    kinks.Greatest: "maximum",
    kinks.Floor: "floor",
    kinks.When: "when",
    kinks.Guarded: "guarded",
}
NUMPY_NAMES = ("absolute", "cos", "exp", "floor", "log", "maximum", "minimum", "power", "sign", "sin", "sqrt", "tanh")

Shared = Mapping[sympy.Expr, str]
"""The names of the parts that have been worked out already."""
_NONE_SHARED: Shared = MappingProxyType({})


def source(expression: sympy.Expr, names: Shared = _NONE_SHARED) -> str:
    if expression in names:
        return names[expression]
    if expression.is_number:
        return _literal(expression)
    if expression.is_Symbol:
        return str(expression.name)
    if expression.is_Add:
        return f"({' + '.join(source(term, names) for term in expression.args)})"
    if expression.is_Mul:
        return f"({' * '.join(source(factor, names) for factor in factors(expression))})"
    if expression.is_Pow:
        return _power(expression.base, expression.exp, names)
    first, *others = expression.args
    if isinstance(expression, kinks.Drawn):  # Its mean. A stepper draws it first, and puts a name in its place.
        return source(kinks.When(others[1], first * others[0] / others[1], 0), names)
    if isinstance(expression, kinks.When | kinks.Floor):
        first = forgiving(expression)
    return f"{_FUNCTIONS[expression.func]}({', '.join(source(each, names) for each in [first, *others])})"


def shared_parts(
    expressions: Iterable[sympy.Expr], printed: Callable[[sympy.Expr, Shared], str] = source
) -> tuple[Shared, dict[str, str]]:
    """A name for each sum, power or function that occurs twice, and the source of each name, in an order to run it.

    Among many groups, every rate of infection has the same totals and the same sizes of groups.
    """
    uses: Counter[sympy.Expr] = Counter()

    def count(expression: sympy.Expr) -> None:
        for part in expression.args if expression.is_Mul or expression not in uses else ():
            count(part)
        if expression.args and not expression.is_Mul and symbols_in(expression):
            uses[expression] += 1

    for expression in expressions:
        count(expression)
    names: dict[sympy.Expr, str] = {}
    sources = {}
    for part in (part for part, times in uses.items() if times > 1):
        sources[name := f"shared{len(names)}"] = printed(part, names)
        names[part] = name
    return names, sources


def _literal(constant: sympy.Expr) -> str:
    """Python has no literal for infinity or NaN, but reads 1e999 as the first. A complex number is NaN."""
    value = complex(constant) if constant.is_comparable else complex(math.nan)
    return f"({value.real!r})".replace("inf", "1e999").replace("nan", "1e999 - 1e999")


def factors(expression: sympy.Expr) -> list[sympy.Expr]:
    """The factors of a product, those without a count first, so that a compiler hoists them."""
    return sorted(sympy.Mul.make_args(expression), key=varies)


def varies(expression: sympy.Expr) -> bool:
    return any(symbol.name[0] == "n" for symbol in symbols_in(expression))


def _power(base: sympy.Expr, exponent: sympy.Expr, names: Shared) -> str:
    if exponent.is_comparable and exponent < 0:
        return f"(1.0 / {source(sympy.Pow(base, -exponent), names)})"
    if exponent.is_Integer and exponent <= 4:
        return f"({' * '.join([source(base, names)] * int(exponent))})"
    if exponent == sympy.S.Half:
        return f"sqrt({source(base, names)})"
    if any(symbol.name == "t" for symbol in exponent.free_symbols):
        # No whole number is at stake, so it may lose a digit.
        return f"growth({source(base, names)}, {source(exponent, names)})"
    return f"power({source(base, names)}, {source(exponent, names)})"


def _guarded(rate: Floats, spare: Floats) -> Floats:
    return np.where(~np.isfinite(rate) & (spare < 0), 0.0, rate)


def _when(test: Floats, first: Floats, second: Floats) -> Floats:
    return np.where(test > 0, first, second)


def vectorise(expressions: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> Callable[..., Floats]:
    """A NumPy function of `symbols` that stacks the expressions' values along a new first axis."""
    return _vectorise(tuple(expressions), tuple(symbols))


@lru_cache(maxsize=64)
def _vectorise(expressions: tuple[sympy.Expr, ...], symbols: tuple[sympy.Symbol, ...]) -> Callable[..., Floats]:
    names, shared = shared_parts(expressions)
    parts = [*(f"{name} := {text}" for name, text in shared.items()), *(source(each, names) for each in expressions)]
    text = f"lambda {', '.join(map(str, symbols))}: [{', '.join(parts)}][{len(shared)}:]"
    own = {"growth": np.power, "guarded": _guarded, "when": _when}
    # The text is generated from parsed expressions, and holds nothing that a user wrote.
    function = eval(text, {name: getattr(np, name) for name in NUMPY_NAMES} | own)

    def evaluate(*arguments: Floats | float) -> Floats:
        arrays = [np.asarray(argument, float)[()] for argument in arguments]  # Quicker as scalars.
        values = np.empty((len(expressions), *np.broadcast_shapes(*{array.shape for array in arrays})))
        with np.errstate(all="ignore"):
            for row, value in enumerate(function(*arrays)):
                values[row] = value
        return values

    return evaluate
