"""A plain model as the text of a model file."""

import math
from typing import Any

import yaml

from epiwkb.model.spec.schema import ModelFile


class _Dumper(yaml.SafeDumper):
    """Every value in a model file is text, so a number needs no quotes to stay so."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012


def as_file(file: ModelFile) -> str:
    """With a line for each definition, reaction and event."""
    lines = []
    for key, section in file.model_dump(exclude_defaults=True).items():
        if key in ("reactions", "events"):
            lines += [f"{key}:", *(f"  - {_dumped(entry, in_one_line=True)}" for entry in section)]
        else:
            lines.append(_dumped({key: section}, in_one_line=False))
    return "\n".join(lines)


def _dumped(content: dict[str, Any], in_one_line: bool) -> str:
    style = {"default_flow_style": in_one_line, "width": math.inf, "allow_unicode": True, "sort_keys": False}
    return str(yaml.dump(content, Dumper=_Dumper, **style)).strip()  # type: ignore[call-overload]
