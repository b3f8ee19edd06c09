"""Stack parts that have the same columns, holding one at a time. Their details and notes are kept."""

from collections.abc import Iterator
from typing import Any

from epiwkb.storage.tables import Columns
from epiwkb.study.job import NO_ROWS, Job, has_rows, run


def main(job: Job) -> None:
    summaries: list[dict[str, Any]] = []

    def pieces() -> Iterator[Columns]:
        answered = False
        for columns, metadata in job.each("parts"):
            case = {"scenario": metadata["task"]["scenario"], "size": metadata["task"].get("size")}
            summaries.append(case | metadata["details"] | {"notes": metadata["notes"]})
            if has_rows(columns):
                answered = True
                yield columns
        if not answered:
            yield NO_ROWS

    job.write("table", pieces(), {"parts": summaries})


run(main)
