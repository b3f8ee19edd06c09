"""One look for every figure. Colours are safe for the colour-blind, and dashes tell methods apart in grey."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from epiwkb.common.units import YEAR, is_days
from epiwkb.methods.core.entry import Method
from epiwkb.plots.fonts import JOURNAL_FONT, make_legible
from epiwkb.plots.lines import draw_broken
from epiwkb.plots.sampled import draw_sampled
from epiwkb.reports import numbers
from epiwkb.storage.files import atomic

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)))
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, "0.2")
MARKERS = "os^vDP"
DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 2.6, "markeredgewidth": 0}
WIDTH = 6.9
"""Inches across two journal columns."""

_given: ContextVar[Sequence[Axes]] = ContextVar("given", default=())


@contextmanager
def journal() -> Iterator[None]:
    settings: Any = {
        "font.family": JOURNAL_FONT,
        "mathtext.fontset": "stix",
        **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"), 9.6),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 8.8),
        **dict.fromkeys(("text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), "0.15"),
        **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 1.0),
        **dict.fromkeys(("xtick.minor.width", "ytick.minor.width", "patch.linewidth"), 0.8),
        **dict.fromkeys(("xtick.major.size", "ytick.major.size", "lines.markersize"), 4.8),
        **dict.fromkeys(("xtick.minor.size", "ytick.minor.size"), 3.2),
        "lines.solid_capstyle": "round",
        "axes.axisbelow": True,
        "pdf.fonttype": 42,
        "svg.hashsalt": "epiwkb",
        "savefig.dpi": 220,
        "legend.frameon": False,
        "legend.handlelength": 2.6,
        "lines.linewidth": 1.2,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-3, 5),
        "axes.formatter.use_mathtext": True,
    }
    with matplotlib.rc_context(settings):
        yield


def panels(rows: int, columns: int, height: float, width: float = WIDTH, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Within `drawing_on`, the first are the user's. The new figure then only takes what has no place with them."""
    figure = Figure(figsize=(width, height), layout="constrained")
    own, given = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat), _given.get()
    return figure, [*given, *own[len(given) :]][: len(own)]


@contextmanager
def drawing_on(axes: Sequence[Axes]) -> Iterator[None]:
    token = _given.set(axes)
    try:
        yield
    finally:
        _given.reset(token)


def whole_numbers(axis: Axis) -> None:
    """With commas, and few enough that long ones do not run together."""
    axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=(1, 2, 5, 10)))
    axis.set_major_formatter(FuncFormatter(lambda count, _: f"{abs(count):,.0f}" if count >= 0 else ""))


def population(summary: dict[str, Any]) -> str:
    """For the end of a title. A sweep of N has no one size."""
    return f", N = {summary['size']:,.10g}" if summary.get("size", 1) > 1 and summary.get("uses_size", True) else ""


def save(figure: Figure, path: str | Path, comment: str | None = None) -> None:
    """Write without a date, so that equal tables give equal bytes. PDF and PNG keep the `comment`."""
    kind = Path(path).suffix[1:].lower()
    metadata: dict[str, dict[str, str | None]] = {
        "pdf": {"CreationDate": None} | ({"Keywords": comment} if comment else {}),
        "png": {"Comment": comment},
        "svg": {"Date": None},
    }
    make_legible(figure)
    with atomic(path) as scratch:
        figure.savefig(scratch, format=kind, metadata=metadata[kind])


def size_label(size: float) -> str:
    if size < 10_000:
        return f"$N = {size:g}$"
    exponent = math.floor(math.log10(size))
    mantissa = f"{size / 10**exponent:g}"
    return f"$N = 10^{{{exponent}}}$" if mantissa == "1" else rf"$N = {mantissa}\times 10^{{{exponent}}}$"


def look_of(method: Method) -> dict[str, Any]:
    return {"label": method.label, **method.line}


def draw_method(axes: Axes, rows: pd.DataFrame, method: Method, **look: Any) -> None:
    """One method's probability against count. The line breaks where there is no row."""
    look = look_of(method) | look
    if method.sampled:
        # Only a simulation that has not mixed has error bars as large as its values throughout.
        if (rows["stderr"] >= 0.999 * rows["probability"]).all():
            look |= {"label": f"{method.label}, not mixed", "color": "0.75"}
        draw_sampled(axes, rows, look)
    else:
        gaps = np.flatnonzero((steps := np.diff(rows["count"])) > steps.min(initial=2**62)) + 1
        counts, probability = (np.insert(rows[name].to_numpy(float), gaps, np.nan) for name in ("count", "probability"))
        draw_broken(axes, counts, probability, look)


def legend_above(figure: Figure, *sources: Axes, columns: int = 6) -> None:
    if _given.get():  # The user's figure is not ours to lay out.
        for axes in sources:
            axes.legend()
        return
    entries: dict[str, Any] = {}
    for axes in sources:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries.keys(), loc="outside upper center", ncols=columns, columnspacing=0.9, handlelength=2.2
    )


def in_years(unit: str) -> tuple[float, str]:
    """The divisor and the name that put times in years if they are in days, and leave others alone."""
    return (YEAR, "year") if is_days(unit) else (1.0, unit)


def plural(unit: str) -> str:
    return as_text(numbers.plural(unit))


def as_text(words: str) -> str:
    """A user's words for a label. Matplotlib would read a dollar sign as mathematics."""
    return words.replace("$", r"\$")
