"""Compile with Numba, through a cache that can only ever cost time.

Numba's own cache misses edits in other files, and raises when it cannot write or when an entry is
damaged. Here each entry lives under a digest of the source that it depends on, and a failure to
read or write it means compiling again. An entry is an index and a data file, so jobs that compile at
once take turns to read and write it.
"""

import fcntl
import sys
import types as python_types
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import caching, ccallback
from numba.extending import intrinsic

from epiwkb.errors import EpiwkbError
from epiwkb.storage import atomic, cache_folder, digest

Function = TypeVar("Function", bound=Callable[..., Any])

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER)


class _ForgivingCache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            with self._turn():
                return super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception), self._turn():
            super().save_overload(signature, data)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with ExitStack() as stack:
            with suppress(OSError):  # A read-only cache needs no lock, and some file systems have none.
                fcntl.flock(stack.enter_context(Path(self.cache_path, "lock").open("a")), fcntl.LOCK_EX)
            yield


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. It releases the GIL, and divides as NumPy does."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    _attach_cache(compiled, function, Path(function.__code__.co_filename).parent)
    return compiled


@cache
def generated(source: str, package: Path) -> Any:
    """The function `generated(a, b, c)` of three float pointers in `source`, compiled.

    Hand its `.address` to a kernel, which runs it with `call`. Kernels therefore compile once for
    all models. `package` is the folder of the modules that the source imports.
    """
    name = f"epiwkb_{digest([source])}"
    path = _folder(package) / f"{name}.py"
    with suppress(EpiwkbError, OSError):
        if not path.exists():
            with atomic(path) as scratch:
                scratch.write_text(source)
    module = sys.modules[name] = python_types.ModuleType(name)
    exec(compile(source, path, "exec"), module.__dict__)  # Generated source: see model/printing.py.
    function = module.generated
    compiled = ccallback.CFunc(
        function, (_SIGNATURE.args, _SIGNATURE.return_type), locals={}, options={"error_model": "numpy"}
    )
    _attach_cache(compiled, function, package)
    compiled.compile()
    return compiled


@intrinsic
def call(_: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    """Inside a kernel: run the generated function at `address` on three contiguous float arrays."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = zip(signature.args[1:], arguments[1:], strict=True)
        pointers = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)

    return types.void(address, first, second, third), emit


@cache
def _package_digest(package: Path) -> str:
    return digest(path.read_bytes() for path in [Path(__file__), *sorted(package.glob("*.py"))])


def _folder(package: Path) -> Path:
    return cache_folder() / "kernels" / f"{package.name}-{_package_digest(package)}"


def _attach_cache(compiled: Any, function: Any, package: Path) -> None:
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_folder(package))
    try:
        with suppress(RuntimeError, OSError):
            _folder(package).mkdir(parents=True, exist_ok=True)
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = before
