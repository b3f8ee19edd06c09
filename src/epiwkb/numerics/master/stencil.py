"""Uniformisation on a box of states, of which a law fills only a small part that moves.

The sum is that of `uniformisation`: p(T) = Σ_k Poisson(k; ΛT) p(0) P^k. But P is kept as a stencil, and each *row* of
the box, along its last axis, has a *window* outside which the law is taken as zero. A step then costs only the windows,
and Λ need only exceed the rates within them. For one outbreak's law that is several times as fast as a sparse matrix.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, pdtrc

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.numerics.kernels import leaf
from epiwkb.numerics.master.outcome import Allowance
from epiwkb.numerics.master.uniformisation import spread

_STEPS_A_CALL = 32
_SECONDS_A_ROW, _SECONDS_A_WINDOW, _SECONDS_A_CELL = 1e-9, 1e-8, 5e-10
"""In one step. The last two are for each channel."""
_TRIMMED = 30
"""About how many cells at the least weight a window loses in a step."""


class Stencil(NamedTuple):
    """Rows whose rates are the same, as when they differ only in a counter, share a *pattern*."""

    chances: Floats
    """Shape (patterns, 1 + channels, row): of staying, and then of each channel. Where all are 0, weight ends."""
    is_barred: Flags
    """Shape (patterns, row): the cells that weight must not reach, since they are at an edge or are too fast."""
    patterns: Ints
    """Of each row."""
    shifts: Ints
    """Shape (1 + channels, 2): how far each moves the row, and the place in it. They never lead out of the box."""


class Barred(Exception):
    """Weight has reached this cell of the flattened box."""

    def __init__(self, cell: int) -> None:
        self.cell = cell


def carried(
    stencil: Stencil, cells: Ints, weights: Floats, mean: float, cutoff: float, allowance: Allowance
) -> tuple[Ints, Floats, float]:
    """The law after a Poisson number of steps with that `mean`, and the weight that was lost: about the `cutoff`."""
    rows, width = len(stencil.patterns), stencil.chances.shape[2]
    laws, windows = np.zeros((3, rows, width)), np.zeros((3, rows, 2), np.int64)
    laws[0].flat[cells], windows[..., 0] = weights, width
    np.minimum.at(windows[0, :, 0], cells // width, cells % width)
    np.maximum.at(windows[0, :, 1], cells // width, cells % width + 1)

    tally, taken, left = np.zeros(3), 0, 1.0
    while left > cutoff:
        steps = taken + np.arange(_STEPS_A_CALL)
        shares, beyond = np.exp(steps * math.log(mean) - mean - gammaln(steps + 1)), pdtrc(steps, mean)
        least = cutoff / (_TRIMMED * (mean + _STEPS_A_CALL) * math.sqrt(rows * len(cells)))
        tally[1:] = 0
        if (cell := _steps(stencil, laws, windows, shares, beyond, least, tally)) >= 0:
            raise Barred(cell)
        of_a_channel = _SECONDS_A_WINDOW * tally[1] + _SECONDS_A_CELL * tally[2]
        allowance.spend(_SECONDS_A_ROW * rows * _STEPS_A_CALL + (1 + len(stencil.shifts)) * of_a_channel)
        taken, left = taken + _STEPS_A_CALL, beyond[-1]
    owners, places = spread(np.diff(windows[2]).ravel().clip(min=0))
    cells = owners * width + windows[2, owners, 0] + places
    return cells, laws[2].flat[cells], float(tally[0] + left)


@leaf
def _steps(
    stencil: Stencil, laws: Floats, windows: Ints, shares: Floats, beyond: Floats, least: float, tally: Floats
) -> int:
    """An even number of steps. `laws` and `windows` are those of this step, the next, and the sum so far.

    `tally` gains the weight that was lost, the windows and the cells. Returns a barred cell that was reached, or −1.
    """
    width = laws.shape[2]
    for step in range(len(shares)):
        now, later = step % 2, 1 - step % 2
        still_to_come = shares[step] + beyond[step]
        for row in range(laws.shape[1]):
            first, end = windows[now, row, 0], windows[now, row, 1]
            if first >= end:
                continue
            law, pattern = laws[now, row], stencil.patterns[row]
            windows[now, row, 0], windows[now, row, 1] = width, 0
            while first < end and law[first] * still_to_come < least:
                tally[0] += law[first] * still_to_come
                law[first], first = 0.0, first + 1
            while first < end and law[end - 1] * still_to_come < least:
                tally[0] += law[end - 1] * still_to_come
                law[end - 1], end = 0.0, end - 1
            if first == end:
                continue
            # The sum's window has every cell that was reached before, so only those outside it need be looked at.
            barred = _first_barred(stencil.is_barred[pattern], first, end, windows[2, row])
            if barred >= 0:
                return row * width + barred
            inside = law[first:end]
            _add(laws[2, row, first:end], shares[step], inside)
            for channel in range(len(stencil.shifts)):
                target, shift = row + stencil.shifts[channel, 0], stencil.shifts[channel, 1]
                _add_products(laws[later, target, first + shift :], stencil.chances[pattern, channel, first:], inside)
                windows[later, target, 0] = min(windows[later, target, 0], first + shift)
                windows[later, target, 1] = max(windows[later, target, 1], end + shift)
            for place in range(len(inside)):
                inside[place] = 0.0
            tally[1] += 1
            tally[2] += len(inside)
    return -1


@leaf
def _first_barred(is_barred: Flags, first: int, end: int, known: Ints) -> int:
    """Of the cells by which the `known` window grows to take in these, or −1."""
    low, high = (known[0], known[1]) if known[0] < known[1] else (first, first)
    known[0], known[1] = min(low, first), max(high, end)
    for place in range(first, low):
        if is_barred[place]:
            return place
    for place in range(high, end):
        if is_barred[place]:
            return place
    return -1


@leaf
def _add(sums: Floats, factor: float, terms: Floats) -> None:
    for place in range(len(terms)):
        sums[place] += factor * terms[place]


@leaf
def _add_products(sums: Floats, factors: Floats, terms: Floats) -> None:
    for place in range(len(terms)):
        sums[place] += factors[place] * terms[place]
