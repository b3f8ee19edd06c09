"""Recognise reactions that are written in another program's way, and show the line to write."""

import re
from typing import Any

from epiwkb.errors import EpiwkbError
from epiwkb.storage.documents import Document

ARROW = re.compile(r"-+>|=>|→|⟶|⇒")

_BEFORE_RATE = re.compile(r"\s*[,;:@|]\s*(?:rate\s*[:=]\s*)?|\s+(?:at(?:\s+rate)?|rate\s*[:=]?)\s+")


def require_reaction_entries(document: Document) -> None:
    """Refuse `reactions` unless it is a list of entries, where the right line can be worked out."""
    reactions = document.data.get("reactions") if isinstance(document.data, dict) else None
    found: list[tuple[str | int, Any]] = []
    if isinstance(reactions, list):
        found = [(index, entry) for index, entry in enumerate(reactions) if not _has_known_keys(entry)]
    elif isinstance(reactions, dict):
        named = {key: value for key, value in reactions.items() if not ARROW.search(key)}
        found = [(key, named.get(key, {key: value})) for key, value in reactions.items()]
    elif isinstance(reactions, str):
        found = [(0, reactions)]
    for key, entry in found:
        if parts := _reaction_and_rate(reactions if _has_known_keys(reactions) else entry):
            raise EpiwkbError(
                f"{document.place('reactions', key)}: reactions are a list, and each has a `reaction` and a "
                f"`rate`. Write: - {{reaction: {parts[0]}, rate: {parts[1]}}}"
            )


def _has_known_keys(entry: Any) -> bool:
    return isinstance(entry, dict) and ("reaction" in entry or "rate" in entry)


def _reaction_and_rate(entry: Any) -> tuple[str, str] | None:
    if _has_known_keys(entry):
        entry = [entry.get("reaction"), entry.get("rate")]
    elif isinstance(entry, dict) and len(entry) == 1:
        ((key, value),) = entry.items()
        if not ARROW.search(key):  # The key is the reaction's name.
            return _reaction_and_rate(value)
        entry = [key, value.get("rate") if isinstance(value, dict) else value]
    text = ", ".join(part for part in entry if isinstance(part, str)) if isinstance(entry, list) else entry
    if not (isinstance(text, str) and ARROW.search(text)):
        return None
    reaction, *rate = _BEFORE_RATE.split(text, maxsplit=1)
    return reaction.strip(), rate[0].removeprefix("rate, ") if rate else "RATE"
