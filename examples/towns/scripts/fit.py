"""Least squares on the fitted half, through a surrogate. The table has `name, value`.

A class's misfits, each over its aim, are

    (model's share of empty weeks − data's) / 0.05,      ln(model's worst week / data's) / ln 1.3,

and the same for the mean, which keeps the fit from buying larger peaks with cases that never were. Simulated medians
are noisy, so each misfit is replaced by the quadratic in the values that is nearest to it over the candidates.
"""

import math
import sys

import numpy as np
import pandas as pd
from design import read_design
from measures import AIM_FOR_EMPTY, AIM_FOR_RATIO, MEASURES, towns_of
from scipy.optimize import least_squares

from epiwkb import read_table, write_table

SMALLEST = 1e-3
"""Reports for 100,000 people. It keeps a logarithm finite where the median record has none."""


def scaled(measures: pd.DataFrame) -> pd.DataFrame:
    ratios = measures[["worst", "mean"]].clip(lower=SMALLEST).apply(np.log) / math.log1p(AIM_FOR_RATIO)
    return ratios.assign(empty=measures["empty"] / AIM_FOR_EMPTY)


def monomials(points: np.ndarray) -> np.ndarray:
    """1, x_i and x_i x_j, with a row for each point."""
    linear = np.c_[np.ones(len(points)), points]
    first, second = np.triu_indices(linear.shape[1])
    return linear[:, first] * linear[:, second]


def main(reports: str, batches: list[str], output: str) -> None:
    ranges, towns = read_design().fit, towns_of(read_table(reports))
    names, (low, high) = list(ranges), np.transpose(list(ranges.values()))
    data = towns[towns["half"] == "fitted"].groupby("group")[MEASURES].median()
    tried = pd.DataFrame(pd.concat([read_table(path) for path in batches])).set_index([*names, "group"])
    misfits = scaled(tried).sub(scaled(data), level="group").unstack("group")

    points = (misfits.index.to_frame().to_numpy() - low) / (high - low)
    surrogate = np.linalg.lstsq(monomials(points), misfits.to_numpy())[0]
    nearest = points[np.argmin(np.square(misfits.to_numpy()).sum(axis=1))]
    best = least_squares(lambda point: (monomials(point[None]) @ surrogate)[0], nearest, bounds=(0, 1))
    for name in np.array(names)[best.active_mask != 0]:
        print(f"Warning: config.yaml, fit.{name}: the best value is at an end of this range, so it is not settled.")
    table = pd.DataFrame({"name": names, "value": low + best.x * (high - low)})
    table.attrs["sum_of_squares"] = 2 * best.cost
    write_table(table, output)


main(sys.argv[1], sys.argv[2:-1], sys.argv[-1])
