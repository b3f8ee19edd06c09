"""A SIMD vector type for Numba: one lane a replica.

Numba's auto-vectoriser keeps a lane's state in memory between events. With an explicit LLVM vector
the state stays in registers, and arithmetic reads as if it were scalar. Nothing here uses fast-math,
so every width gives the same bits.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, overload, register_model, type_callable

from epiwkb.common.arrays import Floats
from epiwkb.numerics.numba_internals import FOR_LINKING, alloca_once, get_or_insert_function, unpack_tuple

_INLINE: dict[str, Any] = {"forceinline": True, "error_model": "numpy"}
inline = numba.njit(**_INLINE, **FOR_LINKING)
"""Compiles a function of lanes into each of its callers, so that its arguments stay in registers."""

_DOUBLES_A_CACHE_LINE = 8
_SINE = (
    6.283185307179582,
    -41.34170224039826,
    81.60524927557972,
    -76.70585968962862,
    42.05868995395092,
    -15.094506140734282,
    3.817365633469133,
    -0.6925067010720714,
)
"""Chebyshev's fit to sin(2π z) / z in powers of z², lowest first. It is good to 7e-16 for |z| ≤ ¼, and a little
low, so that rounding never makes 1 + cos negative."""
_EXPONENTIAL = tuple(1 / math.factorial(order) for order in range(13, -1, -1))
"""Taylor's series, highest first. It is good to 5e-18 for |r| ≤ ½ ln 2."""
_LN_2 = 0.6931471805599453, 2.3190468138462996e-17
"""The nearest double, and the rest."""


class Lanes(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Lanes({element}, {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.element].get_value_type(), kind.width))


def register_width() -> int:
    """How many doubles a vector register holds on the processor that Numba compiles for."""
    features = numba.config.CPU_FEATURES
    if features is None:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    return 8 if "+avx512f" in features else 4


def aligned_zeros(*shape: int) -> Floats:
    """They begin at a cache line. A vector that straddles two lines takes several times as long to store and load."""
    size = math.prod(shape)
    memory = np.zeros(size + _DOUBLES_A_CACHE_LINE)
    skip = -memory.ctypes.data // memory.itemsize % _DOUBLES_A_CACHE_LINE
    return memory[skip : skip + size].reshape(shape)


def _spread(context: Any, builder: Any, value: Any, kind: Any, target: Lanes) -> Any:
    """`value` as lanes: a scalar is copied to each."""
    if isinstance(kind, Lanes):
        return value
    vector = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(vector, context.cast(builder, value, kind, target.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, vector, ir.Constant(ir.VectorType(ir.IntType(32), target.width), None))


def _llvm(name: str) -> Callable[..., Any]:
    """Emits a call to an LLVM intrinsic whose arguments and result have one type."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), values)

    return emit


def _operator(function: Any, floats: Any = None, bits: Any = None, result: Any = None) -> None:
    """Define a binary operator on lanes, or on lanes and a scalar."""

    def typer(left: Any, right: Any) -> Any:
        kind = next((side for side in (left, right) if isinstance(side, Lanes)), None)
        return kind and Lanes(result or kind.element, kind.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = next(side for side in signature.args if isinstance(side, Lanes))
        sides = [_spread(context, builder, *side, kind) for side in zip(values, signature.args, strict=True)]
        return (floats if kind.element == types.float64 else bits)(builder, *sides)

    type_callable(function)(lambda context: typer)
    for sides in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *sides)(lower)


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


_operator(operator.add, ir.IRBuilder.fadd, ir.IRBuilder.add)
_operator(operator.sub, ir.IRBuilder.fsub, ir.IRBuilder.sub)
_operator(operator.mul, ir.IRBuilder.fmul)
_operator(operator.truediv, ir.IRBuilder.fdiv)
_operator(operator.and_, bits=ir.IRBuilder.and_)
_operator(operator.or_, bits=ir.IRBuilder.or_)
_operator(operator.xor, bits=ir.IRBuilder.xor)
_operator(operator.lshift, bits=ir.IRBuilder.shl)
_operator(operator.rshift, bits=ir.IRBuilder.lshr)
_operator(operator.lt, _compare("<"), result=types.boolean)
_operator(operator.le, _compare("<="), result=types.boolean)
_operator(operator.gt, _compare(">"), result=types.boolean)
_operator(operator.ge, _compare(">="), result=types.boolean)


def _function(emit: Callable[..., Any]) -> Any:
    """A function of floats that takes any mix of lanes and scalars, as a tuple."""

    @intrinsic
    def function(_: Any, arguments: Any) -> Any:
        kind = next((part for part in arguments if isinstance(part, Lanes)), types.float64)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = zip(unpack_tuple(builder, values[0]), arguments, strict=True)
            if isinstance(kind, Lanes):
                return emit(builder, *(_spread(context, builder, *part, kind) for part in parts))
            return emit(builder, *(context.cast(builder, *part, kind) for part in parts))

        return kind(arguments), lower

    return numba.njit(lambda *arguments: function(arguments), forceinline=True, **FOR_LINKING)


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(sign, left, right), left, right)


fma, _library_exp, log, sqrt = (_function(_llvm(name)) for name in ("fma", "exp", "log", "sqrt"))
power, absolute, floor, _nearest = (_function(_llvm(name)) for name in ("pow", "fabs", "floor", "rint"))
minimum, maximum = _function(_pick("<")), _function(_pick(">"))
_if_greater = _function(lambda builder, a, b, *choices: builder.select(builder.fcmp_ordered(">", a, b), *choices))


@inline
def when(test: Any, first: Any, second: Any) -> Any:
    """See `model.spec.kinks.When`."""
    return _if_greater(test, 0.0, first, second)


@inline
def cos(angle: Any) -> Any:
    """LLVM would call the scalar cosine lane by lane. At r turns from the nearest whole one it is sin 2π(¼ − |r|)."""
    turns = angle * (0.5 / math.pi)
    z = 0.25 - absolute(turns - _nearest(turns))
    square = z * z
    fourth = square * square
    # In two halves, which the processor works on at once.
    low = fma(fma(square, _SINE[3], _SINE[2]), fourth, fma(square, _SINE[1], _SINE[0]))
    high = fma(fma(square, _SINE[7], _SINE[6]), fourth, fma(square, _SINE[5], _SINE[4]))
    return z * fma(high, fourth * fourth, low)


@inline
def sin(angle: Any) -> Any:
    return cos(angle - math.pi / 2)


def exp(value: Any) -> Any:
    """In compiled code alone. LLVM would call the scalar one lane by lane. Here x = k ln 2 + r, and eˣ = 2ᵏ eʳ."""


@overload(exp, jit_options=_INLINE)
def _exp(value: Any) -> Any:
    def of_a_scalar(value: Any) -> Any:
        return _library_exp(value)

    def of_lanes(value: Any) -> Any:
        x = maximum(-750.0, minimum(710.0, value))  # Past these it is 0 or infinite. A NaN is kept.
        k = _nearest(x * (1 / _LN_2[0]))
        r = fma(k, -_LN_2[1], fma(k, -_LN_2[0], x))
        series = 0.0 * r
        for coefficient in _EXPONENTIAL:
            series = fma(series, r, coefficient)
        half = floor(0.5 * k)  # In two factors, so that neither overflows before the product does.
        return series * _two_to(half) * _two_to(k - half)

    return of_lanes if isinstance(value, Lanes) else of_a_scalar


@inline
def _two_to(whole: Any) -> Any:
    """To add 2⁵² leaves a whole number in the lowest bits. With their bias of 1023, they become the exponent."""
    return reinterpret(reinterpret(whole + (2.0**52 + 1023.0)) << 52)


def growth(base: Any, time: Any) -> Any:
    """In compiled code alone: `power`, for an exponent that reads the time."""


@overload(growth, jit_options=_INLINE)
def _growth(base: Any, time: Any) -> Any:
    def by_the_library(base: Any, time: Any) -> Any:
        return power(base, time)

    def by_one_logarithm(base: Any, time: Any) -> Any:
        return exp(time * log(base)) if 0.0 < base < math.inf else power(base, time)

    return by_one_logarithm if isinstance(time, Lanes) and not isinstance(base, Lanes) else by_the_library


@inline
def tanh(value: Any) -> Any:
    return 1.0 - 2.0 / (exp(2.0 * value) + 1.0)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind = Lanes(types.float64, mask.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (_spread(context, builder, values[i], signature.args[i], kind) for i in (1, 2))
        return builder.select(values[0], *sides)

    return kind(mask, chosen, otherwise), lower


@inline
def guarded(rate: Any, spare: Any) -> Any:
    """See `model.spec.kinks.Guarded`."""
    return _if_greater(math.inf, absolute(rate), rate, _if_greater(0.0, spare, 0.0, rate))


@intrinsic
def everywhere(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("==", builder.bitcast(values[0], bits), bits(-1))

    return types.boolean(mask), lower


@intrinsic
def reinterpret(_: Any, lanes: Any) -> Any:
    """The bits of floats, or the floats that bits spell."""
    kind = Lanes(types.uint64 if lanes.element == types.float64 else types.float64, lanes.width)
    return kind(lanes), lambda context, builder, _, values: builder.bitcast(values[0], context.get_value_type(kind))


def _address(context: Any, builder: Any, pointer: Any, index: Any, kind: Lanes) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), context.get_value_type(kind).as_pointer())


@intrinsic
def pointer_to(_: Any, array: Any) -> Any:
    """To the first element of a contiguous array, for `load` and `store`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(signature.args[0])(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), lower


@intrinsic(prefer_literal=True)
def load(_: Any, pointer: Any, index: Any, width: Any) -> Any:
    kind = Lanes(types.float64, width.literal_value)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, values[0], values[1], kind), align=8)

    return kind(pointer, types.intp, width), lower


@intrinsic
def store(_: Any, pointer: Any, index: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, values[0], values[1], lanes), align=8)

    return types.void(pointer, types.intp, lanes), lower


@intrinsic
def align_stack(_: Any) -> Any:
    """Align the caller's frame to a cache line. Otherwise spilled vectors straddle two, by the luck of the run."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        slot = alloca_once(builder, ir.IntType(64))
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)

    return types.void(), lower
