"""A record of reported cases, alone or over the model's."""

import math
import textwrap
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiwkb.plots.style import BLUE, ORANGE, legend_above, panels, plural

Summary = dict[str, Any]

_MOST_TICKS = 6
_FEW_YEARS = 4
"""A shorter record has its own dates on the axis, where there would be fractions of a year."""
_RECORDS: dict[str, Any] = {"color": BLUE, "alpha": 0.25, "linewidth": 0, "label": "95% of simulated records"}
_WORST: dict[str, Any] = {"color": ORANGE, "alpha": 0.25, "linewidth": 0, "label": "95% of their worst intervals"}
_OBSERVED: dict[str, Any] = {"color": "0.1", "linewidth": 0.8, "label": "Observed"}


def label(summary: Summary) -> str:
    every, unit = summary["every"], summary["time_unit"]
    kind = "Cases" if summary["reported"] == 1 else "Reported cases"
    return f"{kind} in {every:g} {plural(unit).removesuffix('s') if every == 1 else plural(unit)}"


def epidemic_curve(table: pd.DataFrame, summary: Summary) -> Figure:
    """A bar for each interval, under the file's own names for the times. `summary` has the record too."""
    record, (figure, (axes,)) = summary["record"], panels(1, 1, 3.2)
    edges, is_missing = np.arange(len(record.counts) + 1), np.isnan(record.counts)
    axes.fill_between(edges, np.nan_to_num(np.r_[record.counts, 0]), step="post", color=BLUE, linewidth=0)
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1.05 * max(summary["largest"], 1)))
    if is_missing.any():
        heights = np.r_[is_missing, 0] * axes.get_ylim()[1]
        axes.fill_between(edges, heights, step="post", color="0.88", linewidth=0, label="Missing")
        legend_above(figure, axes)
    ticks = edges[: -1 : math.ceil(len(record.counts) / _MOST_TICKS)]
    axes.set_xticks(ticks + 0.5, [record.labels[tick] for tick in ticks], parse_math=False)
    axes.locator_params("y", integer=True)
    axes.ticklabel_format(axis="y", style="plain")
    every = summary["every"]
    axes.set_ylabel("New cases" + ("" if every is None else " a day" if every == 1 else f" in {every:g} days"))
    name = ", ".join(filter(None, (PurePath(summary["file"]).name, summary["column"])))
    axes.set_title(textwrap.shorten(name, 90), parse_math=False)
    return figure


def beside_a_record(table: pd.DataFrame, summary: Summary, title: str) -> Figure:
    """`summary` has the overlay of `questions.answers.comparison` too."""
    figure, (series, tail) = panels(2, 1, 5.4)
    _draw_series(series, summary)
    _draw_tail(tail, table, summary)
    series.set_title(title)
    legend_above(figure, series, tail, columns=4)
    return figure


def _draw_series(axes: Axes, summary: Summary) -> None:
    counts, years = np.asarray(summary["record_counts"]), summary["record_years"]
    times = 1 + np.arange(len(counts)) if years is None else np.asarray(years)
    low, high = summary["band_in_time"]
    axes.fill_between(times, low, high, step="mid", **_RECORDS)
    axes.axhspan(*summary["observed"]["largest_range"], **_WORST)
    axes.plot(times, counts, **_OBSERVED)
    # A count between two gaps has no line.
    is_there = np.pad(np.isfinite(counts), 1)
    is_alone = is_there[1:-1] & ~is_there[:-2] & ~is_there[2:]
    axes.plot(times[is_alone], counts[is_alone], ".", color=_OBSERVED["color"], markersize=2)
    axes.set(xlabel="Interval" if years is None else "Year", ylabel=label(summary))
    axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])  # So that a run of zeros shows.
    axes.ticklabel_format(axis="x", useOffset=False)
    if years is not None and times[-1] - times[0] < _FEW_YEARS:
        every = math.ceil(len(times) / _MOST_TICKS)
        axes.set_xticks(times[::every], summary["record_labels"][::every], parse_math=False)
        axes.set_xlabel("")
    half_step = (times[-1] - times[0]) / (len(times) - 1) / 2 if len(times) > 1 else 0.5
    axes.set_xlim(times[0] - half_step, times[-1] + half_step)


def _draw_tail(axes: Axes, table: pd.DataFrame, summary: Summary) -> None:
    thresholds, lowest = summary["thresholds"], 0.1 / summary["observed"]["intervals"]
    low, high = np.maximum(summary["band_of_tail"], lowest / 2)
    axes.fill_between(thresholds, low, high, step="pre", **_RECORDS)
    law = table["probability"][::-1].cumsum()[::-1]
    axes.plot(np.r_[0, table["count"]], np.r_[1, law], color=BLUE, drawstyle="steps-pre", label="The long run")
    axes.step(thresholds, np.maximum(summary["tail_of_record"], lowest / 2), where="pre", **_OBSERVED)
    axes.set(xlabel=label(summary), ylabel="Share of intervals with so many or more", yscale="log")
    axes.set(xlim=(0, 1.05 * thresholds[-1]), ylim=(lowest, 1.5))
