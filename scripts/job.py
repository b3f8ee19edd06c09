"""What every script starts from: its task and its named files, as `workflow/rules/common.smk` passes them."""

import json
import resource
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from epiwkb.documents import Document
from epiwkb.errors import EpiwkbError
from epiwkb.model.counters import without_counters
from epiwkb.model.network import Model
from epiwkb.model.system import System
from epiwkb.program import program
from epiwkb.study.staleness import stamp_for
from epiwkb.tables import Columns, read_columns, write_pieces


class Job:
    def __init__(self, arguments: list[str], notes: list[str]) -> None:
        self.task: dict[str, Any] = json.loads(arguments[-1])
        self.notes = notes
        self.files: dict[str, list[Path]] = defaultdict(list)
        for argument in arguments[:-1]:
            name, path = argument.split("=", 1)
            self.files[name].append(Path(path))
        self.scenarios = list(self.task["subjects"])
        self.scenario: str = self.task.get("scenario", self.scenarios[0])
        self.cpu_seconds = 0.0
        inputs = (path for name, paths in self.files.items() if name.startswith("input:") for path in paths)
        self.stamp = stamp_for(arguments[-1], inputs)

    def model(self, scenario: str | None = None) -> Model:
        return _subject(self.task["subjects"][scenario or self.scenario])[0]

    @property
    def species(self) -> int:
        return _subject(self.task["subjects"][self.scenario])[1]

    def system(self, size: int | None = None, scenario: str | None = None) -> System:
        return System(self.model(scenario), size or self.task["size"], [self.species])

    def each(self, name: str, same: Iterable[str] = ()) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """The columns and metadata of each input called `name`, one at a time.

        An input is refused unless it came from this job's model and parameters, has this task's value
        for each key in `same`, and was written under its present name.
        """
        for path in self.files[f"input:{name}"]:
            columns, metadata = read_columns(path)
            made = metadata.get("task", {})
            subjects, ours = made.get("subjects", {}), self.task["subjects"]
            shared = subjects.keys() & ours.keys()
            differences = [key for key in same if made.get(key) != self.task[key]]
            if not shared or any(subjects[scenario] != ours[scenario] for scenario in shared):
                differences.append("model or parameters")
            if differences:
                raise EpiwkbError(f"{path}: was made with other {differences[0]}. Delete it and run again.")
            if metadata.get("file") != path.as_posix():
                raise EpiwkbError(f"{path}: is a copy of {metadata.get('file')}. Delete it and run again.")
            yield columns, metadata

    def read(self, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """The columns and details of the one input called `name`."""
        ((columns, metadata),) = self.each(name)
        return columns, metadata["details"]

    def output(self, name: str) -> Path:
        return self.files[f"output:{name}"][0]

    def write(self, name: str, pieces: Iterable[Columns], details: dict[str, Any] | None = None) -> None:
        metadata = {
            **self.model().provenance(),
            "scenarios": {scenario: self.model(scenario).parameters for scenario in self.scenarios},
            "seed": self.task.get("seed"),
            "task": self.task,
            "stamp": self.stamp,
            "file": self.output(name).as_posix(),
            "details": details or {},
            "notes": self.notes,
            "cpu_seconds": self.cpu_seconds,
        }
        write_pieces(self.output(name), pieces, metadata)

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Count the block's CPU time, less that of compiling kernels or loading them."""
        compiling = [0.0]
        start = time.process_time()
        if "numba" in sys.modules:
            from numba.core import event

            with event.install_timer("numba:compiler_lock", compiling.append):
                yield
        else:
            yield
        self.cpu_seconds += max(0.0, time.process_time() - start - sum(compiling))


@cache
def _subject(identity: str) -> tuple[Model, int]:
    path = Path("results/provenance/subjects") / f"{identity}.json"
    if not path.exists():
        raise EpiwkbError(f"{path}: is missing, so the model or config changed during the run. Run again.")
    subject = json.loads(path.read_text(encoding="utf-8"))
    model = Model(Document(subject["name"], subject["model"]))
    species = model.index(subject["species"])
    return without_counters(model, species), species


def run(work: Callable[[Job], None]) -> None:
    with program() as notes:
        work(Job(sys.argv[1:], notes))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Used {time.process_time():.1f} CPU seconds and {megabytes:.0f} MB.")
