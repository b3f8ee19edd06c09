"""A record over its fitted model, each parameter's prior and posterior, and a forecast's fan."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from scipy.special import ndtr

from epiwkb.model.uncertain.ranges import read_range
from epiwkb.plots.style import BLUE, RED, as_text, legend_above, panels, plural, population, whole_numbers
from epiwkb.reports import numbers
from epiwkb.reports.fitting import span_of
from epiwkb.reports.report import chance_above

Summary = dict[str, Any]

_MOST_SERIES, _MOST_PARAMETERS, _IN_A_ROW = 4, 12, 4
_MOST_TICKS = 5
_DWARFS = 8
"""An outer band that is so many times the median and the record is cut short, so that those can be read."""
_FAN = {"98%": (0.01, 0.12), "90%": (0.05, 0.2), "50%": (0.25, 0.35)}
"""The lower level and the opacity of each band."""
_MOST_SHOWN = 8
"""Of the record, in lengths of the forecast, or 30 intervals if that is more."""


def fit(table: pd.DataFrame, summary: Summary) -> Figure:
    counts = np.asarray(summary["record_counts"], float)
    shown = [(i, name) for i, name in enumerate(summary["meanings"]) if np.isfinite(counts[i]).any()][:_MOST_SERIES]
    fitted = list(summary["estimates"])[:_MOST_PARAMETERS]
    rows = math.ceil(len(fitted) / _IN_A_ROW)
    heights = [2.4] * len(shown) + [1.6] * rows
    figure, axes = panels(len(heights), 1, 0.5 + sum(heights), height_ratios=heights)
    times = _times(summary, counts.shape[1])
    for panel, (index, name) in zip(axes, shown, strict=False):
        if "given_the_earlier" in summary:
            low, _, high = np.asarray(summary["from_the_start"])[..., index]
            panel.fill_between(times, low, high, color="0.88", linewidth=0, label="95% of runs from the start")
            low, median, high = np.asarray(summary["given_the_earlier"])[..., index]
            panel.fill_between(
                times, low, high, color=BLUE, alpha=0.3, linewidth=0, label="95%, given the counts before"
            )
            panel.plot(times, median, color=BLUE, linewidth=0.9)
        _draw_record(panel, summary, name, times, counts[index], summary["record_labels"])
    title = "The record and the fitted model" if fitted else "The record and the model"
    axes[0].set_title(title + population(summary) + ("" if summary.get("converged", True) else ": not converged"))
    small = [each for row in axes[len(shown) :] for each in _parted(row, min(len(fitted), _IN_A_ROW))]
    for panel, name in zip(small, fitted, strict=False):
        _draw_belief(panel, name, table[name].to_numpy(), summary["priors"][name])
    for panel in small[len(fitted) :]:
        panel.remove()
    legend_above(figure, axes[0], *small[:1], columns=3)
    return figure


def forecast(table: pd.DataFrame, summary: Summary) -> Figure:
    names = sorted(summary["meanings"], key=lambda name: name != summary["series"])[:_MOST_SERIES]
    figure, axes = panels(len(names), 1, 1 + 2.3 * len(names))
    counts, ahead = np.asarray(summary["record_counts"], float), summary["ahead"]
    length = counts.shape[1]
    times, first = _times(summary, length + ahead), max(length - max(_MOST_SHOWN * ahead, 30), 0)
    for panel, name in zip(axes, names, strict=True):
        rows = table[table["target"] == name]
        fan = rows.pivot_table("value", "horizon", "output_type_id").rename(columns=lambda level: round(level, 3))
        # Steps, so that a single interval has a width.
        edges = np.r_[times[length:], times[-1] + summary["every"]] - summary["every"] / 2
        for label, (level, alpha) in _FAN.items():
            low, high = fan[level], fan[round(1 - level, 3)]
            panel.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=alpha, linewidth=0, label=label)
        panel.stairs(fan[0.5], edges, baseline=None, color=BLUE, linewidth=1.5, label="Median")
        labels = _labels(summary, rows["target_end_date"].drop_duplicates().tolist())[first:]
        own = np.r_[counts[list(summary["meanings"]).index(name)], np.full(ahead, np.nan)]
        _draw_record(panel, summary, name, times[first:], own[first:], labels)
        usual = max(fan[0.5].max(), np.nanmax(own[first:], initial=1))
        if fan[0.99].max() > _DWARFS * usual:
            top = 1.1 * max(fan[0.95].max(), _DWARFS / 2 * usual)
            panel.set_ylim(-0.02 * top, top)
    if "above" in summary:
        label = as_text(
            f"More than {summary['above']:,} in some interval: {chance_above(summary | {'method': 'simulation'}, True)}"
        )
        axes[0].hlines(summary["above"], edges[0], edges[-1], color=RED, linestyle="--", linewidth=1, label=label)
        axes[0].set_ylim(top=max(axes[0].get_ylim()[1], 1.05 * summary["above"]))
    span = as_text(span_of(summary))
    doubt = "" if summary.get("fit", {}).get("converged", True) else ": its fit has not converged"
    axes[0].set_title(f"The {'next' if length else 'first'} {span}{population(summary)}{doubt}")
    legend_above(figure, axes[0], columns=3)
    return figure


def _labels(summary: Summary, ends: list[Any]) -> list[str]:
    """Of the record's intervals, and then of those to come, which have these `ends`. Any date is of a last day."""
    if isinstance(ends[0], str):
        return [*summary["record_ends"], *ends]
    return [*summary["record_labels"], *(f"+{step + 1}" for step in range(len(ends)))]


def _times(summary: Summary, intervals: int) -> np.ndarray:
    """At which each ends."""
    return summary["begins"] + summary["every"] * (1 + np.arange(intervals))


def _draw_record(
    axes: Axes, summary: Summary, name: str, times: np.ndarray, counts: np.ndarray, labels: list[str]
) -> None:
    if np.isfinite(counts).any():
        axes.plot(times, counts, "o", color="0.1", markersize=3 if len(times) < 100 else 1.5, label="Observed")
    interval = numbers.interval(summary["every"], summary["time_unit"]).removeprefix("interval of ")
    axes.set_ylabel(as_text(f"{name}, each {interval}" if summary["meanings"][name][1] else name))
    axes.set_xlim(times[0] - summary["every"] / 2, times[-1] + summary["every"] / 2)
    axes.set_ylim(-0.02 * (top := max(axes.get_ylim()[1], 1)), top)
    whole_numbers(axes.yaxis)
    if labels and "-" in labels[0]:  # Dates, or numbered weeks.
        every = math.ceil(len(times) / _MOST_TICKS)
        axes.set_xticks(times[::every], labels[::every], parse_math=False)
    else:
        axes.set_xlabel(f"Time ({plural(summary['time_unit'])})")


def _parted(row: Axes, count: int) -> list[Axes]:
    """So many panels side by side, in its place."""
    place, figure = row.get_subplotspec(), row.figure
    assert place
    row.remove()
    grid = place.subgridspec(1, count)
    return [figure.add_subplot(grid[index]) for index in range(count)]


def _draw_belief(axes: Axes, name: str, draws: np.ndarray, prior: str) -> None:
    """The densities are in the logarithm if the range is. A posterior far narrower than its prior is seen from near."""
    belief = read_range(prior)
    even = np.log if belief.is_logarithmic else np.asarray
    scores = np.linspace(-3.3, 3.3, 400)
    values, (low, high) = even(belief.at(scores)), even(np.quantile(draws, (0.002, 0.998)))
    margin = 2 * (high - low) or 1e-9 * (values[-1] - values[0])
    left, right = max(min(values[0], low), low - margin), min(max(values[-1], high), high + margin)
    heights, edges = np.histogram(even(draws), np.linspace(low - margin / 100, high + margin / 100, 21), density=True)
    back = np.exp if belief.is_logarithmic else np.asarray
    axes.stairs(heights, back(edges), fill=True, color=BLUE, alpha=0.6, linewidth=0, label="Posterior")
    axes.stairs(np.diff(ndtr(scores)) / np.diff(values), back(values), color=RED, linewidth=1, label="Prior")
    axes.set(xlabel=as_text(name), yticks=[], xscale="log" if belief.is_logarithmic else "linear")
    axes.set_xlim(float(back(left - (right - left) / 30)), float(back(right + (right - left) / 30)))
    if not belief.is_logarithmic or right - left < math.log(30):
        axes.xaxis.set(major_locator=MaxNLocator(3), minor_formatter=NullFormatter())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
    axes.spines["left"].set_visible(False)
