"""What a job gives to a question's steps, in place of what its command would read."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from epiwkb.common.clock import timed
from epiwkb.model.process.starts import started_from
from epiwkb.questions.core.declaration import SETTINGS, Question
from epiwkb.study.job import Job


def question_of(job: Job) -> Question:
    # Not by way of their table, so that adding a question makes no result stale.
    return importlib.import_module(f"epiwkb.questions.{job.task['question']}").QUESTION


def inputs_of(job: Job) -> dict[str, Any]:
    """All but the system. The scenario's `parameters` are in the model already, and only say which are known."""
    question = question_of(job)
    inputs: dict[str, Any] = job.task["inputs"] | {name: job.task[name] for name in question.inputs if name in job.task}
    inputs |= {name: getattr(job.settings, name) for name in SETTINGS & question.inputs.keys()}
    inputs |= {"model": job.model(), "settings": job.settings, "parts": None}
    return {"parameters": None} | inputs | {"species": job.task.get("species", job.species)}


def posed(job: Job) -> dict[str, Any]:
    """With the system and the problem, which are the same for every method, and so no part of a method's time."""
    question, inputs = question_of(job), inputs_of(job)
    inputs = question.centred(inputs | {"system": started_from(job.system(), inputs.get("start"))})
    if question.has_step("pose"):
        question.get("problem", inputs)
    return inputs


@contextmanager
def at_work(job: Job) -> Iterator[None]:
    # Without a limit no clock runs, so that no warning can depend on the machine's speed.
    limit = timed(job.settings.seconds) if job.settings.seconds else nullcontext()
    with job.timed(question_of(job).kind if job.method else None), limit:
        yield
