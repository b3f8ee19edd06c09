"""The power spectrum at several sizes, beside the linear-noise formula."""

from collections.abc import Iterator

from epiwkb.methods.gaussian import linear_noise
from epiwkb.methods.simulation.spectrum import peak, spectrum
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.storage.tables import Columns
from epiwkb.study.job import Job, run


def pieces(job: Job) -> Iterator[Columns]:
    species = job.model().index(job.species)
    for size in job.task["sizes"]:
        system, key = job.system(size), stream_key(job.task["seed"], "spectrum", job.scenario, size)
        frequencies, simulated = spectrum(system, species, job.task["runs"], key)
        for method, power in (
            ("simulation", simulated),
            ("gaussian", linear_noise.spectrum(system, species, frequencies)),
        ):
            labels = {"scenario": job.scenario, "size": size, "method": method}
            yield labels | {"frequency": frequencies, "power": power, "peak_frequency": peak(frequencies, power)}


run(lambda job: job.write("spectrum", pieces(job)))
