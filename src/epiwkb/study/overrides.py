"""Read `--config KEY=VALUE` as the config file's reader would.

Snakemake's own reading takes the species Inf for a number, and `[1,500]` for two sizes. So the entries
are taken as they were typed.
"""

import json
from collections.abc import Iterable
from typing import Any

from epiwkb.errors import EpiwkbError
from epiwkb.storage.documents import parse_document

_PACKED = "epiwkb=x"


def pack(entries: list[str]) -> str:
    """One entry for all of them. It is hexadecimal, so neither Snakemake nor a cluster's shell alters it."""
    return _PACKED + json.dumps(entries).encode().hex()


def read_overrides(entries: Iterable[str]) -> dict[str, Any]:
    """Each key, which may be dotted, with its value as text, lists and dicts. Sections given twice merge."""
    overrides: dict[str, Any] = {}
    for entry in _unpacked(entries):
        key, equals, text = (part.strip() for part in entry.partition("="))
        if not (key and equals):
            raise EpiwkbError(f"--config {entry}: needs a key and a value, as in seed=2. Put targets before --config.")
        # A path is not YAML, whatever it holds.
        value = text if key == "config_file" else parse_document(text, f"--config {key}")[0].data if text else None
        both = isinstance(value, dict) and isinstance(overrides.get(key), dict)
        overrides[key] = overrides[key] | value if both else value
    return overrides


def _unpacked(entries: Iterable[str]) -> list[str]:
    lists = (json.loads(bytes.fromhex(e.removeprefix(_PACKED))) if e.startswith(_PACKED) else [e] for e in entries)
    return [entry for each in lists for entry in each]
