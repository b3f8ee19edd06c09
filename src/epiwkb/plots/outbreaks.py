"""The final size or the peak of one outbreak."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiwkb.errors import EpiwkbError
from epiwkb.methods.core.registry import named
from epiwkb.plots.style import BLUE, COLOURS, DASHES, RED, draw_method, legend_above, panels, size_label

_NAMES = {"final-size": "Final size", "peak": "Peak"}
_LOWEST = 1e-12
_VISIBLE = 1e-4
"""Of a mode's height, on a linear scale."""
_FEW = 40
"""So many counts are each given a marker."""


def one(table: pd.DataFrame, summary: dict[str, Any], title: str) -> Figure:
    """Each mode on a scale of its own, and below them the tail over the whole range."""
    line, label = summary["major_above"], f"{_NAMES[summary['measure']]} of {summary['species']}"
    modes = (
        {"": table} if line is None else {"Minor": table[table["count"] <= line], "Major": table[table["count"] > line]}
    )
    modes = {name: rows for name, rows in modes.items() if len(rows)}
    if not modes:
        raise EpiwkbError(f"every outbreak passes {summary['above']}, so there is nothing to plot. Raise --above.")
    figure = Figure(figsize=(6.9, 5.2), layout="constrained")
    axes = figure.subplot_mosaic([list(modes), ["tail"] * len(modes)])
    for name, rows in modes.items():
        _mode(axes[name], rows, summary["method"])
        share = f"{name} outbreaks, probability {rows['probability'].sum():.3g}" if name else ""
        axes[name].set(title=share, xlabel=label, ylabel="Probability")

    tail = axes["tail"]
    lowest = _LOWEST if not summary.get("probability_above") else min(_LOWEST, summary["probability_above"] / 100)
    is_cut_short = summary["mean"] is None
    _tail(tail, table, 1, lowest, rest=max(1 - table["probability"].sum(), 0) if is_cut_short else 0, color=BLUE)
    if line is not None:
        tail.axvline(line, color="0.5", linestyle=":", label=f"Major is over {line:,}")
    if chance := summary.get("probability_above"):
        point = f"More than {summary['above']:,}: {chance:.3g}"
        tail.plot(summary["above"], chance, "o", color=RED, label=point)
    tail.set(title=title, xlabel=f"{label}, $M$", ylabel="Probability of more than $M$")
    if tail.get_legend_handles_labels()[0]:
        tail.legend(loc="lower left", frameon=True, framealpha=1, edgecolor="none")
    return figure


def sizes(table: pd.DataFrame) -> Figure:
    """For each measure of a study, the law and its tail at up to six sizes, against the share of N."""
    measures, all_sizes = list(dict.fromkeys(table["measure"])), sorted(table["size"].unique())
    figure, axes = panels(len(measures), 2, 0.7 + 2.4 * len(measures))
    for measure, law, tail in zip(measures, axes[::2], axes[1::2], strict=True):
        for size, colour, dashes in zip(all_sizes[:: math.ceil(len(all_sizes) / 6)], COLOURS, DASHES, strict=False):
            if len(rows := table[(table["measure"] == measure) & (table["size"] == size)]):
                _density(law, rows, size, color=colour, linestyle=dashes)
                _tail(tail, rows, size, _LOWEST, color=colour, linestyle=dashes, label=size_label(size))
        label = f"{_NAMES[measure]} of {table['species'].iloc[0]}" + (", over $N$" if all_sizes[-1] > 1 else "")
        law.set(xlabel=label, ylabel="Probability density", yscale="log", ylim=(1e-6, None), xlim=tail.get_xlim())
        tail.set(xlabel=label, ylabel="Probability of more")
    if all_sizes[-1] > 1:
        legend_above(figure, *axes)
    return figure


def _mode(axes: Axes, rows: pd.DataFrame, method: str) -> None:
    shown = rows.loc[rows["probability"] >= _VISIBLE * rows["probability"].max(), "count"]
    rows = rows[rows["count"].between(shown.min(), shown.max())]
    markers = {"marker": "o", "markersize": 2.6} if shown.max() - shown.min() < _FEW else {}
    draw_method(axes, rows, named(method, "outbreak"), linewidth=1.3, linestyle="-", color=BLUE, **markers)
    axes.set_ylim(0, None)
    axes.locator_params("x", integer=True, nbins=5)
    axes.ticklabel_format(axis="both" if rows["probability"].max() > _VISIBLE else "x", style="plain", useOffset=False)
    if len(rows) == 1:
        axes.set_xlim(shown.min() - 2, shown.max() + 2)


def _tail(axes: Axes, rows: pd.DataFrame, size: float, lowest: float, rest: float = 0, **look: Any) -> None:
    """In steps, since the tail is flat between one row and the next. `rest` lies past the last row."""
    counts, beyond = rows["count"].to_numpy(), np.r_[np.cumsum(rows["probability"].to_numpy()[:0:-1])[::-1], 0]
    beyond += rest
    last = np.count_nonzero(beyond >= lowest)
    axes.plot(
        np.r_[counts[0] - 1, counts[: last + 1]] / size, np.r_[1, beyond[: last + 1]], drawstyle="steps-post", **look
    )
    bottom = max(lowest, beyond[:last].min(initial=1) / 3)
    axes.set(yscale="log", ylim=(min(bottom, axes.get_ylim()[0]) if len(axes.lines) > 1 else bottom, 2))


def _density(axes: Axes, rows: pd.DataFrame, size: float, **look: Any) -> None:
    """In bins that widen as the root of the count, so that a sample is smooth and the minor mode still shows."""
    counts = rows["count"].to_numpy()
    edges = counts[0] + np.unique(np.ceil((counts[-1] + 1 - counts[0]) * np.linspace(0, 1, 400) ** 2))
    density = np.histogram(counts, edges - 0.5, weights=rows["probability"])[0] / np.diff(edges) * size
    axes.plot((edges[:-1] + edges[1:] - 1) / (2 * size), np.where(density > 0, density, np.nan), **look)
