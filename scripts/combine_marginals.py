"""Stack every marginal into one table, holding one at a time."""

from collections.abc import Iterator
from pathlib import Path

from epiwkb.errors import EpiwkbError
from epiwkb.storage.files import atomic
from epiwkb.storage.tables import Columns
from epiwkb.study.job import Job, has_rows, run


def main(job: Job) -> None:
    means: list[Columns] = []
    notes = [Path("results/provenance/warnings.txt").read_text(encoding="utf-8")]

    def pieces() -> Iterator[Columns]:
        for columns, metadata in job.each("parts"):
            task = metadata["task"]
            labels = {
                "scenario": task["scenario"],
                "size": task["size"],
                "species": job.species,
                "method": task["method"],
            }
            notes.extend(f"{task['scenario']}, {task['method']}: {note}\n" for note in metadata["notes"])
            if has_rows(columns):
                means.append(labels | {"mean": metadata["details"]["mean"]})
                yield labels | columns
        if not means:
            raise EpiwkbError(f"No method had an answer.\n{''.join(notes)}")

    job.write("marginals", pieces())
    job.write("means", means)
    with atomic(job.outputs["notes"]) as scratch:
        scratch.write_text("".join(notes), encoding="utf-8")


run(main)
