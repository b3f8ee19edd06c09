"""How a rule hands its work to its script.

Every rule runs the shell line SCRIPT, with two params:

    command   python scripts/NAME.py input:KEY=PATH … output:KEY=PATH …
    task      one JSON object, which `study.job.Job` reads

The task holds all that the result depends on, apart from its inputs: the wildcards, the settings, a
digest of each scenario's model, and a digest of all the source that the job can run. Snakemake reruns
a job whose task has changed. It does not track the command, which is a function of `input`, so a
study may be moved.

The model is named by its digest, and read from results/provenance/. So its text never meets the shell.
"""

import json
import math
import shlex
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.interface import Cost
from epiwkb.methods.core.registry import modules_of, named
from epiwkb.storage.sources import source_digest
from epiwkb.study.plan import Study
from epiwkb.study.warm.starting import WARM_PYTHON

SCRIPT = (
    "({params.command} {params.task:q} || "
    "(status=$?; [ $status = 1 ] || echo Ended with status $status. 137 means killed, often for memory.; false))"
    " 2>&1 | tee {log:q}"
)
"""`shell:` starts faster than `script:`, and survives a space in the interpreter's path. The log gets all that a
script prints, and its status if it is killed."""

_NUMBERS = ("size", "replicate", "ensemble", "batch", "chain", "step")
"""The wildcards that a script gets as integers."""
_STARTING_MINUTES = 2
"""To start Python and compile."""


class Tasks:
    """With `warm`, jobs start as `study.warm` describes. One that a cluster runs must stay in its own allocation."""

    def __init__(self, study: Study, scripts: Path, warm: bool) -> None:
        self.study, self.scripts = study, scripts
        self.python = WARM_PYTHON if warm else (sys.executable,)

    def params(
        self,
        script: str,
        scenarios: Iterable[str] = (),
        dying: bool = False,
        modules: Iterable[str] = (),
        **values: Any,
    ) -> dict[str, Callable[..., str]]:
        """A rule's params.

        Args:
            script: Its path under scripts/, without the suffix.
            scenarios: Those that it reads. By default, the one in its wildcards.
            dying: Whether it takes their models for extinction.
            modules: Those under `epiwkb` that it loads by name, and that its imports therefore do not show.
            values: The rest of the task. Each may be a function of the wildcards.
        """
        path, scenarios, modules = self.scripts / f"{script}.py", list(scenarios), tuple(modules)

        def task(wildcards: Any) -> str:
            entries = {name: int(text) if name in _NUMBERS else text for name, text in wildcards.items()}
            entries |= {name: value(wildcards) if callable(value) else value for name, value in values.items()}
            subjects = {name: self.study.subject_id(name, dying) for name in scenarios or [wildcards.scenario]}
            return json.dumps(entries | {"subjects": subjects, "source": source_digest(path, modules)})

        def command(wildcards: Any, input: Any, output: Any) -> str:
            words = [*self.python, str(path)]
            for kind, files in (("input", input), ("output", output)):
                for name, paths in files.items():
                    words += [f"{kind}:{name}={each}" for each in ([paths] if isinstance(paths, str) else paths)]
            return shlex.join(words)

        return {"command": command, "task": task}

    def answering(self, script: str, question: Question, method: str, **values: Any) -> dict[str, Callable[..., str]]:
        """The params of a rule that puts `question` to `method`."""
        return self.params(
            script,
            modules=modules_of(question, method),
            method=method,
            settings=self.study.settings_read_by(question, named(method, question)),
            **values,
        )


def resources(cost: Cost | Callable[[Any], Cost]) -> dict[str, Callable[..., int]]:
    """What a submitted job asks for, from a cost or a function of the wildcards. Each retry doubles it."""

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return math.ceil((cost(wildcards) if callable(cost) else cost).megabytes) << (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        minutes = math.ceil((cost(wildcards) if callable(cost) else cost).seconds / 60)
        return (_STARTING_MINUTES + minutes) << (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime}
