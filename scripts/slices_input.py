"""Join batches of slices into one landscape."""

import numpy as np
from job import Job

from epiwkb.wkb.landscape import Landscape


def read_landscape(job: Job) -> Landscape | None:
    """None for a one-dimensional model, which has no slices."""
    batches = list(job.each("slices"))
    if not batches:
        return None
    columns = {name: np.concatenate([batch[name] for batch, _ in batches]) for name in batches[0][0]}
    job.cpu_seconds += sum(metadata["cpu_seconds"] for _, metadata in batches)
    return Landscape.from_table(columns, batches[0][1]["details"])
