"""How often outbreaks pass a threshold M.

An outbreak passes M when the count exceeds M for the first time since it was last at or below the
*reset* level, the endemic count. Raw up-crossings would count one outbreak many times, since the
count jitters about M.

Let ψ be the probability that a state was more recently at or below the reset level than above M.
It is an amplitude on the stationary density (see `master.amplitude`) that is 1 at the one and 0 at
the other, and the frequency is the flux of ψ P up through M.
"""

import numpy as np
import scipy.sparse

from epiwkb.errors import solving
from epiwkb.marginal import Marginal
from epiwkb.master import banded, grid
from epiwkb.master.amplitude import LogDensity, levelling, rows, transport
from epiwkb.model.equilibria import attractors
from epiwkb.model.system import System

_FINENESS = 0.12
_WIDTH = 7


def reset_level(system: System, species: int, marginal: Marginal) -> int:
    """The count at the lowest attractor, or the mean if there is none, rounded down."""
    levels = [system.counts(point.state)[species] for point in attractors(system)]
    return int(min(levels, default=marginal.mean) + 1e-9)


def on_line(system: System, marginal: Marginal, reset: int, threshold: int) -> float:
    """In one dimension, ψ P is the density fed from below the reset level and drained at both ends."""
    from epiwkb.master.window import fed_window, lookup  # It loads a compiler.

    below = marginal.counts <= reset
    feed = lookup(marginal.counts[below], np.log(marginal.probability[below]))
    return float(np.exp(fed_window(system, reset + 1, threshold, marginal.counts[below][-1], feed)[2]))


def on_plane(system: System, species: int, density: LogDensity, reset: int, threshold: int) -> float:
    """`density` is the normalised joint one, in the system's coordinates."""
    if system.axis(species) == 0:
        system, density = system.arranged(system.free[1], species), density.transposed()
    along, up = (grid.spacing_about(attractors(system)[0], axis, _FINENESS) for axis in (0, 1))
    x = grid.Axis(grid.graded(*density.extent(0), along), _WIDTH)
    # ψ has a layer a few counts thick at each end, so the nodes there are the counts themselves.
    heights = grid.graded(reset, threshold + 1, lambda n: min(up(n), _FINENESS * min(n - reset, threshold + 1 - n)))
    gaps = np.diff(heights)
    if (gaps > 1).any():
        gaps[gaps > 1] *= 1 - (heights[-1] - threshold - 1) / gaps[gaps > 1].sum()
    axes = x, grid.Axis(np.round(reset + np.r_[0, np.cumsum(gaps)], 8), _WIDTH)

    shape, states = (len(x.nodes), len(heights)), grid.states(axes)
    operator, known = transport(system, axes, density)
    ends = (states[1] <= reset) | (states[1] > threshold)
    operator = (
        rows(operator, known & ~ends) + rows(levelling(shape), ~known & ~ends) + scipy.sparse.diags_array(ends * 1.0)
    )
    with solving(system, "Use the method 'simulation'."):
        fresh = banded.factor(operator, shape)(1.0 * (states[1] <= reset)).ravel()
    passing = sum(rate * (states[1] + jump[1] > threshold) for jump, rate in grid.channels(system, states))
    flux = np.nan_to_num(np.exp(density(x.nodes, axes[1].nodes))).ravel() * fresh * passing * (states[1] <= threshold)
    return float(x.weights @ flux.reshape(shape).sum(axis=1))
