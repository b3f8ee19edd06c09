"""Stack parts, holding one at a time. Their details and notes are kept. A number that a part lacks is NaN."""

import math
from collections.abc import Iterator
from typing import Any

from epiwkb.storage.tables import Columns, column_names
from epiwkb.study.job import NO_ROWS, Job, has_rows, run


def main(job: Job) -> None:
    summaries: list[dict[str, Any]] = []

    every_part = [names for names in map(column_names, job.inputs["parts"]) if names != list(NO_ROWS)]
    names = dict.fromkeys(name for each in sorted(every_part, key=len, reverse=True) for name in each)

    def pieces() -> Iterator[Columns]:
        answered = False
        for columns, metadata in job.each("parts"):
            case = {"scenario": metadata["task"]["scenario"], "size": metadata["task"].get("size")}
            summaries.append(case | metadata["details"] | {"notes": metadata["notes"]})
            if has_rows(columns):
                answered = True
                yield {name: columns.get(name, math.nan) for name in names}
        if not answered:
            yield NO_ROWS

    job.write("table", pieces(), {"parts": summaries})


run(main)
