"""What every script starts from: its task and its named files, as `study.tasks` passes them."""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from epiwkb.common import memory
from epiwkb.common.program import program
from epiwkb.errors import EpiwkbError, Inapplicable, warn
from epiwkb.methods.core.dispatch import ADVICE, solver_of
from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.interface import Part, Parts
from epiwkb.methods.core.registry import named
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.system import System
from epiwkb.model.spec.network import Model
from epiwkb.storage.documents import Document
from epiwkb.storage.tables import Columns, read_columns, write_pieces
from epiwkb.study.staleness import stamp_for, stamp_of

NO_ROWS = {"scenario": np.zeros(0, str)}
"""The table of a job that has no answer. Its notes say why."""
_NO_ANSWER = "no answer. "


def has_rows(columns: Columns) -> bool:
    return len(next(iter(columns.values()))) > 0


class Job:
    """`notes` is the growing list of the job's warnings, which go into each table that it writes."""

    def __init__(self, arguments: list[str], notes: list[str]) -> None:
        *files, self._task_text = arguments
        self.task: dict[str, Any] = json.loads(self._task_text)
        self.notes = notes
        self.inputs: dict[str, list[Path]] = defaultdict(list)
        self.outputs: dict[str, Path] = {}
        for word in files:
            kind, _, rest = word.partition(":")
            name, _, path = rest.partition("=")
            if kind == "input":
                self.inputs[name].append(Path(path))
            else:
                self.outputs[name] = Path(path)
        self.scenarios = list(self.task["subjects"])
        self.scenario: str = self.task.get("scenario") or self.scenarios[0]
        self.method: str = self.task.get("method", "")
        self.settings = Settings(threads=1, **self.task.get("settings", {}))
        self.cpu_seconds = 0.0
        """Of this job's `timed` blocks, and of the stages that it has read."""
        self._stamps: dict[Path, str | None] = {}

    def model(self, scenario: str | None = None) -> Model:
        return _subject(self.task["subjects"][scenario or self.scenario])[0]

    @property
    def species(self) -> str:
        return _subject(self.task["subjects"][self.scenario])[1]

    def system(self, size: int | None = None) -> System:
        return System(self.model(), size or self.task["size"])

    def labels(self) -> dict[str, Any]:
        """The first columns of a table about one size."""
        return {"scenario": self.scenario, "size": self.task["size"], "species": self.species}

    def each(self, name: str, same: Iterable[str] = ()) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """The columns and metadata of each input called `name`, one at a time.

        An input is refused unless it came from this job's model and parameters, has this task's value
        for each key in `same` that it has at all, and was written under its present name.
        """
        for path in self.inputs[name]:
            columns, metadata = read_columns(path)
            made = metadata.get("task", {})
            subjects, ours = made.get("subjects", {}), self.task["subjects"]
            shared = subjects.keys() & ours.keys()
            differences = [key for key in same if key in made and made[key] != self.task[key]]
            if not shared or any(subjects[scenario] != ours[scenario] for scenario in shared):
                differences.append("model or parameters")
            if differences:
                raise EpiwkbError(f"{path}: was made with other {differences[0]}. Delete it and run again.")
            if metadata.get("file") != path.as_posix():
                raise EpiwkbError(f"{path}: is a copy of {metadata.get('file')}. Delete it and run again.")
            self._stamps[path] = metadata.get("stamp")
            yield columns, metadata

    def parts(self, same: Iterable[str] = ("size", "settings")) -> Parts:
        """What the jobs of the solver's stage stored, or None if it has no stage here."""
        return self._stage("parts", same) if self.inputs["parts"] else None

    def read(self, name: str) -> Part:
        """The columns and details of the one input called `name`."""
        (part,) = self._stage(name)
        return part

    @property
    def stamp(self) -> str:
        """See `study.staleness`."""
        paths = (path for paths in self.inputs.values() for path in paths)
        return stamp_for(self._task_text, {path: self._stamps.get(path) or stamp_of(path) for path in paths})

    def write(
        self,
        name: str,
        pieces: Iterable[Columns],
        details: dict[str, Any] | None = None,
        overlay: Mapping[str, Any] | None = None,
    ) -> None:
        """`details` and the notes are read once the last piece is written, so making the pieces may add to them.

        The `overlay` is what an answer's plot draws besides those.
        """

        def metadata() -> dict[str, Any]:
            return {
                **self.model().provenance(),
                "scenarios": {scenario: self.model(scenario).parameters for scenario in self.scenarios},
                "seed": self.task.get("seed", self.task.get("settings", {}).get("seed")),
                "task": self.task,
                "stamp": self.stamp,
                "file": self.outputs[name].as_posix(),
                "details": details or {},
                **({"overlay": dict(overlay)} if overlay else {}),
                "notes": self.notes,
                "cpu_seconds": self.cpu_seconds,
            }

        write_pieces(self.outputs[name], pieces, metadata)

    @contextmanager
    def or_no_rows(self, *outputs: str) -> Iterator[None]:
        """If the method cannot answer and the config did not name it, the outputs get no rows, and a note says why."""
        try:
            yield
        except Inapplicable as error:
            if self.task.get("required"):
                raise
            warn(f"{_NO_ANSWER}{error}")
            for output in outputs:
                self.write(output, [NO_ROWS])

    @contextmanager
    def timed(self, question: Question | None = None) -> Iterator[None]:
        """Count the block's CPU time, less that of importing the solver for `question`, and of compiling kernels."""
        if question:
            solver_of(question, named(self.method, question))
        compiling = [0.0]
        start = time.process_time()
        if "numba" in sys.modules:
            from epiwkb.numerics.numba_internals import timing_compilation

            with timing_compilation(compiling.append):
                yield
        else:
            yield
        self.cpu_seconds += max(0.0, time.process_time() - start - sum(compiling))

    def _stage(self, name: str, same: Iterable[str] = ()) -> Iterator[Part]:
        """A stage that had no answer passes its reason on."""
        for columns, metadata in self.each(name, same):
            for note in metadata["notes"]:
                if note.startswith(_NO_ANSWER):
                    raise Inapplicable(note.removeprefix(_NO_ANSWER))
            self.cpu_seconds += metadata["cpu_seconds"]
            yield columns, metadata["details"]


@cache
def _subject(identity: str) -> tuple[Model, str]:
    path = Path("results/provenance/subjects") / f"{identity}.json"
    if not path.exists():
        raise EpiwkbError(
            f"{path}: is missing. Either the model or config changed during the run, or --no-hooks kept it from being "
            "written. Run again, without --no-hooks."
        )
    subject = json.loads(path.read_text(encoding="utf-8"))
    return Model(Document(subject["name"], subject["model"])), subject["species"]


def run(work: Callable[[Job], None]) -> None:
    with program() as notes:
        work(job := Job(sys.argv[1:], notes))
        if job.task.get("required") is False:
            # The study chose this method, to set it beside a better one. That it falls short calls for no action.
            for note in [note for note in dict.fromkeys(notes) if note.endswith(ADVICE)]:
                print(f"Note: {note.removesuffix(ADVICE)}")
            notes[:] = [note for note in notes if not note.endswith(ADVICE)]
    print(f"Used {time.process_time():.1f} CPU seconds and {memory.used()}.")
