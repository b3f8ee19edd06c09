"""How often outbreaks pass a threshold M.

An outbreak passes M when the count exceeds M for the first time since it was last at or below the
*reset* level, the endemic count. Raw up-crossings would count one outbreak many times, since the
count jitters about M.

Let ψ be the probability that a state was more recently at or below the reset level than above M.
It is an amplitude on the stationary density (see `numerics.master.amplitude`) that is 1 at the one and 0 at
the other, and the frequency is the flux of ψ P up through M.
"""

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import solving
from epiwkb.model.process.system import System
from epiwkb.numerics.master import banded, grid
from epiwkb.numerics.master.amplitude import LogDensity, levelling, rows, transport
from epiwkb.numerics.master.chain import Chain
from epiwkb.numerics.master.pinned import pinned_in

_FINENESS = 0.12
"""See `grid.spacing_about`. It gives frequencies to about 1%."""
_WIDTH = 7
"""Nodes in a stencil."""


def on_line(system: System, counts: Ints, probability: Floats, reset: int, thresholds: Ints) -> tuple[Floats, Floats]:
    """In one dimension, ψ P is the density fed from below the reset level and drained at both ends."""
    from epiwkb.numerics.master.window import fed_window, lookup  # It loads a compiler.

    below = counts <= reset
    feed = lookup(counts[below], np.log(probability[below]))
    windows = (fed_window(system, reset + 1, threshold, counts[below][-1], feed) for threshold in thresholds.tolist())
    return _without_errors([np.exp(window.log_flux_up) for window in windows])


def on_plane(system: System, species: int, density: LogDensity, reset: int, thresholds: Ints) -> tuple[Floats, Floats]:
    """`density` is the normalised joint one, in the system's coordinates."""
    if system.axis(species) == 0:
        system, density = system.arranged(system.free[1], species), density.transposed()
    with solving(system):
        return _without_errors([_flux(system, density, reset, threshold) for threshold in thresholds.tolist()])


def on_lattice(
    system: System, species: int, states: Chain, probability: Floats, reset: int, thresholds: Ints
) -> tuple[Floats, Floats]:
    """As `on_line`, in any number of dimensions, from the stationary `probability` of each of the `states`."""
    count = system.counts(states.states)[species]
    feed = probability[count <= reset] @ states.moves[count <= reset]
    rates = []
    for threshold in thresholds.tolist():
        between, above = (count > reset) & (count <= threshold), count > threshold
        from_between = states.moves[between]
        exits = from_between @ ~between + states.lost[between]
        fresh: Floats = np.zeros(0)
        if between.any():
            fresh = pinned_in(states.states[:, between], from_between[:, between], exits, [0]).occupation(feed[between])
        rates.append(float(fresh @ (from_between @ above) + feed[above].sum()))
    return _without_errors(rates)


def _without_errors(rates: list[float]) -> tuple[Floats, Floats]:
    """The rates, with NaN for one that is lost in the noise, and NaN for their standard errors."""
    return np.where(np.array(rates) > 0, rates, np.nan), np.full(len(rates), np.nan)


def _flux(system: System, density: LogDensity, reset: int, threshold: int) -> float:
    """The flux of ψ P from y ≤ `threshold` to above it."""
    along, up = (grid.spacing_about(attractors(system)[0], axis, _FINENESS) for axis in (0, 1))
    x = grid.Axis(grid.graded(*density.extent(0), along), _WIDTH)
    y = grid.Axis(_heights(reset, threshold + 1, up), _WIDTH)
    shape, states = (len(x.nodes), len(y.nodes)), grid.states(x.nodes, y.nodes)

    # ψ is carried between the two levels, extended level where P is unknown, and given at both ends.
    carried, known = transport(system, (x, y), density)
    ends = (states[1] <= reset) | (states[1] > threshold)
    operator = rows(carried, known & ~ends) + rows(levelling(shape), ~known & ~ends)
    operator += scipy.sparse.diags_array(ends * 1.0)
    psi = banded.factor(operator, shape)(1.0 * (states[1] <= reset)).ravel()

    passes = (states[1] <= threshold) & (states[1] + system.channel_jumps[:, [1]] > threshold)
    rate_of_passing = (system.channel_rates(states) * passes).sum(axis=0)
    probability = np.nan_to_num(np.exp(density(x.nodes, y.nodes))).ravel()
    return float(x.weights @ (probability * psi * rate_of_passing).reshape(shape).sum(axis=1))


def _heights(low: int, high: int, spacing: grid.Spacing) -> Floats:
    """Nodes from `low` to `high` exactly. ψ has a layer a few counts thick at each end, where they are the counts."""
    heights = grid.graded(low, high, lambda count: min(spacing(count), _FINENESS * min(count - low, high - count)))
    gaps = np.diff(heights)
    wide = gaps > 1
    if wide.any():
        gaps[wide] *= 1 - (heights[-1] - high) / gaps[wide].sum()
    return np.round(low + np.r_[0, np.cumsum(gaps)], 8)
