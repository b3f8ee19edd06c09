"""Switches between attractors."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from epiwkb.methods.core.registry import methods_for
from epiwkb.plots.style import BLUE, COLOURS, DASHES, RED, in_years, legend_above, panels, plural, size_label

_MOST_SWITCHES, _MOST_SPECIES = 3, 3


def paths(table: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    """A column for each of the first few switches, and a row for each of the species that move most."""
    ways = list(table.groupby(["from", "to"]))[:_MOST_SWITCHES]
    spans = (table.iloc[:, 3:].max() / table.iloc[:, 3:].min()).sort_values(ascending=False)[:_MOST_SPECIES]
    figure, axes = panels(len(spans), max(len(ways), 1), 0.8 + 1.6 * len(spans), sharex="col", sharey="row")
    grid = np.array(axes, object).reshape(len(spans), -1)
    scale, unit = in_years(summary["time_unit"]) if table["time"].max() > 1000 else (1.0, summary["time_unit"])
    grid[0, 0].set_title("No optimal path was found")
    for column, ((source, target), rows) in zip(grid.T, ways, strict=False):
        for panel, name in zip(column, spans.index, strict=True):
            panel.plot(rows["time"] / scale, rows[name], color=BLUE, linewidth=0.9)
            panel.set(ylabel=name if panel in grid[:, 0] else "", yscale="log" if spans[name] > 30 else "linear")
        column[0].set_title(f"From state {source}, to where it tips into {target}")
        column[-1].set_xlabel(f"Time ({plural(unit)})")
    return figure


def times(table: pd.DataFrame) -> Figure:
    """Each method's times against N, and a line of WKB's slope through the middle of the best of them."""
    figure, (axes,) = panels(1, 1, 3.8, width=5.4)
    scale, unit = in_years(table.attrs["model"].get("time_unit", "time unit"))
    for ((source, target), rows), colour, dashes in zip(table.groupby(["from", "to"]), COLOURS, DASHES, strict=False):
        rows = rows.assign(log=rows["log10_mean_time"] - math.log10(scale))
        for method in methods_for("switching"):
            if len(own := rows[rows["method"] == method.name].dropna(subset="log")):
                look: dict[str, Any] = {
                    "color": colour,
                    "marker": method.marker,
                    "linestyle": "none",
                    "elinewidth": 0.8,
                }
                label = f"{source} to {target}, {method.label.lower()}"
                axes.errorbar(own["size"], own["log"], own["relative_error"] / math.log(10), label=label, **look)
        known = rows.dropna(subset=["log", "action"])
        if known["size"].nunique() > 1:
            action, ends = known["action"].iloc[-1], known["size"].agg(["min", "max"])
            line = known["log"].mean() + action / math.log(10) * (ends - known["size"].mean())
            axes.plot(ends, line, color=colour, linestyle=dashes, linewidth=1, label=f"WKB's slope, {action:.3g}")
    axes.set(xlabel="System size, $N$", ylabel=rf"$\log_{{10}}$ of the mean time ({plural(unit)})")
    legend_above(figure, axes, columns=2)
    return figure


def runs(series: pd.DataFrame, passages: pd.DataFrame) -> Figure:
    """One run through a switch, and then many, each moved in time so that it crosses the saddle at 0."""
    figure, (one, many) = panels(2, 1, 5.4)
    scale, unit = in_years(series.attrs["model"].get("time_unit", "time unit"))
    one.plot(series["time"] / scale, series["count"], color="0.6", linewidth=0.6)
    strobed = series[series["is_strobed"]]
    if len(strobed) < len(series):
        one.plot(strobed["time"] / scale, strobed["count"], "o", color=BLUE, markersize=2.8, label="Once a cycle")
    size = series["size"].iloc[0]
    one.set(title="(a) A run that switches" + f", {size_label(size)}" * int(size > 1), ylabel=series["species"].iloc[0])

    simulated, optimal = passages[passages["run"] >= 0], passages[passages["run"] < 0]
    for _, run in simulated.groupby("run"):
        many.plot(run["time"] / scale, run["progress"], color="0.8", linewidth=0.5)
    mean = simulated.groupby("time")["progress"].mean()
    many.plot(mean.index / scale, mean, color=BLUE, label=f"Mean of {simulated['run'].nunique()} switches")
    many.plot(optimal["time"] / scale, optimal["progress"], color=RED, linestyle="--", label="Optimal path")
    many.set(title="(b) The way to the saddle, and on", ylabel="Share of the way")
    for axes in (one, many):
        axes.set_xlabel(f"Time ({plural(unit)})")
        axes.margins(x=0)
    legend_above(figure, one, many)
    return figure
