"""Stack every marginal into one table, holding one at a time."""

from collections.abc import Iterator
from pathlib import Path

from job import Job, run
from optional import has_rows

from epiwkb.errors import EpiwkbError
from epiwkb.storage import atomic
from epiwkb.tables import Columns


def main(job: Job) -> None:
    means: list[Columns] = []
    notes = [Path("results/provenance/warnings.txt").read_text(encoding="utf-8")]

    def pieces() -> Iterator[Columns]:
        for columns, metadata in job.each("parts"):
            task = metadata["task"]
            species = job.model().species[job.species]
            labels = {
                "scenario": task["scenario"],
                "size": task["size"],
                "species": species,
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
    with atomic(job.output("notes")) as scratch:
        scratch.write_text("".join(notes), encoding="utf-8")


run(main)
