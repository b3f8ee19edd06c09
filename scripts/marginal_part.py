"""Write one method's marginal at one size."""

from collections.abc import Callable

from job import Job
from optional import or_no_rows

from epiwkb.marginal import Marginal


def write_marginal(job: Job, compute: Callable[[], Marginal]) -> None:
    with or_no_rows(job, "marginal"):
        with job.timed():
            marginal = compute()
        job.write("marginal", [marginal.columns()], {"mean": marginal.mean, **marginal.health})
