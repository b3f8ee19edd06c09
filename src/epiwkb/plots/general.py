"""Figures for any model."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiwkb.plots.style import METHODS, draw_method, legend_above, panels, size_label

_LOWEST = 1e-10
_MOST_PANELS = 12


def distributions(marginals: pd.DataFrame) -> Figure:
    """Every method at each size, or at a dozen sizes spread over the study's."""
    sizes = sorted(marginals["size"].unique())
    sizes = sizes[:: math.ceil(len(sizes) / _MOST_PANELS)]
    columns = min(len(sizes), 2 if len(sizes) <= 4 else 3)
    rows = math.ceil(len(sizes) / columns)
    figure, axes = panels(rows, columns, 0.9 + 2.1 * rows)
    for panel, size in zip(axes, sizes, strict=False):
        _all_methods(panel, marginals[marginals["size"] == size])
        panel.set_title(size_label(size) if size > 1 else "")
    for unused in axes[len(sizes) :]:
        unused.remove()
    legend_above(figure, *axes[: len(sizes)])
    return figure


def _all_methods(axes: Axes, rows: pd.DataFrame) -> None:
    for method in METHODS:
        if len(own := rows[rows["method"] == method]):
            draw_method(axes, own, method)
    shown = rows.loc[rows["probability"] >= _LOWEST, "count"]
    margin = 0.02 * (shown.max() - shown.min() + 1)
    axes.set(xlabel=f"Count of {rows['species'].iloc[0]}", xlim=(shown.min() - margin, shown.max() + margin))
    axes.set(ylabel="Probability", yscale="log", ylim=(_LOWEST, 3 * rows["probability"].max()))
