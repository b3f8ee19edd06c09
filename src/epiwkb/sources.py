"""A digest of a file's source and of all the epiwkb source that it can run.

Caches and the workflow use it to tell exactly which results a change of code makes stale.
"""

import re
from functools import cache
from pathlib import Path

from epiwkb.storage import digest

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^ *from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(path: Path) -> str:
    found, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imported_by(file)
    return digest(sorted(file.read_bytes() for file in found))


@cache
def _imported_by(path: Path) -> list[Path]:
    """The files that `from a import b` names, in epiwkb or beside `path`. No other form is used here."""
    candidates = []
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        top, *parts = module.split(".")
        base = _PACKAGE.joinpath(*parts) if top == "epiwkb" else path.parent / module
        candidates += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [file for file in candidates if file.is_file()]
