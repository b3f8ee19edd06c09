"""The seven figures of Black & McKane (2011), and one for each claim that it makes without a figure."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiwkb.common.units import YEAR
from epiwkb.methods.core.registry import named
from epiwkb.plots.sampled import draw_points
from epiwkb.plots.style import (
    BLUE,
    COLOURS,
    DASHES,
    DOTS,
    MARKERS,
    ORANGE,
    RED,
    draw_method,
    legend_above,
    look_of,
    panels,
    size_label,
)  # fmt: skip

_INFECTIVES = "Infectives, $m$"
_FRACTION = "Infective fraction, $y$"


def time_series(series: pd.DataFrame) -> Figure:
    figure, axes = panels(3, 1, 4.4, sharex=True)
    for letter, panel, (_, rows) in zip("abc", axes, series.groupby("size", sort=False), strict=True):
        panel.plot(rows["time"] / YEAR, rows["count"], color=BLUE, linewidth=0.7)
        panel.set(title=f"({letter}) {size_label(rows['size'].iloc[0])}", ylabel=_INFECTIVES, ylim=(0, None))
        panel.margins(x=0)
    axes[-1].set_xlabel("Time (years)")
    return figure


def ray(path: pd.DataFrame, section: pd.DataFrame) -> Figure:
    figure, (space, momentum) = panels(1, 2, 3.0)
    x = section["x"].iloc[0]
    space.plot(path["x"], path["y"], color=BLUE, linewidth=0.8, label="Ray")
    space.axvline(x, color=RED, linestyle="--", label=f"$x = {x:g}$")
    space.set(title="(a)", xlabel="Susceptible fraction, $x$", ylabel=_FRACTION, ylim=(0, None))
    space.legend(loc="upper right")
    momentum.plot(path["p_x"], path["p_y"], color=BLUE, linewidth=0.8)
    # p_y falls without limit as the ray meets y = 0.
    momentum.set_yscale("asinh", linear_width=0.01)
    momentum.set_yticks([0.01, 0, -0.01, -0.1, -1], ["0.01", "0", "−0.01", "−0.1", "−1"])
    momentum.set(title="(b)", xlabel="$p_x$", ylabel="$p_y$ (arsinh scale)", ylim=(None, 0.01))
    return figure


def action_and_prefactor(section: pd.DataFrame, fits: pd.DataFrame, densities: pd.DataFrame) -> Figure:
    figure, (left, middle, right) = panels(1, 3, 2.9, width=8.2)
    shown = section[section["y"] <= fits["y"].max()]
    twin = left.twinx()
    left.plot(shown["y"], shown["action"], color=BLUE, label="$S$")
    left.plot(fits["y"], fits["action"], color="black", linestyle=":", label="$cy + d$")
    twin.plot(shown["y"], shown["prefactor"], color=ORANGE, linestyle="-.", linewidth=1.6, label="$K$")
    twin.plot(fits["y"], fits["prefactor"], color="black", linestyle="--", linewidth=0.7, label="$a/(b + y)$")
    left.set(
        title=f"(a) $x = {section['x'].iloc[0]:g}$",
        ylabel="Action, $S$",
        ylim=(0, 1.45 * shown["action"].max()),
    )
    twin.set(ylabel="Prefactor, $K$", ylim=(0, 2))
    twin.spines["right"].set_visible(True)
    left.legend(handles=[*left.get_lines(), *twin.get_lines()], loc="upper center", ncols=2, columnspacing=0.8)

    for dash, colour, (_, rows) in zip(DASHES, COLOURS, densities.groupby("size", sort=False), strict=False):
        middle.plot(rows["y"], rows["density"], linestyle=dash, color=colour, label=size_label(rows["size"].iloc[0]))
    smallest = densities[densities["size"] == densities["size"].min()]
    right.plot(smallest["y"], smallest["density"], color=BLUE, label=r"$K\,\mathrm{e}^{-NS}$")
    right.plot(smallest["y"], smallest["exponential"], color=RED, linestyle="--", label=r"$\mathrm{e}^{-NS}$")
    for panel, title in ((middle, "(b)"), (right, f"(c) {size_label(smallest['size'].iloc[0])}")):
        panel.set(ylabel=r"$\pi(y)$, not normalised", xlim=(0, densities["y"].max()), ylim=(0, None), title=title)
        panel.legend(loc="upper right")
    for panel in (left, middle, right):
        panel.set_xlabel(_FRACTION)
        panel.locator_params(axis="x", nbins=4)
    left.set_xlim(0, shown["y"].max())
    return figure


def large_populations(marginals: pd.DataFrame, means: pd.DataFrame) -> Figure:
    figure, axes = panels(3, 2, 6.0)
    for letter, size, linear, tails in zip("abc", (5e6, 2e6, 8e5), axes[::2], axes[1::2], strict=True):
        for panel in (linear, tails):
            _compare(panel, marginals[marginals["size"] == size])
            _mark_mean(panel, means[means["size"] == size])
        linear.set(title=f"({letter}) {size_label(size)}", xlim=(0, _reach(marginals, size, 1e-6)), ylim=(0, None))
        tails.set(title="the same, with its tails", yscale="log", ylim=(1e-10, 1e-2))
        tails.set_xlim(0, _reach(marginals, size, 1e-10))
    legend_above(figure, axes[0])
    return figure


def boundary_effect(paths: pd.DataFrame, outbreaks: pd.DataFrame) -> Figure:
    import seaborn as sns  # It takes half a second to import, and only this figure needs it.

    figure, axes = panels(1, 3, 2.8, width=8.0)
    axes[1].sharex(axes[0])
    axes[1].sharey(axes[0])
    details = paths.attrs["details"]
    starts = paths.groupby("start", sort=False)
    for letter, panel, colour, dash, (start, rows) in zip("ab", axes, COLOURS, DASHES, starts, strict=False):
        for _, run in rows.groupby("run"):
            panel.plot(run["n"], run["m"], color=colour, linewidth=0.45, alpha=0.8)
        panel.vlines(details["n"], details["m"], 1.05 * paths["m"].max(), color="black", linestyle="--", linewidth=1)
        panel.plot(details["n"], rows["start"].iloc[0], "o", color="black", markersize=3.5)
        panel.set(title=f"({letter}) From $m = {start}$", xlabel="Susceptibles, $n$", ylabel=_INFECTIVES)
        panel.locator_params(axis="x", nbins=4)
        sizes = outbreaks.loc[outbreaks["start"] == start, "outbreak_size"]
        look: dict[str, Any] = {
            "color": colour,
            "linestyle": dash,
            "alpha": 0.15,
            "label": f"From $m = {start}$",
        }
        sns.histplot(x=sizes, stat="density", binwidth=50, element="step", ax=axes[2], **look)
    axes[0].set(ylim=(0, None), xlim=(0.97 * details["n"], None))
    axes[2].set(title=f"(c) {size_label(outbreaks['size'].iloc[0])}", ylabel="Probability density")
    axes[2].set(xlabel="Outbreak size, $m$", xlim=(0, outbreaks["outbreak_size"].quantile(0.999)))
    axes[2].legend(loc="upper right", handlelength=1.5)
    return figure


def medium_population(marginals: pd.DataFrame, means: pd.DataFrame) -> Figure:
    figure, (main,) = panels(1, 1, 3.8, width=5.4)
    inset = main.inset_axes((0.57, 0.6, 0.42, 0.38))
    rows, mean = marginals[marginals["size"] == 5e5], means[means["size"] == 5e5]
    for panel, every in ((main, 60), (inset, 16)):
        _compare(panel, rows, every)
        _mark_mean(panel, mean)
    main.set(title=size_label(5e5), yscale="log", xlim=(0, _reach(marginals, 5e5, 1e-9)), ylim=(1e-9, 1e-1))
    inset.set(xlabel="$m$", xlim=(-20, 3 * mean["mean"].min()), ylim=(0, None))
    legend_above(figure, main)
    return figure


def small_population(marginals: pd.DataFrame, means: pd.DataFrame, sections: pd.DataFrame) -> Figure:
    figure, (main,) = panels(1, 1, 4.2, width=5.8)
    inset = main.inset_axes((0.53, 0.58, 0.46, 0.42))
    rows, mean = marginals[marginals["size"] == 3e5], means[means["size"] == 3e5]
    _compare(main, rows, 60)
    squares = DOTS | {"marker": "s", "color": ORANGE, "label": "Simulation, cross-section"}
    for panel, every in ((main, 60), (inset, 10)):
        draw_points(panel, sections[sections["method"] == "simulation"], every, squares)
        draw_method(
            panel, sections[sections["method"] == "wkb"], named("wkb"), linestyle="-.", label="WKB, cross-section"
        )
        _mark_mean(panel, mean)
    draw_method(inset, sections[sections["method"] == "gaussian"], named("gaussian"))
    main.set(title=size_label(3e5), yscale="log", xlim=(-30, _reach(marginals, 3e5, 1e-8)), ylim=(1e-8, 1))
    inset.set(xlabel="$m$", ylabel="$P_m$, cross-section", xlim=(-15, 3 * mean["mean"].min()), ylim=(0, None))
    legend_above(figure, main, columns=3)
    return figure


def immigration(sweep: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, 1, 3.4, width=5.0)
    for dash, colour, marker, (_, rows) in zip(DASHES, COLOURS, MARKERS, sweep.groupby("eta"), strict=False):
        mantissa, exponent = f"{rows['eta'].iloc[0]:.1e}".split("e")
        label = rf"$\eta = {float(mantissa):g}\times 10^{{{int(exponent)}}}$ per day"
        axes.loglog(
            rows["size"],
            rows["distance_from_gaussian"],
            linestyle=dash,
            color=colour,
            marker=marker,
            markersize=3,
            label=label,
        )
    axes.set(xlabel="Population size, $N$", ylabel="Total variation from the Gaussian")
    axes.legend(loc="upper right")
    return figure


def spectrum(table: pd.DataFrame) -> Figure:
    """Power is per head, which makes the linear-noise curve the same at every size."""
    figure, (axes,) = panels(1, 1, 3.6, width=5.4)
    theory = table[(table["method"] == "gaussian") & (table["size"] == table["size"].max())]
    curves = [(theory, "Linear noise", "black")]
    simulated = table[table["method"] == "simulation"].groupby("size", sort=False)
    curves += [
        (rows, size_label(rows["size"].iloc[0]), colour) for colour, (_, rows) in zip(COLOURS, simulated, strict=False)
    ]
    for dash, (rows, label, colour) in zip(DASHES, curves, strict=False):
        label += f", peak at {YEAR * rows['peak_frequency'].iloc[0]:.2f}"
        axes.plot(
            YEAR * rows["frequency"], rows["power"] / (YEAR * rows["size"]), linestyle=dash, color=colour, label=label
        )
    axes.set(xlabel="Frequency (per year)", ylabel="Power of the infectives / $N$ (years)", ylim=(0, None))
    axes.set_xlim(0, 2.6 * YEAR * theory["peak_frequency"].iloc[0])
    axes.legend(loc="upper right")
    return figure


def _compare(axes: Axes, rows: pd.DataFrame, every: int | None = None) -> None:
    """The three methods, with the simulation as a line or in bins of `every` counts."""
    simulated = rows[rows["method"] == "simulation"]
    if every:
        draw_points(axes, simulated, every, look_of(named("simulation")) | DOTS | {"markersize": 4})
    else:
        draw_method(axes, simulated, named("simulation"), linewidth=2.2)
    for method in ("wkb", "gaussian"):
        draw_method(axes, rows[rows["method"] == method], named(method))
    axes.set(xlabel=_INFECTIVES, ylabel="$P_m$")


def _reach(marginals: pd.DataFrame, size: float, level: float) -> float:
    rows = marginals[(marginals["size"] == size) & (marginals["method"] == "wkb")]
    return float(rows.loc[rows["probability"] >= level, "count"].max())


def _mark_mean(axes: Axes, means: pd.DataFrame) -> None:
    mean = means.loc[means["method"] == "simulation", "mean"].iloc[0]
    place = axes.get_xaxis_transform()
    arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.9, "shrinkB": 0}
    axes.annotate("", (mean, 0), (mean, 0.17), xycoords=place, textcoords=place, arrowprops=arrow)
    axes.plot([], [], color="black", linestyle="none", marker=r"$\downarrow$", markersize=7, label="Mean")
