"""A line with gaps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epiwkb.common.arrays import Floats

DOT: dict[str, Any] = {"marker": "o", "markersize": 3.2, "markeredgewidth": 0, "linestyle": "none"}


def draw_broken(axes: Axes, x: Floats, y: Floats, look: dict[str, Any]) -> None:
    """It breaks where `y` is NaN. A point between two gaps has no piece of line to show it, and so gets a dot."""
    axes.plot(x, y, **look)
    is_drawn = np.pad(np.isfinite(y), 1)
    is_alone = is_drawn[1:-1] & ~is_drawn[:-2] & ~is_drawn[2:]
    if is_alone.any():
        axes.plot(x[is_alone], y[is_alone], color=look["color"], **DOT)
