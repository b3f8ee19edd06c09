"""On the cross-section: the paper's fits for y ≫ y*, and π(y) = K exp(−N S)."""

import numpy as np

from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    columns, _ = job.read("section")
    y, action, prefactor = (columns[name][columns["scenario"] == job.scenario] for name in ("y", "action", "prefactor"))
    mode = y[action.argmin()]

    tail = (y > 6 * mode) & (y < 15.1 * mode)
    c, d = np.polyfit(y[tail], action[tail], 1)
    slope, intercept = np.polyfit(y[tail], 1 / prefactor[tail], 1)
    a, b = 1 / slope, intercept / slope
    fits = {"scenario": job.scenario, "y": y[tail], "action": c * y[tail] + d, "prefactor": a / (b + y[tail])}
    job.write("fits", [fits], {"a": a, "b": b, "c": c, "d": d})

    densities = []
    for size in job.task["sizes"]:
        shown = (y >= 1 / size) & (y < 3.75 * mode)
        exponential = np.exp(-size * action[shown])
        values = {"y": y[shown], "density": prefactor[shown] * exponential, "exponential": exponential}
        densities.append({"scenario": job.scenario, "size": size, **values})
    job.write("densities", densities)


run(main)
