"""The manual's ten jobs, as a user runs them. Each has an empty cache the first time, and a full one the second."""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.timing import publish, timed
from docs.tools import notebook, pages


def run_page(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        pages.run(page, Path(folder))


def twice(job: Callable[[], Any]) -> list[float]:
    with tempfile.TemporaryDirectory() as os.environ["EPIWKB_CACHE"]:
        return [timed(job)[0] for _ in range(2)]


if __name__ == "__main__":
    jobs: dict[Path, Callable[[], Any]] = {notebook.PATH: notebook.executed}
    jobs |= {page: partial(run_page, page) for page in pages.PAGES if page.parent.name == "jobs"}
    times = {path: twice(job) for path, job in sorted(jobs.items())}
    rows: list[list[Any]] = [[f"[{path.stem}](../jobs/{path.name})", *each] for path, each in times.items()]
    rows.append(["the median", *map(median, zip(*times.values(), strict=True))])
    publish("jobs", ["job", "first use", "again"], rows)
