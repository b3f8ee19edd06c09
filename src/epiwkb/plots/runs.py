"""Simulated runs: each of a few, or a fan of many."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from epiwkb.plots.style import BLUE, COLOURS, in_years, legend_above, panels, plural, population, whole_numbers
from epiwkb.reports.report import over_all_groups

_MOST_SPECIES = 6
_OVER_THE_FAN = 3
"""Runs, to show how one differs from the median."""
_BANDS = {"90% of runs": (0.05, 0.2), "50% of runs": (0.25, 0.35)}
"""The lower quantile and the opacity of each."""


def runs(table: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    """A panel for each of the first few species, over all groups."""
    every_name, count = (
        over_all_groups(summary, [name for name in table.columns[2:] if name in summary["final_mean"]]),
        summary["runs"],
    )
    names = every_name[:_MOST_SPECIES]
    figure, axes = panels(len(names), 1, 1.2 + 1.2 * len(names), sharex=True)
    scale, unit = in_years(summary["time_unit"]) if summary["until"] > 1000 else (1.0, summary["time_unit"])
    times, is_fan = table["time"].to_numpy()[: len(table) // count] / scale, count > len(COLOURS)
    for panel, name in zip(axes, names, strict=True):
        values = table[name].to_numpy().reshape(count, -1)
        if is_fan:
            for label, (level, alpha) in _BANDS.items():
                low, high = np.quantile(values, (level, 1 - level), axis=0)
                panel.fill_between(times, low, high, color=BLUE, alpha=alpha, linewidth=0, label=label)
            panel.plot(times, np.median(values, axis=0), color=BLUE, linewidth=1.5, label="Median")
            lines = panel.plot(times, values[:_OVER_THE_FAN].T, color="0.2", linewidth=0.5)
            lines[0].set_label(f"The first {_OVER_THE_FAN} runs")
        else:
            for colour, run in zip(COLOURS, values, strict=False):
                panel.plot(times, run, color=colour, linewidth=0.7)
        panel.set_ylabel(name)
        panel.margins(x=0)
        if values.dtype.kind == "i":
            whole_numbers(panel.yaxis)
        if panel is axes[-1] or panel.figure is not figure:
            panel.set_xlabel(f"Time ({plural(unit)})")
    left_out = f"; the first {len(names)} of {len(every_name)} species" if len(names) < len(every_name) else ""
    axes[0].set_title(("One run" if count == 1 else f"{count:,} runs") + population(summary) + left_out)
    if is_fan:
        legend_above(figure, axes[0])
    return figure
