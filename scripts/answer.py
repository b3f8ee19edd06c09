"""Put one question to one method, by the steps that its command takes, and write a part of each of its tables."""

import importlib
import math
from contextlib import nullcontext
from typing import Any

from epiwkb.common.clock import timed
from epiwkb.model.process.starts import started_from
from epiwkb.questions.core.declaration import SETTINGS, Question
from epiwkb.questions.core.in_study import Table
from epiwkb.questions.core.result import Findings
from epiwkb.storage.tables import Columns
from epiwkb.study.job import Job, run


def rows_of(question: Question, table: Table, found: Findings) -> Columns:
    if table.rows:
        return question.take(table.rows, {"summary": found.summary})
    if table.headlines:
        return {
            key: math.nan if found.summary.get(key) is None else float(found.summary[key]) for key in table.headlines
        }
    return found.columns


def main(job: Job) -> None:
    # Not by way of their table, so that adding a question makes no result stale.
    question: Question = importlib.import_module(f"epiwkb.questions.{job.task['question']}").QUESTION
    inputs: dict[str, Any] = job.task["inputs"] | {name: job.task[name] for name in question.inputs if name in job.task}
    system = started_from(job.system(), inputs.get("start"))
    with job.or_no_rows(*job.outputs):
        inputs |= {name: getattr(job.settings, name) for name in SETTINGS & question.inputs.keys()}
        inputs |= {"model": system.model, "parameters": None}
        inputs |= {"system": system, "species": job.species, "settings": job.settings, "parts": job.parts()}
        if question.has_step("pose"):
            question.get("problem", inputs)  # It is the same for every method, so it is no part of a method's time.
        # Without a limit no clock runs, so that no warning can depend on the machine's speed.
        limit = timed(job.settings.seconds) if job.settings.seconds else nullcontext()
        with job.timed(question.kind if job.method else None), limit:
            found = question.answer(inputs)
        known = found.summary | job.labels()
        for table in question.tables:
            labels = {name: known[name] for name in table.labels}
            job.write(table.name, [labels | dict(rows_of(question, table, found))], found.summary, found.overlay)


run(main)
