"""Write one method's marginal at one size."""

from collections.abc import Callable

import numpy as np
from job import Job

from epiwkb.errors import Inapplicable, warn
from epiwkb.marginal import Marginal


def write_marginal(job: Job, compute: Callable[[], Marginal]) -> None:
    """A method that the config did not name may decline: it leaves no rows, and a note that says why."""
    try:
        with job.timed():
            marginal = compute()
    except Inapplicable as error:
        if not job.task.get("optional"):
            raise
        warn(f"no answer. {error}")
        marginal = Marginal(np.zeros(0, int), np.zeros(0))
    job.write("marginal", [marginal.columns()], marginal.health)
