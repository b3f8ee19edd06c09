"""Tell whether a job's outputs were made by its present task, from the outputs alone.

Snakemake keeps that in `.snakemake/`, and without it trusts any file that exists. So each output also
carries a *stamp*: a digest of its job's task, and of the names and stamps of its inputs.
"""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from epiwkb.errors import EpiwkbError
from epiwkb.storage.files import digest

_MARK = "epiwkb stamp "


def stamp_for(task: str, inputs: Mapping[Path, str | None]) -> str:
    """From the task's JSON, and the stamp of each input."""
    return digest([task, *(f"{path.as_posix()} {stamp}" for path, stamp in sorted(inputs.items()))])


def as_comment(stamp: str) -> str:
    """What a file that is not a table carries, in a comment or in its metadata."""
    return _MARK + stamp


def stamp_of(path: Path) -> str | None:
    """The stamp that a file carries, if it can be read and has one."""
    from epiwkb.storage.tables import read_metadata  # Arrow is slow to import, and Snakemake seldom needs it.

    try:
        if path.suffix == ".parquet":
            return read_metadata(path).get("stamp")
        found = re.search(rf"{_MARK}(\w+)".encode(), path.read_bytes())
    except (EpiwkbError, OSError):
        return None
    return found[1].decode() if found else None


def distrust_unrecorded_outputs(workflow: Any) -> None:
    """Have Snakemake rerun each job that it has no record of, unless the job's outputs carry the right stamp.

    It has no hook for this. So just before it works out what to run, stale outputs join its forced
    files, as incomplete ones do under `--rerun-incomplete`.
    """
    from snakemake.dag import DAG
    from snakemake.settings.enums import RerunTrigger

    decide = DAG.update_needrun
    judged: set[Any] = set()

    async def update_needrun(dag: Any, *arguments: Any, **keywords: Any) -> None:
        if dag.workflow is workflow and workflow.is_main_process and RerunTrigger.PARAMS in workflow.rerun_triggers:
            for job in set(dag.jobs) - judged:
                judged.add(job)
                unrecorded = any(map(os.path.exists, job.output)) and not workflow.persistence.has_metadata(job)
                if unrecorded and _is_stale(job.params.task, job.input, job.output):
                    dag.forcefiles.update(job.output)
        await decide(dag, *arguments, **keywords)

    DAG.update_needrun = update_needrun


def _is_stale(task: str, inputs: Iterable[str], outputs: Iterable[str]) -> bool:
    """Whether an output exists that this task did not make from these inputs. Notes go with their tables."""
    existing = [path for path in map(Path, outputs) if path.suffix != ".txt" and path.exists()]
    expected = stamp_for(task, {path: stamp_of(path) for path in map(Path, inputs)})
    return any(stamp_of(path) != expected for path in existing)
