"""Stack parts that have the same columns, holding one at a time. Their details and notes are kept."""

from typing import Any

import numpy as np
from job import Job, run
from optional import has_rows

from epiwkb.tables import read_metadata


def main(job: Job) -> None:
    summaries: list[dict[str, Any]] = []
    for metadata in map(read_metadata, job.files["input:parts"]):
        task = metadata["task"]
        summaries.append(
            {"scenario": task["scenario"], "size": task.get("size"), **metadata["details"], "notes": metadata["notes"]}
        )
    answered = any(has_rows(columns) for columns, _ in job.each("parts"))
    pieces = (columns for columns, _ in job.each("parts") if has_rows(columns))
    job.write("table", pieces if answered else [{"scenario": np.zeros(0, str)}], {"parts": summaries})


run(main)
