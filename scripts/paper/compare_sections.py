"""The distribution of infectives given n = N x*, by simulation, WKB and the Gaussian."""

import numpy as np

from epiwkb.methods.wkb.rays import Rays
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    size, rays = job.task["size"], Rays.from_table(job.read("rays"))
    simulated, _ = job.read("simulated")
    (x, y), curvature = rays.coverage.centre, rays.coverage.curvature[1][1]
    counts = np.arange(int(size * rays.coverage.region[1][1]))
    wkb = np.exp(rays.landscape(np.array([x]), counts[1:] / size).log_density(size)[0])
    gaussian = np.exp(-size * curvature * (counts / size - y) ** 2 / 2) * np.sqrt(curvature / (2 * np.pi * size))
    sections = {
        "simulation": (simulated["count"], simulated["probability"], simulated["stderr"]),
        "wkb": (counts[1:][wkb > 0], wkb[wkb > 0] / np.nansum(wkb), np.nan),
        "gaussian": (counts[gaussian > 0], gaussian[gaussian > 0], np.nan),
    }
    labels = {"scenario": job.scenario, "size": size}
    job.write(
        "sections",
        [labels | {"method": name, "count": m, "probability": p, "stderr": e} for name, (m, p, e) in sections.items()],
    )


run(main)
