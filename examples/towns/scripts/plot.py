"""The data beside the models. The lines and the classes' medians are for the held-out half."""

import math
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from design import MODELS
from matplotlib.figure import Figure
from style import BLUE, DOTS, GREEN, RED, legend_above, panels

from epiwkb import read_table

LOOKS: dict[str, dict[str, Any]] = {
    model: {"label": entry.label, "color": colour, "linestyle": dashes}
    for (model, entry), colour, dashes in zip(MODELS.items(), (GREEN, BLUE, RED), (":", "--", "-"), strict=True)
}
TOWNS: dict[str, Any] = DOTS | {"color": "0.7", "markersize": 2.2, "label": "Each town"}
CLASSES: dict[str, Any] = DOTS | {"color": "0.1", "markersize": 5, "label": "Median of those held out", "zorder": 3}
ACROSS = 3
"""Panels."""


def against_size(towns: pd.DataFrame, comparison: pd.DataFrame, measure: str, **axis: Any) -> Figure:
    figure, (axes,) = panels(1, 1, 4.2)
    rows = comparison[comparison["measure"] == measure].sort_values("size")
    data = rows[rows["source"] == "data"]
    axes.plot(towns["size"], towns[measure], **TOWNS)
    axes.plot(data["size"], data["median"], **CLASSES)
    for model, look in LOOKS.items():
        own = rows[rows["source"] == model]
        axes.plot(own["size"], own["median"], **look)
        axes.fill_between(own["size"], own["low"], own["high"], color=look["color"], alpha=0.15, linewidth=0)
    axes.set(xscale="log", xlabel="Population", **axis)
    legend_above(figure, axes, columns=3)
    return figure


def distributions(comparison: pd.DataFrame, tails: pd.DataFrame) -> Figure:
    classes = comparison[comparison["source"] == "data"].groupby("group").first()
    down = math.ceil(len(classes) / ACROSS)
    figure, grid = panels(down, ACROSS, 0.6 + 2 * down, sharex=True, sharey=True)
    for axes, (group, row) in zip(grid, classes.iterrows(), strict=False):
        for source, look in {"data": {"label": "Data", "color": "0.1", "linewidth": 2}, **LOOKS}.items():
            own = tails[(tails["group"] == group) & (tails["source"] == source) & (tails["share"] > 0)]
            axes.plot(own["rate"], own["share"], **look)
        towns = f"{row['towns']} town{'s' * (row['towns'] > 1)}"
        size = float(f"{row['size']:.2g}")
        axes.set_title(f"N = {size:,.0f}, {towns}")
        axes.set(xscale="log", yscale="log", xlim=(1, 5e3), ylim=(1e-4, 1.3))
    for axes in grid[len(classes) :]:
        axes.set_visible(False)
    figure.supxlabel("Reports in a week, for 100,000 people", fontsize="medium")
    figure.supylabel("Share of weeks with so many or more", fontsize="medium")
    legend_above(figure, grid[0])
    return figure


def main(tables: list[str], outputs: list[str]) -> None:
    towns, comparison, tails = map(read_table, tables)
    comparison = comparison[comparison["half"] == "held out"]
    figures = {
        "empty_weeks": against_size(towns, comparison, "empty", ylabel="Share of weeks with no report"),
        "worst_week": against_size(
            towns, comparison, "worst", ylabel="Reports in the worst week, for 100,000 people", yscale="log"
        ),
        "distributions": distributions(comparison, tails),
    }
    for output in outputs:
        figures[Path(output).stem].savefig(output)


main(sys.argv[1:4], sys.argv[4:])
