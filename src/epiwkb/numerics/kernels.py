"""Compile with Numba, through a cache that can only ever cost time.

Numba's own cache misses edits in other files, raises when it cannot write, and runs damaged object
code. Its index also numbers its entries, so writers on two kinds of processor can take one number.
Here each entry is one file, written atomically, named by a digest of all that the code depends on,
and checked against its checksum. A failure to read or write it means compiling again.
"""

import hashlib
import pickle
import sys
import types as python_types
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import caching, ccallback, serialize
from numba.extending import intrinsic

from epiwkb.errors import EpiwkbError
from epiwkb.storage.files import atomic, cache_folder, digest

Function = TypeVar("Function", bound=Callable[..., Any])

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER)


class _CheckedFiles:
    """Stands in for Numba's `IndexDataCacheFile`. A key holds the signature, the processor and the bytecode."""

    def __init__(self, folder: Path, function: Any) -> None:
        self.folder, self.name = folder, f"{function.__module__}.{function.__qualname__}"

    def load(self, key: Any) -> Any:
        path = self._path(key)
        checksum, _, content = path.read_bytes().partition(b"\n")
        return pickle.loads(content) if checksum == _checksum(path, content) else None

    def save(self, key: Any, data: Any) -> None:
        path, content = self._path(key), serialize.dumps(data)
        with atomic(path) as scratch:
            scratch.write_bytes(_checksum(path, content) + b"\n" + content)

    def _path(self, key: Any) -> Path:
        compiler = sys.version, numba.__version__, numba.config.BOUNDSCHECK, numba.config.OPT
        return self.folder / f"{self.name}-{digest([repr(key), repr(compiler)])}.nbc"


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the name too, so that a sound entry under another's name is not run."""
    return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


class _ForgivingCache(caching.FunctionCache):
    def __init__(self, function: Any, folder: Path) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(folder, function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # An entry that is missing, or that another version of a library wrote.
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. It releases the GIL, and divides as NumPy does."""
    return _compiled(function)


def leaf(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references to those that it is given.

    Those counts are atomic, and for a small function that takes a tuple of arrays they cost more than its work.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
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
    """A kernel may take in others from its own folder, and from the stepper's."""
    sources = {*package.glob("*.py"), *(Path(__file__).parent / "stepping").glob("*.py")}
    return digest(path.read_bytes() for path in [Path(__file__), *sorted(sources)])


def _folder(package: Path) -> Path:
    return cache_folder() / "kernels" / f"{package.name}-{_package_digest(package)}"


def _attach_cache(compiled: Any, function: Any, package: Path) -> None:
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_folder(package))
    try:
        with suppress(RuntimeError, OSError):
            _folder(package).mkdir(parents=True, exist_ok=True)
            compiled._cache = _ForgivingCache(function, _folder(package))
    finally:
        numba.config.CACHE_DIR = before
