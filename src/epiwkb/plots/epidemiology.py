"""Risk, fade-out and extinction."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from epiwkb.methods.core.registry import methods_for, named
from epiwkb.plots.laws import in_odds
from epiwkb.plots.style import (
    BLUE,
    COLOURS,
    MARKERS,
    RED,
    draw_method,
    in_years,
    legend_above,
    look_of,
    panels,
    plural,
    size_label,
)  # fmt: skip
from epiwkb.reports import numbers


def risk(table: pd.DataFrame) -> Figure:
    """At up to six sizes: the chance of being above a count, and the time between outbreaks that pass it."""
    figure, (chance, wait) = panels(1, 2, 3.5)
    scale, name = in_years(_unit(table))
    sizes = sorted(table["size"].unique())
    for size, colour, marker in zip(sizes[:: math.ceil(len(sizes) / 6)], COLOURS, MARKERS, strict=False):
        rows = table[table["size"] == size]
        look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 3}
        chance.semilogy(
            rows["threshold"], rows["probability_above"], label=size_label(size) if size > 1 else "Found", **look
        )
        chance.plot(rows["threshold"], rows["gaussian_probability_above"], color=colour, linestyle=":", linewidth=1)
        between = 1 / (scale * rows["outbreak_rate"])
        wait.errorbar(
            rows["threshold"], between, between * rows["outbreak_rate_stderr"] / rows["outbreak_rate"], **look
        )
    wait.set_yscale("log")
    if table["gaussian_probability_above"].notna().any():
        chance.plot([], [], color="0.3", linestyle=":", label="Gaussian")
    chance.set(ylabel="Probability of being above $M$", ylim=(table["probability_above"].min() / 3, 1))
    wait.set(ylabel=f"Time between outbreaks past $M$ ({plural(name)})")
    for axes in (chance, wait):
        axes.set_xlabel(f"Threshold $M$, in {table['species'].iloc[0]}")
    legend_above(figure, chance, columns=4)
    return figure


def fade_out(table: pd.DataFrame, summary: dict[str, Any] | None = None) -> Figure:
    summary = summary or next(
        part for part in table.attrs["details"]["parts"] if part["scenario"] == table["scenario"].iloc[0]
    )
    figure, (axes,) = panels(1, 1, 3.6, width=5.4)
    axes.loglog(
        table["size"],
        table["probability_zero"],
        color=BLUE,
        marker="o",
        markersize=2.5,
        label=named(summary["method"], "fade_out").label,
    )
    low, high = table["size"].min(), table["size"].max()
    regimes = set(table["regime"])
    small = summary["type_iii_below"] or (high if regimes == {"III"} else low)
    large = summary["type_i_above"] or (low if regimes == {"I"} else high)
    for name, left, right, shade in (
        ("Often absent\n(type III)", low, small, "0.82"),
        ("At times\n(type II)", small, large, "0.92"),
        ("Hardly ever\n(type I)", large, high, "1"),
    ):
        if right > left:
            axes.axvspan(left, right, color=shade, linewidth=0, zorder=0)
            axes.text(math.sqrt(left * right), 1.02, name, ha="center", transform=axes.get_xaxis_transform())
    if critical := summary["critical_size"]:
        label = f"Critical size, {critical:,}: absent {100 * summary['threshold']:g}% of the time"
        axes.plot(
            [low, critical, critical],
            [summary["threshold"]] * 2 + [1e-300],
            color=RED,
            linestyle="--",
            label=label,
            scaley=False,
        )
    axes.set(xlabel="Population, $N$", ylabel=f"Share of the time that {table['species'].iloc[0]} is zero")
    axes.set_xlim(low, high)
    in_odds(axes)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda size, _: numbers.large(size)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_ylim(table["probability_zero"].min() / 2, 1.5)
    legend_above(figure, axes)
    return figure


def extinction(times: pd.DataFrame, survivors: pd.DataFrame) -> Figure:
    """Times are drawn as logarithms, since they can pass the largest float."""
    figure, (mean, distribution) = panels(1, 2, 3.3)
    scale, name = in_years(_unit(times))
    answers = times.groupby("size")["method"].count()
    size = answers[answers == answers.max()].index.max()
    for method in methods_for("extinction"):
        if len(rows := times[times["method"] == method.name]):
            look: dict[str, Any] = look_of(method) | {"marker": method.marker, "markersize": 4}
            error = None
            if method.sampled:
                look |= {"markersize": 8, "linestyle": "none", "elinewidth": 0.8}
                error = rows["relative_error"] / math.log(10)
            mean.errorbar(rows["size"], rows["log10_mean_time"] - math.log10(scale), error, **look)
        if len(rows := survivors[(survivors["method"] == method.name) & (survivors["size"] == size)]):
            draw_method(distribution, rows, method)
    mean.set(
        xlabel="System size, $N$",
        ylabel=rf"$\log_{{10}}$ of the mean time ({plural(name)})",
        title="(a) Time to extinction",
    )
    shown = survivors.loc[(survivors["size"] == size) & (survivors["probability"] > 1e-9), "count"]
    distribution.set(xlabel=f"Count of {times['species'].iloc[0]}", ylabel="Probability, given survival", yscale="log")
    distribution.set(
        title=f"(b) Survivors at {size_label(size)}",
        xlim=(0, shown.max()),
        ylim=(1e-9, 3 * survivors["probability"].max()),
    )
    legend_above(figure, mean)
    return figure


def _unit(table: pd.DataFrame) -> str:
    return str(table.attrs["model"].get("time_unit", "time unit"))
