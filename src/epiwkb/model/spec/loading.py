"""Find a model by its built-in name or its path."""

import os
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from epiwkb.common.support import require_supported_system
from epiwkb.errors import EpiwkbError, suggest
from epiwkb.model.spec.network import Model
from epiwkb.model.spec.schema import ModelFile
from epiwkb.model.spec.shorthand.tables import with_tables_read
from epiwkb.storage.documents import Document, as_written, read_document
from epiwkb.storage.files import user_path

ModelSource = str | Path | Model | Mapping[str, Any]

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parents[1] / "builtin").glob("*.yaml"))}


def load_model(source: ModelSource) -> Model:
    """The model with a built-in name such as `sir`, in a YAML or SBML file, or in a dict with a model file's keys."""
    require_supported_system()  # Every question starts here.
    if isinstance(source, Model):
        return source
    if isinstance(source, Mapping):
        name = str(source.get("name") or "the model")
        return Model(with_tables_read(Document(name, as_written(source, name)), Path()))
    if not isinstance(source, str | os.PathLike):
        raise EpiwkbError(f"a {type(source).__name__} is no model. Give a built-in name, a file's path, or a dict.")
    if isinstance(source, str) and source in BUILT_IN:
        document = read_document(BUILT_IN[source], ModelFile)
        document.name = source
        return Model(with_tables_read(document, Path()))
    path = user_path(source)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise EpiwkbError(f"{source}: is neither a file nor a built-in model. {suggest(path.stem, BUILT_IN)}")
    if path.suffix.lower() in (".xml", ".sbml"):
        if find_spec("libsbml") is None:
            raise EpiwkbError(f"{path}: reading SBML needs the 'sbml' extra. Run: pip install python-libsbml")
        from epiwkb.model.spec.sbml.translation import read_sbml

        return Model(read_sbml(path))
    return Model(with_tables_read(read_document(path, ModelFile), path.parent))
