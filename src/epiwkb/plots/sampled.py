"""Draw a simulated distribution: a line where it is well sampled, and bins with error bars elsewhere.

Far out, most counts were never seen and have no row. The rows alone therefore lie above the true
curve. A bin's mean counts the unseen ones as zero, and is unbiased.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epiwkb.common.arrays import Floats
from epiwkb.plots.lines import DOT, draw_broken

_WELL_SAMPLED = 0.1
"""The relative standard error up to which a count is drawn by itself: about the line's own width."""
_DEEP = 1e-9
"""A sample that spans more is drawn over more decades, where its line covers three times the error."""
_BINS = 36
"""Across the whole range that was seen. More would crowd the markers of a narrow panel."""


def on_lattice(rows: pd.DataFrame) -> Floats:
    """Rows of count, probability and standard error, at every possible count in the range. The unseen are zero."""
    counts = rows["count"].to_numpy(np.int64)
    step = max(1, int(np.gcd.reduce(np.diff(counts))))
    values = np.zeros((2, (counts[-1] - counts[0]) // step + 1))
    values[:, (counts - counts[0]) // step] = rows[["probability", "stderr"]].to_numpy().T
    return np.vstack([counts[0] + step * np.arange(values.shape[1]), values])


def binned(columns: Floats, width: int, ends_in_tail: bool) -> Floats:
    """The mean of `columns` (count, probability, standard error) over each `width` counts in turn.

    One excursion passes every count of a bin, so their errors are strongly correlated. Their mean is
    the bin's standard error if they are wholly so, and a bound on it otherwise.
    """
    starts = np.arange(0, columns.shape[1], width)
    if not len(starts):
        return columns
    sizes = np.diff(np.r_[starts, columns.shape[1]])
    means = np.add.reduceat(columns, starts, axis=1) / sizes
    if ends_in_tail and sizes[-1] < width:
        # The last bin stops at a count that was seen, so it is filled up with unseen ones.
        step = (columns[0, -1] - columns[0, 0]) / max(1, columns.shape[1] - 1)
        means[0, -1] += step * (width - sizes[-1]) / 2
        means[1:, -1] *= sizes[-1] / width
    return means


def draw_sampled(axes: Axes, rows: pd.DataFrame, look: dict[str, Any]) -> None:
    """A line, and where its error passes `_WELL_SAMPLED`, bins."""
    columns = counts, probability, stderr = on_lattice(rows)
    width, mode = -(-len(counts) // _BINS), int(np.argmax(probability))
    is_deep = probability[probability > 0].min() < _DEEP * probability.max()
    well_sampled, on_line = stderr < _WELL_SAMPLED * (3 if is_deep else 1) * probability, np.zeros(len(counts), bool)
    # Bins run outwards from the mode, and the line covers those that are well sampled throughout.
    sides = np.arange(mode, len(counts)), np.arange(mode, -1, -1)[1:]
    for side in sides:
        starts = np.arange(0, len(side), width)
        on_line[side] = np.repeat(np.logical_and.reduceat(well_sampled[side], starts), width)[: len(side)]
    draw_broken(axes, counts, np.where(on_line, probability, np.nan), look)
    for side in sides:
        if len(poor := side[~on_line[side]]):
            # There is nothing below zero to fill a bin with.
            bins = binned(columns[:, poor], width, ends_in_tail=counts[poor[-1]] >= width)
            _draw_bars(axes, bins, DOT | {"color": look["color"]})


def draw_points(axes: Axes, rows: pd.DataFrame, every: int, look: dict[str, Any]) -> None:
    """A marker with its error bar at each of the first four counts, and then for each bin of `every`."""
    columns = on_lattice(rows)
    low = columns[0] < 4
    _draw_bars(axes, np.c_[columns[:, low], binned(columns[:, ~low], every, ends_in_tail=True)], look)


def _draw_bars(axes: Axes, columns: Floats, look: dict[str, Any]) -> None:
    counts, probability, stderr = columns[:, columns[1] > 0]
    axes.errorbar(counts, probability, stderr, **{"markeredgewidth": 0, **look, "linestyle": "none", "elinewidth": 0.7})
