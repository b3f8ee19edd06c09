"""The panels of one law: its histogram, and its tails. A sample has error bars from its independent groups."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.answers import Marginal
from epiwkb.plots.style import BLUE, ORANGE, RED, as_text, whole_numbers
from epiwkb.reports import numbers
from epiwkb.reports.report import chance_above, enter, those
from epiwkb.sampling.estimators import mean_and_stderr, tails_of

Summary = dict[str, Any]

ERRORS_A_BAR = 2
"""Standard errors. From 16 groups they cover 94%."""
_ERROR = "Sampling error (95%)"
BAND: dict[str, Any] = {"color": ORANGE, "alpha": 0.3, "linewidth": 0, "label": "95% range"}
_HEADROOM = 1.5
"""Over the tallest bar, for the legend."""
_MOST_BARS = 50
_UNSHOWN = 5e-4
"""The probability that a histogram may leave off at each end. It would make no visible bar."""
_LOWEST = 1e-12
_MOST_POINTS = 3000


def law_in(table: pd.DataFrame, summary: Summary) -> Marginal:
    """A study draws from the table alone. That does not tell the error of a sum of rows, so it then has no bars."""
    return summary.get("law") or Marginal(table["count"].to_numpy(), table["probability"].to_numpy())


def has_mixed(law: Marginal) -> bool:
    """Or was not sampled. A sample that has not has no error bars that could be trusted."""
    return law.groups is None or law.tail_stderr is not None


def histogram(axes: Axes, law: Marginal, summary: Summary, low: float = -math.inf) -> None:
    """Of the counts from `low` on. The bars past the summary's threshold have another colour."""
    is_in, above = law.counts >= low, summary.get("above")
    counts, probability = law.counts[is_in], law.probability[is_in]
    # Each bar holds as many possible counts as the next, though cases may come in pairs.
    step = max(1, int(np.gcd.reduce(np.diff(counts)))) if len(counts) > 2 else 1
    edges = _edges(counts, probability, step, above)
    which = np.searchsorted(edges, counts, "right")

    def sums(weights: Floats) -> Floats:
        return np.bincount(which, weights, len(edges) + 1)[1:-1].astype(float)

    firsts = edges + (counts[0] - edges) % step  # The first possible count of each bar.
    heights, widths, middles = sums(probability), np.diff(firsts), (firsts[:-1] + firsts[1:] - step) / 2
    width = int(edges[-1] - edges[-2])
    is_past = edges[:-1] > (math.inf if above is None else above)
    axes.bar(
        middles,
        heights,
        widths - 0.1 * width,
        color=np.where(is_past, RED, BLUE) if has_mixed(law) else "0.75",
        linewidth=0,
    )
    if law.groups is not None and law.tail_stderr is not None:
        errors = ERRORS_A_BAR * mean_and_stderr(np.array([sums(row) for row in law.groups[:, is_in]]))[1]
        seen = heights > 0
        axes.errorbar(middles[seen], heights[seen], errors[seen], fmt="none", ecolor="0.1", linewidth=0.8, label=_ERROR)
    axes.set(xlim=(middles[0] - width, middles[-1] + width), ylim=(0, _HEADROOM * heights.max()))
    axes.set_ylabel("Chance" if width == step else f"Chance, in each range of {width:,}")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))
    axes.set_yticks([tick for tick in axes.get_yticks() if tick < min(1.001, axes.get_ylim()[1])])
    whole_numbers(axes.xaxis)
    if above is not None:
        is_shown = edges[0] <= above + 1 <= edges[-1]
        between = above + 1 + (counts[0] - above - 1) % step - step / 2  # Two possible counts.
        is_cut_short = summary.get("mean", 0) is None
        label = threshold_label(summary) + (
            ",\nall in one bar" if is_cut_short else "" if is_shown else ",\noff the scale"
        )
        axes.axvline(
            between if is_shown else math.nan,
            ymax=1 / _HEADROOM,
            color=RED,
            linestyle="--",
            linewidth=1,
            label=label,
        )
    _legend(axes, "upper right")


def upper_tail(axes: Axes, law: Marginal, summary: Summary, last: float = math.inf) -> None:
    """The chance of more than each count up to the `last`, as far as that is resolved."""
    chance = summary.get("probability_above")
    _draw_tail(axes, law, 1, min(_LOWEST, (chance or 1) / 100), last, color=BLUE)
    _draw_band(axes, summary)
    if chance:
        axes.plot(summary["above"], chance, "o", color=RED, label=threshold_label(summary))
    elif "above" in summary:
        axes.plot([], [], " ", label=threshold_label(summary))
    in_odds(axes)
    _legend(axes, "best" if summary.get("band") else "lower left")


def both_tails(axes: Axes, law: Marginal, summary: Summary) -> None:
    _draw_tail(axes, law, 1, _LOWEST, color=BLUE, label="More than so many")
    median = law.counts[np.searchsorted(np.cumsum(law.probability), law.probability.sum() / 2)]
    if median > law.counts[0]:
        _draw_tail(axes, _mirrored(law), -1, _LOWEST, first=-median, color="0.35", linestyle="--", label="Fewer")
    _draw_band(axes, summary)
    in_odds(axes)
    _legend(axes, "lower left" if 4 * (median - law.counts[0]) < np.ptp(law.counts) else "lower center")


def count_label(summary: Summary) -> str:
    """What the law is of."""
    until = f" within {numbers.span(summary['until'], summary['time_unit'])}" if summary.get("until") else ""
    if summary.get("measure") == "final-size":
        return as_text(f"Number who {enter(summary)}{until}")
    number = f"Number {those(summary)}" if summary.get("label") else f"Count of {summary['species']}"
    return as_text(number + (f" at the peak{until}" if "measure" in summary else ""))


def threshold_label(summary: Summary) -> str:
    return f"More than {summary['above']:,}: {chance_above(summary, is_brief=True)}"


def in_odds(axes: Axes) -> None:
    """A logarithmic axis of probability, which reads as one in so many."""
    axes.set_yscale("log")
    if not axes.lines:
        axes.text(0.5, 0.5, "No tail is resolved", ha="center", transform=axes.transAxes)
    lowest = min(axes.dataLim.minposy, 0.1)
    axes.set_ylim(max(lowest**1.04 / 2, 1e-320), 1.5)
    axes.yaxis.set_major_locator(LogLocator(numticks=7))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: numbers.one_in(value) if value < 1 else "1"))
    axes.grid(axis="y", color="0.9", linewidth=0.6)
    whole_numbers(axes.xaxis)


def _edges(counts: Ints, probability: Floats, step: int, above: int | None) -> Ints:
    """The first count of each bar, and one past the last. A bar begins just past the threshold, if that is near."""
    cumulative = np.cumsum(probability) / probability.sum()
    low, high = counts[np.searchsorted(cumulative, [_UNSHOWN, 1 - _UNSHOWN]).clip(max=len(counts) - 1)].tolist()
    is_near = above is not None and low - (high - low) / 2 - 1 <= above <= high + (high - low) / 2 + 1
    if above is not None and is_near:
        low, high = min(low, above), max(high, above + 1)
    least = (high - low + 1) / (_MOST_BARS * step)
    decade = 10 ** max(math.floor(math.log10(least)), 0)
    width = step * next(each * decade for each in (1, 2, 5, 10) if each * decade >= least)
    origin = above + 1 if above is not None and is_near else int(counts[0]) if low - counts[0] < width else 0
    edges = origin + width * np.arange((low - origin) // width, (high - origin) // width + 2)
    if edges[0] >= 0:
        return edges
    # No bar reaches below zero. One that would hold zero alone joins the next, as in 0 to 20, 21 to 40.
    joins = edges[1] == 1 and above != 0 and len(edges) > 3
    return np.r_[0, edges[1 + joins :]]


def _draw_tail(
    axes: Axes, law: Marginal, sign: int, lowest: float, last: float = math.inf, first: float = -math.inf, **look: Any
) -> None:
    """In steps, since a tail is flat from one row to the next. With `sign` −1 the law is a mirrored one."""
    thresholds, tail, stderr = law.resolved_tail(lowest, _MOST_POINTS, first, last)
    if not len(tail):
        return
    # The last step is drawn to its end, so that the line does not finish on a drop.
    places = sign * np.r_[thresholds, thresholds[-1] + 1]
    tail, stderr = np.r_[tail, tail[-1]], np.r_[stderr, stderr[-1]]
    axes.plot(places, tail, drawstyle="steps-post", **look)
    if law.tail_stderr is not None:
        low, high = (tail + side * ERRORS_A_BAR * stderr for side in (-1, 1))
        band: dict[str, Any] = {"color": look["color"], "alpha": 0.25, "linewidth": 0, "step": "post"}
        axes.fill_between(places, low, high, label=_ERROR * (sign > 0), **band)


def _draw_band(axes: Axes, summary: Summary) -> None:
    """Of the upper tail over the uncertain parameters, as far as their average has been drawn."""
    if not (summary.get("band") and axes.lines):
        return
    average = axes.lines[0]
    if str(average.get_label()).startswith("_"):
        average.set_label("Parameters uncertain")
    counts, low, high, central = (np.array(summary["band"][key]) for key in ("count", "low", "high", "central"))
    is_shown, lowest = counts <= np.max(average.get_xdata()), np.min(average.get_ydata())
    axes.fill_between(counts, np.maximum(low, lowest), high, where=is_shown & (high >= lowest), **BAND)
    is_shown &= central >= lowest
    axes.plot(counts[is_shown], central[is_shown], color="0.2", linestyle=":", label="At central values")


def _mirrored(law: Marginal) -> Marginal:
    """The law of minus the count, whose upper tail is the lower one."""
    mirrored = Marginal(-law.counts[::-1], law.probability[::-1], health={"ends_at_wall": law.counts[0] == 0})
    if law.groups is None or law.tail_stderr is None:
        return mirrored
    return replace(mirrored, tail_stderr=mean_and_stderr(tails_of(law.groups[:, ::-1]))[1])


def _legend(axes: Axes, place: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc=place, frameon=True, framealpha=0.9, edgecolor="0.7", handlelength=1.6)
