"""Run one chain of a fit, for the job that pools them."""

from epiwkb.errors import noted_warnings
from epiwkb.study.answering import at_work, posed, question_of
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    with noted_warnings():  # The job that pools them gives every warning.
        inputs = posed(job) | {"index": job.task["chain"]}
        with at_work(job):
            columns, health = question_of(job).take("chain", inputs)
    job.write("chain", [columns], health)


run(main)
