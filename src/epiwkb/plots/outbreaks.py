"""The final size or the peak of one outbreak, at the sizes of a study."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiwkb.methods.core.answers import Marginal
from epiwkb.plots.lines import draw_broken
from epiwkb.plots.style import COLOURS, DASHES, legend_above, panels, size_label

_NAMES = {"final-size": "Final size", "peak": "Peak"}
_LOWEST = 1e-12


def sizes(table: pd.DataFrame) -> Figure:
    """For each measure of a study, the law and its tail at up to six sizes, against the share of N."""
    measures, all_sizes = list(dict.fromkeys(table["measure"])), sorted(table["size"].unique())
    figure, axes = panels(len(measures), 2, 0.7 + 2.4 * len(measures))
    for measure, law, tail in zip(measures, axes[::2], axes[1::2], strict=True):
        for size, colour, dashes in zip(all_sizes[:: math.ceil(len(all_sizes) / 6)], COLOURS, DASHES, strict=False):
            if len(rows := table[(table["measure"] == measure) & (table["size"] == size)]):
                _density(law, rows, size, color=colour, linestyle=dashes)
                _tail(tail, rows, size, color=colour, linestyle=dashes, label=size_label(size))
        label = f"{_NAMES[measure]} of {table['species'].iloc[0]}" + (", over $N$" if all_sizes[-1] > 1 else "")
        law.set(xlabel=label, ylabel="Probability density", yscale="log", ylim=(1e-6, None), xlim=tail.get_xlim())
        tail.set(xlabel=label, ylabel="Probability of more")
    if all_sizes[-1] > 1:
        legend_above(figure, *axes)
    return figure


def _tail(axes: Axes, rows: pd.DataFrame, size: float, **look: Any) -> None:
    """In steps, as far as the rows are complete."""
    law = Marginal(rows["count"].to_numpy(), rows["probability"].to_numpy())
    thresholds = np.r_[law.counts[0] - 1, law.counts]
    tail = law.tail(thresholds)
    axes.plot(thresholds / size, np.where(tail >= _LOWEST, tail, np.nan), drawstyle="steps-post", **look)
    axes.set_yscale("log")


def _density(axes: Axes, rows: pd.DataFrame, size: float, **look: Any) -> None:
    """In bins that widen as the root of the count, so that a sample is smooth and the minor mode still shows."""
    counts = rows["count"].to_numpy()
    edges = counts[0] + np.unique(np.ceil((counts[-1] + 1 - counts[0]) * np.linspace(0, 1, 400) ** 2))
    density = np.histogram(counts, edges - 0.5, weights=rows["probability"])[0] / np.diff(edges) * size
    draw_broken(axes, (edges[:-1] + edges[1:] - 1) / (2 * size), np.where(density > 0, density, np.nan), look)
