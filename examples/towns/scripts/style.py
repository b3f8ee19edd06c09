"""The look of the study's figures. The colours are safe for the colour-blind."""

from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, GREEN, RED = "#0072B2", "#009E73", "#D55E00"
DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 2.6, "markeredgewidth": 0}

matplotlib.rc("font", size=9.6, family="STIXGeneral")
matplotlib.rc("mathtext", fontset="stix")
matplotlib.rc("axes", titlelocation="left", titlesize="medium")
matplotlib.rc("axes.spines", top=False, right=False)
matplotlib.rc("lines", linewidth=1.2)
matplotlib.rc("savefig", dpi=220)


def panels(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(6.9, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def legend_above(figure: Figure, axes: Axes, columns: int = 6) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=columns, frameon=False)
