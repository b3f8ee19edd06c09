"""Figures for a model with seasons."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from epiwkb.methods.core.registry import named
from epiwkb.plots.style import BLUE, COLOURS, DASHES, MARKERS, legend_above, panels, plural, size_label

_BANDS = ((0.005, 0.995), (0.05, 0.95), (0.25, 0.75))
_LOWEST = 1e-9


def year(table: pd.DataFrame) -> Figure:
    """Quantiles against the phase, which is closed into a ring."""
    figure, (axes,) = panels(1, 1, 3.4, width=5.4)
    phases, laws = zip(*table.groupby("phase"), strict=True)
    times = np.r_[phases, table["period"].iloc[0]]

    def quantile(level: float) -> list[float]:
        return [np.interp(level, law["probability"].cumsum(), law["count"]) for law in (*laws, laws[0])]

    for depth, (low, high) in enumerate(_BANDS):
        shade = 0.15 + 0.1 * depth
        axes.fill_between(
            times, quantile(low), quantile(high), color=BLUE, alpha=shade, linewidth=0, label=f"{high - low:.0%}"
        )
    axes.plot(times, quantile(0.5), color="0.1", marker="o", markersize=2.5, label="Median")
    unit = plural(table.attrs["model"].get("time_unit", "time unit"))
    axes.set(xlabel=f"Time in the period ({unit})", ylabel=f"Count of {table['species'].iloc[0]}", xlim=times[[0, -1]])
    axes.set(ylim=(0, None), title=size_label(size) if (size := table["size"].iloc[0]) > 1 else "")
    legend_above(figure, axes)
    return figure


def bifurcations(table: pd.DataFrame) -> Figure:
    """Of the unstable orbits, only those of one period are shown. The others are many, and are found by chance."""
    figure, (axes,) = panels(1, 1, 3.6, width=5.4)
    shown = table[table["stable"] | (table["cycles"] == 1)]
    for (cycles, rows), colour, marker in zip(shown.groupby("cycles"), 2 * COLOURS, 2 * MARKERS, strict=False):
        for is_stable, own in rows.groupby("stable"):
            label = (f"{cycles} periods" if cycles != 1 else "1 period") + ("" if is_stable else ", unstable")
            look = {"color": colour, "markerfacecolor": colour if is_stable else "none", "markeredgewidth": 0.7}
            axes.semilogy(own["value"], own["count"], marker, markersize=3.4, label=label, **look)
    axes.set(xlabel=table["parameter"].iloc[0], ylabel=f"{table['species'].iloc[0]} at the start of each period")
    axes.set_xlim(left=0)
    legend_above(figure, axes, columns=4)
    return figure


def tails(marginals: pd.DataFrame) -> Figure:
    """At the largest size, each scenario by its most trusted method that reaches furthest."""
    figure, (axes,) = panels(1, 1, 3.6, width=5.4)
    rows = marginals[marginals["size"] == marginals["size"].max()]
    for (scenario, own), colour, dashes in zip(rows.groupby("scenario", sort=False), COLOURS, DASHES, strict=False):
        deepest = own.groupby("method")["probability"].min().clip(lower=_LOWEST / 1e3)
        method = max((named(name) for name in deepest.index), key=lambda m: (m.trust > 0, -deepest[m.name], m.trust))
        law = own[own["method"] == method.name]
        beyond = law["probability"][::-1].cumsum()[::-1].shift(-1)
        shown = beyond >= _LOWEST
        axes.semilogy(
            law["count"][shown], beyond[shown], color=colour, linestyle=dashes, label=f"{scenario} ({method.label})"
        )
    axes.set(xlabel=f"Threshold $M$, in {rows['species'].iloc[0]}", ylabel="Probability of being above $M$")
    axes.set(ylim=(_LOWEST, 2), title=size_label(size) if (size := rows["size"].iloc[0]) > 1 else "")
    legend_above(figure, axes, columns=2)
    return figure
