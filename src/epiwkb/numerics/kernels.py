"""Compile with Numba, through a cache that can only ever cost time.

Numba's own cache misses edits in other files, raises when it cannot write, and runs damaged object
code. Its index also numbers its entries, so writers on two kinds of processor can take one number.
Here each entry is one file, written atomically, named by a digest of all that the code depends on,
and checked against its checksum. A failure to read or write it means compiling again.
"""

import ctypes
import sys
import types as python_types
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import stopwatch
from epiwkb.common.progress import say_compiling
from epiwkb.errors import EpiwkbError
from epiwkb.numerics.numba_internals import (
    WITHOUT_REFERENCE_COUNTS,
    attach_cache,
    uncompiled_c_function,
    watch_compilation,
    with_a_bare_twin,
)
from epiwkb.storage.files import atomic, cache_folder, digest
from epiwkb.storage.sources import imports_in, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER)


def _begin_compiling() -> None:
    say_compiling()
    stopwatch.pause()


watch_compilation(_begin_compiling, stopwatch.resume)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. It releases the GIL, and divides as NumPy does."""
    return _compiled(function)


def leaf(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references to those that it is given.

    Those counts are atomic, and for a small function that takes a tuple of arrays they cost more than its work.
    """
    return _compiled(function, **WITHOUT_REFERENCE_COUNTS)


def _compiled(function: Function, **options: bool) -> Function:
    compiled = with_a_bare_twin(function, nogil=True, error_model="numpy", **options)
    attach_cache(compiled, function, _folder(Path(function.__code__.co_filename)))
    return compiled


def _folder(module: Path) -> Path:
    """A kernel takes in other kernels and constants from all that its module imports, in any folder."""
    return cache_folder() / "kernels" / f"{module.stem}-{source_digest(module)}"


@leaf
def copy(source: Floats, target: Floats) -> None:
    """Within a kernel, for `target[:] = source`. That takes two seconds to compile, all for the text of its error."""
    for index in range(len(source)):
        target[index] = source[index]


@cache
def generated(source: str) -> Any:
    """The function `generated(a, b, c)` of three float pointers in `source`, compiled.

    Hand its `.address` to a kernel, which runs it with `call`. Kernels therefore compile once for
    all models.
    """
    name = f"epiwkb_{digest([source])}"
    imported = digest(map(source_digest, [Path(__file__), *imports_in(source)]))
    folder = cache_folder() / "kernels" / f"generated-{imported}"
    path = folder / f"{name}.py"
    with suppress(EpiwkbError, OSError):
        if not path.exists():
            with atomic(path) as scratch:
                scratch.write_text(source)
    module = sys.modules[name] = python_types.ModuleType(name)
    exec(compile(source, path, "exec"), module.__dict__)  # Generated source: see model/spec/printing.py.
    function = module.generated
    compiled = uncompiled_c_function(function, _SIGNATURE)
    attach_cache(compiled, function, folder)
    compiled.compile()
    return compiled


def call_from_python(function: Any, *arrays: Floats) -> None:
    """A `generated` function, on three contiguous float arrays."""
    function.ctypes(*(array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays))


@intrinsic
def call(_: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    """Inside a kernel: run the generated function at `address` on three contiguous float arrays."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = zip(signature.args[1:], arguments[1:], strict=True)
        pointers = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)

    return types.void(address, first, second, third), emit
