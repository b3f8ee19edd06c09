"""Answer a question at one value of a sweep."""

from epiwkb.questions.sweeps.axis import axis_of
from epiwkb.questions.sweeps.points import point_at
from epiwkb.study.answering import at_work, inputs_of, question_of
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    inputs = inputs_of(job)
    axis = axis_of(job.model(), inputs | {"size": None})
    with at_work(job):
        point = point_at(question_of(job), inputs, axis, axis.values[job.task["step"]])
    job.write("point", [{"value": [point.value]}], point._asdict())


run(main)
