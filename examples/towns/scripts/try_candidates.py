"""One batch of a Sobol sample of the fit's ranges. A row has a candidate's values, a class, and its median measures."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from design import BATCHES, read_design
from measures import MEASURES, measures_of, towns_of
from records import simulated
from scipy.stats import qmc

from epiwkb import read_table, write_table

RECORDS = 96


def main(reports: str, output: str) -> None:
    design, weeks, batch = read_design(), read_table(reports), int(Path(output).stem)
    towns = towns_of(weeks)
    sizes = towns[towns["half"] == "fitted"].groupby("group")["size"].median()
    with warnings.catch_warnings(action="ignore"):  # That a power of two is more even.
        points = qmc.Sobol(len(design.fit), seed=design.seed).random(design.candidates)
    points = qmc.scale(points, *np.transpose(list(design.fit.values())))

    rows = []
    for point in points[batch::BATCHES]:
        values = dict(zip(design.fit, point, strict=True))
        for group, size in sizes.items():
            records = simulated(design, "fitted", values, size, len(weeks) // len(towns), RECORDS)
            rows.append(values | {"group": group} | dict(measures_of(records, ["record"])[MEASURES].median()))
    write_table(pd.DataFrame(rows), output)


main(*sys.argv[1:])
