"""How far the distribution is from its Gaussian, against N, at several rates of immigration."""

from collections.abc import Iterator

import numpy as np
from job import Job, run

from epiwkb import gaussian
from epiwkb.accuracy import errors
from epiwkb.epidemiology.ladder import marginals
from epiwkb.errors import noted_warnings
from epiwkb.model.system import System
from epiwkb.tables import Columns


def rows(job: Job) -> Iterator[Columns]:
    sizes = np.geomspace(5e4, 5e6, job.task["points"]).round().astype(int).tolist()
    for factor in (1, 3, 10, 30):
        eta = factor * job.model().parameters["eta"]
        system = System(job.model().with_parameters({"eta": eta}), sizes[-1], [job.species])
        for current, marginal in marginals(system, job.species, sizes):
            with noted_warnings():  # That the Gaussian is poor is what is being measured.
                distance = errors(gaussian.marginal(current, job.species), marginal)["total_variation"]
            yield {"scenario": job.scenario, "eta": eta, "size": current.size, "distance_from_gaussian": distance}


run(lambda job: job.write("sweep", rows(job)))
