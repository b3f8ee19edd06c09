"""The power spectrum at several sizes, beside the linear-noise formula."""

from collections.abc import Iterator

from job import Job, run

from epiwkb import gaussian
from epiwkb.simulation.spectrum import peak, spectrum
from epiwkb.simulation.streams import stream_key
from epiwkb.tables import Columns


def pieces(job: Job) -> Iterator[Columns]:
    for size in job.task["sizes"]:
        system, key = job.system(size), stream_key(job.task["seed"], "spectrum", job.scenario, size)
        frequencies, simulated = spectrum(system, job.species, job.task["runs"], key)
        for method, power in (
            ("simulation", simulated),
            ("gaussian", gaussian.spectrum(system, job.species, frequencies)),
        ):
            labels = {"scenario": job.scenario, "size": size, "method": method}
            yield labels | {"frequency": frequencies, "power": power, "peak_frequency": peak(frequencies, power)}


run(lambda job: job.write("spectrum", pieces(job)))
