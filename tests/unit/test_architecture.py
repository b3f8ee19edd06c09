"""Data flows one way: model → method → table → figure."""

import graphlib
import re
from pathlib import Path

import epiwkb
from epiwkb.storage.sources import _imported_by

PACKAGE = Path(epiwkb.__file__).parent
IMPORTS = {path: set(_imported_by(path)) for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"}
LAYERS = ["version.py", "errors.py", "common", "storage", "records", "model", "dynamics", "numerics", "sampling"]
LAYERS += ["methods", "inference", "reports", "questions", "plots", "study", "cli", "__main__.py"]


def parts(path):
    return path.relative_to(PACKAGE).parts


def test_the_imports_have_no_cycle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(IMPORTS)


def test_no_layer_imports_one_above_it():
    for path, imported in IMPORTS.items():
        assert all(LAYERS.index(parts(other)[0]) <= LAYERS.index(parts(path)[0]) for other in imported), path


def test_only_a_study_imports_a_method_from_outside_its_folder():
    """A study needs the stages, and `simulate` and `path` have no choice of method. All else uses the registry."""
    for path, imported in IMPORTS.items():
        inside_methods = (other for other in imported if parts(other)[0] == "methods" and len(parts(other)) > 2)
        exempt = parts(path)[0] == "study" or path.name in ("simulate.py", "path.py")
        assert exempt or all(
            other.parent == path.parent or parts(other)[1] in ("core", "sampled") for other in inside_methods
        ), path


def test_numbas_private_names_are_in_one_module():
    private = re.compile(r"numba\.core|_nrt\b|\._cache\b")
    assert [path.name for path in IMPORTS if private.search(path.read_text())] == ["numba_internals.py"]
