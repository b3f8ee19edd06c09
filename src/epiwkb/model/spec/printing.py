"""Turn expressions into Python source.

The source holds generated symbols, float literals, and calls to `sqrt`, `power`, `growth` and the names in
`_FUNCTIONS`. NumPy and the SIMD lanes each supply those names.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.model.spec import kinks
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


def source(expression: sympy.Expr) -> str:
    if expression.is_number:
        return _literal(expression)
    if expression.is_Symbol:
        return str(expression.name)
    if expression.is_Add:
        return f"({' + '.join(map(source, expression.args))})"
    if expression.is_Mul:
        return f"({' * '.join(map(source, factors(expression)))})"
    if expression.is_Pow:
        return _power(*expression.args)
    first, *others = expression.args
    if isinstance(expression, kinks.Drawn):  # Its mean. A stepper draws it first, and puts a name in its place.
        return source(kinks.When(others[1], first * others[0] / others[1], 0))
    if isinstance(expression, kinks.When | kinks.Floor):
        first = forgiving(expression)
    return f"{_FUNCTIONS[expression.func]}({', '.join(map(source, [first, *others]))})"


def _literal(constant: sympy.Expr) -> str:
    """Python has no literal for infinity or NaN, but reads 1e999 as the first. A complex number is NaN."""
    value = complex(constant) if constant.is_comparable else complex(math.nan)
    return f"({value.real!r})".replace("inf", "1e999").replace("nan", "1e999 - 1e999")


def factors(expression: sympy.Expr) -> list[sympy.Expr]:
    """The factors of a product, those without a count first, so that a compiler hoists them."""
    return sorted(sympy.Mul.make_args(expression), key=varies)


def varies(expression: sympy.Expr) -> bool:
    return any(symbol.name[0] == "n" for symbol in expression.free_symbols)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> str:
    if exponent.is_comparable and exponent < 0:
        return f"(1.0 / {source(sympy.Pow(base, -exponent))})"
    if exponent.is_Integer and exponent <= 4:
        return f"({' * '.join([source(base)] * int(exponent))})"
    if exponent == sympy.S.Half:
        return f"sqrt({source(base)})"
    if any(symbol.name == "t" for symbol in exponent.free_symbols):
        return f"growth({source(base)}, {source(exponent)})"  # No whole number is at stake, so it may lose a digit.
    return f"power({source(base)}, {source(exponent)})"


def _guarded(rate: Floats, spare: Floats) -> Floats:
    return np.where(~np.isfinite(rate) & (spare < 0), 0.0, rate)


def _when(test: Floats, first: Floats, second: Floats) -> Floats:
    return np.where(test > 0, first, second)


def vectorise(expressions: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> Callable[..., Floats]:
    """A NumPy function of `symbols` that stacks the expressions' values along a new first axis."""
    return _vectorise(tuple(expressions), tuple(symbols))


@lru_cache(maxsize=64)
def _vectorise(expressions: tuple[sympy.Expr, ...], symbols: tuple[sympy.Symbol, ...]) -> Callable[..., Floats]:
    text = f"lambda {', '.join(map(str, symbols))}: [{', '.join(map(source, expressions))}]"
    own = {"growth": np.power, "guarded": _guarded, "when": _when}
    # The text is generated from parsed expressions, and holds nothing that a user wrote.
    function = eval(text, {name: getattr(np, name) for name in NUMPY_NAMES} | own)

    def evaluate(*arguments: Floats | float) -> Floats:
        arrays = [np.asarray(argument, float) for argument in arguments]
        values = np.empty((len(expressions), *np.broadcast_shapes(*{array.shape for array in arrays})))
        with np.errstate(all="ignore"):
            for row, value in enumerate(function(*arrays)):
                values[row] = value
        return values

    return evaluate
