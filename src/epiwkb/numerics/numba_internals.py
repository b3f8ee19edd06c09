"""Everything that epiwkb takes from Numba beyond its documented interface.

These names may change in any release of Numba. `tests/unit/numerics/test_numba_internals.py` then fails, where the
product would only have gone slower.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import numba
from numba import _dynfunc
from numba.core import caching, ccallback, compiler, event, serialize
from numba.core.cgutils import alloca_once, get_or_insert_function, unpack_tuple
from numba.core.registry import CPUDispatcher, cpu_target

from epiwkb.storage.files import atomic, digest

__all__ = [
    "FOR_LINKING",
    "WITHOUT_REFERENCE_COUNTS",
    "alloca_once",
    "attach_cache",
    "get_or_insert_function",
    "import_the_compiler",
    "timing_compilation",
    "uncompiled_c_function",
    "unpack_tuple",
    "watch_compilation",
    "with_a_bare_twin",
]

WITHOUT_REFERENCE_COUNTS = {"_nrt": False}
"""An option of `numba.njit`."""


class _ForLinking(compiler.Compiler):
    """Stops at LLVM's own code. The outermost kernel takes that in, and optimises and assembles it all once.

    Numba would do so again at every level of the calls.
    """

    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx  # This compilation's own copy.
        library = self.state.library = context.codegen().create_library(function.__qualname__)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        context.get_executable = lambda library, description, environment: _dynfunc.make_function(
            description.lookup_module(), function.__name__, "It has no machine code.", 0, environment, (library,)
        )
        return super().compile_extra(function)


FOR_LINKING = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _ForLinking}
"""Options for a function that only compiled code calls, never Python. They halve the time to compile a kernel."""


class _Twinned(CPUDispatcher):
    twin: Any

    @property
    def _numba_type_(self) -> Any:
        return self.twin._numba_type_


def with_a_bare_twin(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit` gives. But compiled code that calls it gets a twin, which is FOR_LINKING."""
    compiled = numba.njit(function, no_cfunc_wrapper=True, **options)
    if isinstance(compiled, CPUDispatcher):  # Unless compiling is turned off.
        compiled.twin, compiled.__class__ = numba.njit(function, **FOR_LINKING, **options), _Twinned
    return compiled


def uncompiled_c_function(function: Callable[..., Any], signature: Any) -> Any:
    """As `numba.cfunc` gives, but its `compile()` is yet to be called. So a cache can be attached first."""
    options = {"error_model": "numpy"}
    return ccallback.CFunc(function, (signature.args, signature.return_type), locals={}, options=options)


def attach_cache(compiled: Any, function: Callable[..., Any], folder: Path) -> None:
    """Keep what is `compiled` from `function` in `folder`, if that can be written."""
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        with suppress(RuntimeError, OSError):
            folder.mkdir(parents=True, exist_ok=True)
            compiled._cache = _ForgivingCache(function, folder)
    finally:
        numba.config.CACHE_DIR = before


def timing_compilation(report: Callable[[float], None]) -> AbstractContextManager[Any]:
    """Calls `report` with the seconds that the block spent compiling, if it did."""
    return event.install_timer("numba:compiler_lock", report)


def watch_compilation(begin: Callable[[], None], end: Callable[[], None]) -> None:
    """Have these called about each outermost pass of the compiler. A kernel that is read from the cache has none."""

    class Listener(event.Listener):
        depth = 0  # Numba compiles under one lock, so no two threads are here at once.

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                begin()

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                end()

    event.register("numba:run_pass", Listener())


def import_the_compiler() -> None:
    """Numba imports most of itself only for the first kernel."""
    cpu_target.target_context.refresh()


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
        tools = sys.version, numba.__version__, numba.config.BOUNDSCHECK, numba.config.OPT
        return self.folder / f"{self.name}-{digest([repr(key), repr(tools)])}.nbc"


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
