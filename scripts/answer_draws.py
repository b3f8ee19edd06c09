"""Answer a question at one batch of the first values of its uncertain parameters, for the job that averages them."""

from contextlib import suppress
from dataclasses import replace

from epiwkb.errors import Inapplicable, noted_warnings
from epiwkb.methods.core.averaging.stored import BatchSolved, Solved, as_part
from epiwkb.study.answering import at_work, posed, question_of
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    solved: Solved = {}
    # The job that averages gives every warning, and meets any refusal again.
    with noted_warnings(), suppress(Inapplicable):
        inputs = posed(job)
        batch = slice(job.task["batch"], None, job.task["batches"])
        inputs["problem"] = replace(inputs["problem"], uncertainty=replace(inputs["uncertainty"], batch=batch))
        with at_work(job):
            try:
                question_of(job).answer(inputs)
            except BatchSolved as done:
                solved = done.solved
    columns, details = as_part(solved)
    job.write("nodes", [columns], details)


run(main)
