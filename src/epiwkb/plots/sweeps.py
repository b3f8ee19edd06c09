"""A sweep: its headline number against what was varied, or with only a few values the tail at each."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from epiwkb.plots import cases
from epiwkb.plots.laws import BAND, Summary, count_label, in_odds
from epiwkb.plots.style import BLUE, COLOURS, DASHES, RED, as_text, panels, plural, population, whole_numbers
from epiwkb.reports import numbers
from epiwkb.reports.sweeps import cell, column_of, place_of, subject_of, target_of

_WIDE = 30
"""Numbers that span such a factor get a logarithmic axis."""
_BELOW_THE_LEAST = 100
"""On such an axis, a band is cut at this factor below the least number."""


def sweep(table: pd.DataFrame, summary: Summary) -> Figure:
    figure, (axes,) = panels(1, 1, 3.6)
    if "tails" in summary:
        _tails(axes, summary)
    else:
        _curve(axes, table, summary)
    axes.set_title(textwrap.fill(as_text(subject_of(summary)) + population(summary), 80))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=True, edgecolor="0.7")
    return figure


def _tails(axes: Axes, summary: Summary) -> None:
    # Each line begins here, since below its own least count more is certain.
    least = min((each["count"][0] for each in summary["tails"] if each["count"]), default=0)
    for row, tail, colour, dashes in zip(summary["rows"], summary["tails"], COLOURS, DASHES, strict=False):
        label = as_text(f"{summary['vary']} = {numbers.given(row[column_of(summary)])}: {cell(summary, row)}")
        counts, chances = [least, *tail["count"]], [1, *tail["chance"]]
        axes.plot(counts, chances, drawstyle="steps-post", color=colour, linestyle=dashes, label=label)
        if row.get("probability_above"):
            axes.plot(summary["above"], row["probability_above"], "o", color=colour)
    if "above" in summary:
        axes.axvline(summary["above"], color="0.4", linewidth=0.8)
    in_odds(axes)
    axes.set(xlabel=cases.label(summary) if "every" in summary else count_label(summary), ylabel="Chance of more")


def _curve(axes: Axes, table: pd.DataFrame, summary: Summary) -> None:
    of, values = summary["headline"], table[column_of(summary)].to_numpy(float)
    headline, error = table[of].to_numpy(), np.nan_to_num(table[f"{of}_error"].to_numpy())
    positive = np.r_[headline[headline > 0], summary.get("target", [])]
    is_wide = len(positive) > 0 and positive.max() > _WIDE * positive.min()
    shown = np.where(headline > 0, headline, math.nan) if is_wide else headline
    label = "Average over the uncertain parameters" if "uncertainty" in summary else None
    axes.errorbar(values, shown, error, color=BLUE, marker="o", markersize=3.5, label=label)
    if is_wide and (zeros := values[headline == 0]).size:
        at_the_foot: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(zeros, 0 * zeros, "x", color=BLUE, label="Zero", **at_the_foot)
    if f"{of}_at_most" in table:
        axes.plot(values, table[f"{of}_at_most"], "v", color=BLUE, markerfacecolor="none", label="At most")
    if "target" in summary:
        axes.axhline(summary["target"], color=RED, linestyle="--", linewidth=1)
        if not summary["crossings"]:
            axes.plot([], [], "--", color=RED, linewidth=1, label=as_text(f"{target_of(summary)}: not passed"))
    for crossing in summary.get("crossings", ()):
        label = as_text(f"{target_of(summary)} {place_of(crossing)}")
        axes.errorbar(crossing["value"], summary["target"], xerr=crossing["error"], fmt="o", color=RED, label=label)
    if "range_low" in table:
        low = np.maximum(table["range_low"], positive.min() / _BELOW_THE_LEAST) if is_wide else table["range_low"]
        axes.fill_between(values, low, table["range_high"], **BAND)

    is_a_chance = of.startswith("probability")
    if is_wide and is_a_chance:
        locator = axes.xaxis.get_major_locator(), axes.xaxis.get_major_formatter()
        in_odds(axes)
        axes.xaxis.set(major_locator=locator[0], major_formatter=locator[1])
    elif is_a_chance:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))
    else:
        axes.set_yscale("log" if is_wide else "linear")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: numbers.given(value)))
    if summary["is_logarithmic"]:
        axes.set_xscale("log")
    elif summary["is_whole"]:
        whole_numbers(axes.xaxis)
    unit = plural(summary["time_unit"]).capitalize() if "time" in of else "Exponent" if of == "exponent" else "Number"
    axes.set(xlabel=as_text(summary["vary"]), ylabel="Chance" if is_a_chance else unit)
