"""Nodes as a table, so that a study's jobs can share them out. Only a law can be stored, without any frequencies."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from epiwkb.methods.core.answers import Error, Law, Marginal, Outbreak
from epiwkb.methods.core.interface import Part

QUESTIONS = ("distribution", "outbreak", "cases")
"""Those whose answer is a law."""

Solved = dict[tuple[Any, ...], tuple[Any, list[str]]]
"""By the method's name and then the parameters' values: the answer, and its warnings."""

_BY_COUNT = ("probability", "stderr", "tail_stderr")
_PLAIN = ("health", "beyond", "lacks", "has_mixed", "unseen", "overstated", "bias")


class BatchSolved(Exception):
    """It ends a job that was to answer at its batch of the first nodes, and nothing more."""

    def __init__(self, solved: Solved) -> None:
        self.solved = solved


def as_part(solved: Solved) -> Part:
    """The table is long: for each node in turn its counts, each of its arrays, and then each group's law."""
    arrays: list[Any] = [np.zeros(0)]
    described = []
    for key, (found, notes) in solved.items():
        law: Marginal = found.law if isinstance(found, Law) else found
        names = [name for name in _BY_COUNT if getattr(law, name) is not None]
        groups: Sequence[Any] = () if law.groups is None else list(law.groups)
        arrays += [law.counts, *(getattr(law, name) for name in names), *groups]
        shape = {"rows": len(law.counts), "arrays": names, "groups": len(groups)}
        own = {name: getattr(law, name) for name in _PLAIN} | {"error": astuple(law.error), "moments": law.moments}
        besides = {each.name: getattr(found, each.name) for each in fields(found)[1:]} if law is not found else None
        described.append({"key": key, "notes": notes, "shape": shape, "law": own, "besides": besides})
    return {"value": np.concatenate(arrays)}, {"nodes": described}


def solved_in(parts: Iterable[Part]) -> Solved:
    solved: Solved = {}
    for columns, details in parts:
        begin = 0
        for node in details["nodes"]:
            rows, names, groups = node["shape"].values()
            end = begin + rows * (1 + len(names) + groups)
            counts, *arrays = np.array(columns["value"][begin:end]).reshape(-1, rows)
            own = node["law"] | dict(zip(names, arrays, strict=False)) | {"error": Error(*node["law"]["error"])}
            law = Marginal(counts.astype(np.int64), groups=np.array(arrays[len(names) :]) if groups else None, **own)
            besides = node["besides"]
            found = law if besides is None else (Outbreak if "mean_duration" in besides else Law)(law, **besides)
            solved[tuple(node["key"])], begin = (found, node["notes"]), end
    return solved
