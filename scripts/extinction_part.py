"""Write one method's time to extinction at one size, and its quasi-stationary distribution."""

import math
from collections.abc import Callable

from job import Job
from optional import or_no_rows

from epiwkb.marginal import Extinction
from epiwkb.methods import prepare_extinction
from epiwkb.model.system import System


def write_extinction(job: Job, method: str, compute: Callable[[System, list[int]], Extinction]) -> None:
    with or_no_rows(job, "time", "survivors"):
        found = compute(*prepare_extinction(method, job.system(), job.species))
        species = job.model().species[job.species]
        labels = {"scenario": job.scenario, "size": job.task["size"], "species": species, "method": method}
        error = math.nan if found.relative_error is None else found.relative_error
        job.write("time", [labels | {"log10_mean_time": found.log_mean_time / math.log(10), "relative_error": error}])
        job.write("survivors", [labels | found.survivors.columns()])
