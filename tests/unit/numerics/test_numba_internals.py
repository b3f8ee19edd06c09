"""The product forgives a cache that fails. These tests do not, so a change in Numba's private names is seen."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import epiwkb
from epiwkb.numerics import numba_internals

SIGNATURE = numba.types.float64(numba.types.float64)


def doubling(folder):
    """A new function each time, from the same file."""
    (path := folder / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("doubling", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.mark.parametrize("is_c_function", [False, True])
def test_what_was_compiled_is_loaded_the_second_time(tmp_path, monkeypatch, is_c_function):
    hits = []
    for _ in range(2):
        monkeypatch.setitem(sys.modules, "doubling", module := doubling(tmp_path))
        function = module.double
        compiled = numba_internals.uncompiled_c_function(function, SIGNATURE) if is_c_function else numba.njit(function)
        numba_internals.attach_cache(compiled, function, tmp_path / "cache")
        if is_c_function:
            compiled.compile()
        assert (compiled.ctypes if is_c_function else compiled)(1.5) == 3
        hits.append(compiled.cache_hits if is_c_function else compiled.stats.cache_hits.total())
    assert hits == [0, 1]
    assert [path.name.partition("-")[0] for path in (tmp_path / "cache").glob("*.nbc")] == ["doubling.double"]


def test_a_leaf_counts_no_references_and_so_can_make_no_array():
    with pytest.raises(Exception, match="NRT required but not enabled"):
        numba.njit(lambda size: np.zeros(size), **numba_internals.WITHOUT_REFERENCE_COUNTS)(3)


def test_compilation_is_timed():
    numba_internals.import_the_compiler()
    seconds = []
    with numba_internals.timing_compilation(seconds.append):
        numba.njit(lambda x: x + 1)(1)
    assert len(seconds) == 1
    assert seconds[0] > 0


@pytest.mark.slow
def test_a_kernels_cache_follows_its_imports_into_other_folders(tmp_path):
    package = shutil.copytree(Path(epiwkb.__file__).parent, tmp_path / "epiwkb", ignore=shutil.ignore_patterns("*.pyc"))
    script = (
        "import pathlib, sys; from epiwkb.numerics.kernels import _folder; print(_folder(pathlib.Path(sys.argv[1])))"
    )

    def folder_after_editing(file):
        (package / file).write_text((package / file).read_text() + "\n")
        command = [sys.executable, "-c", script, package / "numerics" / "master" / "sweep.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    first = folder_after_editing("cli/app.py")
    assert folder_after_editing("plots/style.py") == first != folder_after_editing("numerics/stepping/binomial.py")


def test_a_kernel_that_another_calls_is_only_linked_into_it():
    inner = numba_internals.with_a_bare_twin(lambda x: 2 * x)
    assert numba_internals.with_a_bare_twin(lambda x: inner(x) + 1)(1.5) == 4
    assert not inner.signatures
    (twin,) = inner.twin.overloads.values()
    assert twin.entry_point.__doc__ == "It has no machine code."
    assert inner(1.5) == 3  # Python can still call it.
