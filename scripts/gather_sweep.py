"""Tabulate the values of a sweep, and search between them for where its target is passed."""

from epiwkb.questions.sweeps.axis import axis_of
from epiwkb.questions.sweeps.points import Point
from epiwkb.questions.sweeps.sweep import findings_of
from epiwkb.study.answering import at_work, inputs_of, question_of
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    inputs = inputs_of(job)
    axis = axis_of(job.model(), inputs | {"size": None})
    points = [Point.from_json(**details) for _, details in job.parts() or ()]
    with job.or_no_rows("sweep"):
        with at_work(job):
            found = findings_of(question_of(job), inputs, axis, points)
        labels = job.labels() | {name: job.task[name] for name in job.task["labels"]}
        if axis.input == "size":
            del labels["size"]
        names = {"label": job.model().labels.get(job.species)}
        job.write("sweep", [labels | dict(found.columns)], found.summary, {**found.overlay, **names})


run(main)
