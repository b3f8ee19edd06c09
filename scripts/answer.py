"""Put one question to one method, by the steps that its command takes, and write a part of each of its tables."""

import math

from epiwkb.methods.core.averaging.stored import solved_in
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import Table
from epiwkb.questions.core.result import Findings
from epiwkb.storage.tables import Columns
from epiwkb.study.answering import at_work, posed, question_of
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
    question = question_of(job)
    with job.or_no_rows(*job.outputs):
        inputs = posed(job)
        if question.has_step("chain"):
            inputs["parts"] = job.parts(same=("size",))
        elif uncertainty := inputs.get("uncertainty"):
            uncertainty.solved.update(solved_in(job.parts() or ()))
        else:
            inputs["parts"] = job.parts()
        with at_work(job):
            found = question.answer(inputs)
        known = found.summary | job.labels()
        for table in question.tables:
            labels = {name: known[name] for name in table.labels}
            job.write(table.name, [labels | dict(rows_of(question, table, found))], found.summary, found.overlay)


run(main)
