"""The WKB density of both species at one size, and a few rays spread across it."""

import numpy as np

from epiwkb.methods.wkb import plane
from epiwkb.methods.wkb.rays import LAUNCHES, Rays
from epiwkb.questions.core.problems import about
from epiwkb.study.job import Job, run

DEPTH = 26


def main(job: Job) -> None:
    with job.or_no_rows("density", "rays"):
        write(job)


def write(job: Job) -> None:
    rays = Rays.from_table(job.read("rays"))
    system = about(job.system(), job.species).system
    system = system.arranged(*map(system.model.species.index, rays.coverage.axes))
    surface = plane.surface(system, rays.landscape(), depth=DEPTH)
    i, j = np.nonzero(np.isfinite(surface.log_density))
    log_probability = surface.normalised()[i, j]
    density = {"x": surface.nodes[0][i], "y": surface.nodes[1][j], "log10_probability": log_probability / np.log(10)}
    x, y = (system.model.species[species] for species in system.free)
    job.write("density", [{"scenario": job.scenario, **density}], {"x": x, "y": y, "size": system.size})

    # Two rays from the fixed point, and of the inserted ones those that start nearest to even steps in N S.
    columns, _ = rays.to_table()
    numbers, first_rows = np.unique(columns["ray"], return_index=True)
    starts = system.size * columns["action"][first_rows]
    chosen = {0, LAUNCHES // 2} | {numbers[np.abs(starts - level).argmin()] for level in range(4, DEPTH - 4, 2)}
    rows = np.isin(columns["ray"], list(chosen))
    counts = {name: system.size * columns[name][rows] for name in ("x", "y")}
    job.write("rays", [{"scenario": job.scenario, "ray": columns["ray"][rows], **counts}])


run(main)
