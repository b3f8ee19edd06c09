"""Let a method decline without stopping the study."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from job import Job

from epiwkb.errors import Inapplicable, warn


@contextmanager
def or_no_rows(job: Job, *outputs: str) -> Iterator[None]:
    """If the method cannot answer and the config did not name it, its outputs get no rows, and a note says why."""
    try:
        yield
    except Inapplicable as error:
        if not job.task.get("optional", True):
            raise
        warn(f"no answer. {error}")
        for output in outputs:
            job.write(output, [{"scenario": np.zeros(0, str)}])


def has_rows(columns: dict[str, np.ndarray]) -> bool:
    return len(next(iter(columns.values()))) > 0
