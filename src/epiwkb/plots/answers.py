"""The plot of one answer, from its table and its facts: see `reports.report`. Its first panel is its main one."""

import importlib
import math
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from epiwkb.common.units import YEAR, days_in
from epiwkb.errors import EpiwkbError
from epiwkb.methods.core.registry import named
from epiwkb.plots import cases, epidemiology, laws
from epiwkb.plots.fonts import make_legible
from epiwkb.plots.laws import Summary
from epiwkb.plots.style import (
    BLUE,
    RED,
    as_text,
    drawing_on,
    in_years,
    journal,
    panels,
    plural,
    population,
    save,
    whole_numbers,
)
from epiwkb.reports import numbers

_NARROW, _MANY = 0.2, 100
"""Major outbreaks get a panel of their own if they span under a share of the range, and that has so many counts."""
_NEARLY_ALL = 0.99
"""If more outbreaks than this are major, the first panel already shows only them."""


def draw(
    drawing: str, table: pd.DataFrame, summary: Summary, path: str | Path | None, given: Sequence[Axes] = ()
) -> Figure:
    """The figure by `drawing`, which is module.function. It is also written to `path` if there is one.

    Its first panels go on any `given` axes, in the caller's own style. The figure is then theirs.
    """
    module, function = drawing.split(".")
    with nullcontext() if given else journal(), drawing_on(given):
        figure: Figure = getattr(importlib.import_module(f"epiwkb.plots.{module}"), function)(table, summary)
        figure = given[0].figure.figure if given else figure  # Past any subfigure.
        make_legible(figure)
        if path is not None:
            save(figure, path)
    return figure


def distribution(table: pd.DataFrame, summary: Summary, title: str = "In the long run") -> Figure:
    figure, (bulk, tails) = panels(1, 2, 3.2)
    law = laws.law_in(table, summary)
    laws.histogram(bulk, law, summary)
    laws.both_tails(tails, law, summary)
    bulk.set(title=_title(title, summary), xlabel=laws.count_label(summary))
    tails.set(
        title=f"How rare the extremes are ({_method(summary)})", xlabel=laws.count_label(summary), ylabel="Chance"
    )
    return figure


def survivors(table: pd.DataFrame, summary: Summary) -> Figure:
    title = "Before it dies out" if summary["start_is"] == "the endemic state" else "In the longest-lived runs"
    return distribution(table, summary | {"phase": None}, title)


def risk(table: pd.DataFrame, summary: Summary) -> Figure:
    has_rates = bool((table["outbreak_rate"] > 0).any())
    figure, (tail, *waits) = panels(1, 1 + has_rates, 3.4)
    laws.upper_tail(tail, summary["law"], summary, last=max(table["threshold"], default=math.inf))
    what = "Share of the time" if summary.get("phase") is None else "Chance"
    tail.set(title=_title("In the long run", summary), xlabel=laws.count_label(summary), ylabel=f"{what} with more")
    for axes in waits:
        _waits(axes, table[table["outbreak_rate"] > 0], summary)
        axes.set(title=f"How often ({_method(summary)})", xlabel=laws.count_label(summary), xlim=tail.get_xlim())
    return figure


def outbreak(table: pd.DataFrame, summary: Summary) -> Figure:
    if not len(table):
        raise EpiwkbError(f"every outbreak passes {summary['above']}, so there is nothing to plot. Raise --above.")
    law, last, line = laws.law_in(table, summary), int(table["count"].max()), summary["major_above"]
    major = summary.get("major_quantiles")
    is_narrow = major and major["0.99"] > _MANY and major["0.99"] - major["0.05"] < _NARROW * major["0.99"]
    has_close_up = bool(is_narrow and summary["probability_major"] < _NEARLY_ALL)
    figure, (whole, tail, *close_up) = panels(2 + has_close_up, 1, 5.0 + 2.0 * has_close_up)
    label = laws.count_label(summary)

    laws.histogram(whole, law, summary)
    laws.upper_tail(tail, law, summary, last)
    whole.set(title=_title("One outbreak", summary), xlabel=label)
    tail.set(title=f"How rare the largest are ({_method(summary)})", xlabel=label, ylabel="Chance of more")
    for axes in close_up:
        laws.histogram(axes, law, summary, low=line + 1)
        axes.set(title=f"The major outbreaks, of more than {line:,}, more closely", xlabel=label)
    return figure


def reported_cases(table: pd.DataFrame, summary: Summary) -> Figure:
    if "observed" in summary:
        return cases.beside_a_record(table, summary, _title("Your record beside the model", summary))
    figure, (bulk, tail) = panels(1, 2, 3.2)
    law = laws.law_in(table, summary)
    laws.histogram(bulk, law, summary)
    laws.upper_tail(tail, law, summary)
    bulk.set(title=_title("In the long run", summary), xlabel=cases.label(summary))
    tail.set(title=f"How rare the worst are ({_method(summary)})", xlabel=cases.label(summary), ylabel="Chance of more")
    return figure


def fade_out(table: pd.DataFrame, summary: Summary) -> Figure:
    return epidemiology.fade_out(table.assign(species=summary["species"]), summary)


def optimal_path(table: pd.DataFrame, summary: Summary) -> Figure:
    """The species that was asked about, and the few that move most. A wide range gets a logarithmic axis."""
    spans = table.iloc[:, 1:].max() / table.iloc[:, 1:].min()
    names = list(dict.fromkeys([summary["species"], *spans.sort_values(ascending=False).index]))[:6]
    figure, axes = panels(len(names), 1, 0.8 + 1.2 * len(names), sharex=True)
    scale, unit = in_years(summary["time_unit"]) if table["time"].min() < -1000 else (1.0, summary["time_unit"])
    for panel, name in zip(axes, names, strict=True):
        panel.plot(table["time"] / scale, table[name], color=BLUE)
        panel.set(ylabel=name, yscale="log" if spans[name] > 30 else "linear")
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: numbers.given(value)))
        panel.margins(x=0.005)
        if panel is axes[-1] or panel.figure is not figure:
            panel.set_xlabel(f"Time, from when it is reached ({plural(unit)})")
    goal = f"{summary['species']} = {summary['final_counts'][summary['species']]:,.0f}"
    axes[0].set_title(f"The likeliest way to {goal}{population(summary)}")
    return figure


def _waits(axes: Axes, rows: pd.DataFrame, summary: Summary) -> None:
    days = days_in(summary["time_unit"])
    is_in_years = days and days / rows["outbreak_rate"].min() > 2 * YEAR
    scale, unit = (YEAR / days, "year") if days and is_in_years else (1.0, summary["time_unit"])
    between = 1 / (scale * rows["outbreak_rate"])
    errors = laws.ERRORS_A_BAR * between * rows["outbreak_rate_stderr"] / rows["outbreak_rate"]
    axes.errorbar(rows["threshold"], between, errors if np.isfinite(errors).any() else None, color=BLUE, marker=".")
    if rate := summary.get("outbreak_rate"):
        every = as_text(numbers.duration(-math.log10(rate), summary["time_unit"], most=2))
        axes.plot(summary["above"], 1 / (scale * rate), "o", color=RED, zorder=3, label=f"Once in {every}")
        axes.legend(loc="upper left", frameon=True, edgecolor="0.7")
    axes.set(yscale="log", ylabel=f"{plural(unit).capitalize()} between episodes with more")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: numbers.large(value)))
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if between.max() > 30 * between.min() else (1, 2, 3, 5, 7)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y", color="0.9", linewidth=0.6)
    whole_numbers(axes.xaxis)


def _method(summary: Summary) -> str:
    label = named(summary["method"], None).label
    label = label if label.startswith(("WKB", "Gauss")) else label.lower()
    return label + ", averaged" * ("uncertainty" in summary)


def _title(subject: str, summary: Summary) -> str:
    phase = "" if summary.get("phase") is None else f", at time {summary['phase']:g}"
    has_mixed = summary.get("mixed", True) and ("law" not in summary or laws.has_mixed(summary["law"]))
    return f"{subject}{phase}{population(summary)}" + ("" if has_mixed else ": not mixed")
