"""Tell whether a job's outputs were made by its present task, from the outputs alone.

Snakemake keeps that in `.snakemake/`, which a copy may lack, and which knows nothing of results that
were put back from elsewhere. So each output also carries a *stamp*: a digest of its job's task, and
one of the names and stamps of its inputs.
"""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from epiwkb.errors import EpiwkbError
from epiwkb.storage.files import digest

_MARK = "epiwkb stamp "


def stamp_for(task: str, inputs: Mapping[Path, str | None]) -> str:
    """From the task's JSON, and the stamp of each input."""
    return digest([task]) + digest(f"{path.as_posix()} {stamp}" for path, stamp in sorted(inputs.items()))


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


def rerun_stale_outputs(workflow: Any) -> None:
    """Have Snakemake rerun each job whose outputs do not carry the right stamp.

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
                if _is_stale(job, is_recorded=workflow.persistence.has_metadata):
                    dag.forcefiles.update(job.output)
        await decide(dag, *arguments, **keywords)

    DAG.update_needrun = update_needrun


def _is_stale(job: Any, is_recorded: Callable[[Any], bool]) -> bool:
    """Whether an output exists that this task did not make from these inputs. Notes go with their tables."""
    outputs = [path for path in map(Path, job.output) if path.suffix != ".txt" and path.exists()]
    if not outputs:
        return False
    inputs = list(map(Path, job.input))
    if all(path.exists() for path in inputs):
        expected = stamp_for(job.params.task, {path: stamp_of(path) for path in inputs})
    else:
        expected = digest([job.params.task])  # Intermediate files may be deleted, to save space.
    wrong = [path for path in outputs if not (stamp_of(path) or "").startswith(expected)]
    # A table that was damaged or overwritten in place is left for the job that reads it to name.
    return bool(wrong) and not (is_recorded(job) and all(map(_is_damaged_or_misnamed, wrong)))


def _is_damaged_or_misnamed(path: Path) -> bool:
    from epiwkb.storage.tables import read_metadata

    try:
        return path.suffix == ".parquet" and read_metadata(path).get("file") != path.as_posix()
    except EpiwkbError:
        return True
