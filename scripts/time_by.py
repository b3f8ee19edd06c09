"""One method's time to extinction at one size, and its quasi-stationary distribution."""

from epiwkb.questions import extinction
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    with job.or_no_rows("time", "survivors"):
        found = extinction.answer(extinction.pose(job.system(), job.species), job.method, job.settings, job.parts())
        labels = job.labels() | {"method": job.method}
        time, error = found.summary["log10_mean_time"], found.summary["relative_error"]
        row = {"log10_mean_time": time, "relative_error": error}
        job.write("time", [labels | row], found.summary)
        job.write("survivors", [labels | dict(found.columns)])


run(main)
