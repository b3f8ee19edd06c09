"""The plot of one answer, from its table and its summary."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from epiwkb.plots.style import METHODS, draw_method, panels, size_label

Summary = dict[str, Any]


def distribution(table: pd.DataFrame, summary: Summary) -> Figure:
    figure, (linear, tails) = panels(1, 2, 2.9)
    method, peak = summary["method"], table["probability"].max()
    for axes, level in ((linear, 1e-4), (tails, 1e-12)):
        shown = table.loc[table["probability"] >= level * peak, "count"]
        draw_method(axes, table[table["count"].between(shown.min(), shown.max())], method, linewidth=1.3)
        axes.set(xlabel=f"Count of {summary['species']}", ylabel="Probability")
    linear.set(title=_title(summary), ylim=(0, None))
    tails.set(
        title="the same, with its tails",
        yscale="log",
        ylim=(max(1e-12 * peak, table["probability"].min()), None),
    )
    return figure


def _title(summary: Summary) -> str:
    parts = [METHODS[summary["method"]]["label"]] if "method" in summary else []
    return ", ".join(parts + ([size_label(summary["size"])] if summary["size"] > 1 else []))
