"""A stretch of a one-dimensional chain, fed by a known density on either side."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from epiwkb.common.arrays import Floats, Ints
from epiwkb.model.process.system import System
from epiwkb.numerics.master.chain import chain
from epiwkb.numerics.master.elimination import Elimination


class Window(NamedTuple):
    counts: Ints
    log_density: Floats
    log_flux_up: float
    """Out of the window, to higher counts."""
    log_flux_to_extinction: float


def fed_window(
    system: System, low: int, high: int, entry: int, log_outside: Callable[[Ints], Floats], gone: Sequence[int] = ()
) -> Window:
    """Solve the counts from `low` to `high`, given the log density outside, which is at most about 0.

    `entry` is a count that feeds them.
    """
    reach = np.abs(system.jumps).max()
    states = chain(system, np.array([max(low - reach, 0)]), np.array([high + reach]), np.array([entry]), gone)
    counts = states.states[0]
    inner = (counts >= low) & (counts <= high)
    leaving = states.moves[inner][:, ~inner]
    feeding = states.moves[~inner][:, inner].tocoo()
    log_source = np.full(inner.sum(), -np.inf)
    np.logaddexp.at(log_source, feeding.col, log_outside(counts[~inner])[feeding.row] + np.log(feeding.data))
    exits = leaving.sum(axis=1) + states.absorbed[inner]
    log_density = Elimination(states.moves[inner][:, inner], exits).log_occupation(log_source)
    everywhere = log_outside(counts)
    everywhere[inner] = log_density
    states.require_valid_where_likely(system, np.exp(everywhere))
    upwards = leaving @ (counts[~inner] > high)
    log_up, log_absorbed = (logsumexp(log_density, b=rate) for rate in (upwards, states.absorbed[inner]))
    return Window(counts[inner], log_density, float(log_up), float(log_absorbed))


def lookup(counts: Ints, log_density: Floats) -> Callable[[Ints], Floats]:
    """The log density at given counts, and −∞ past its ends."""
    return lambda wanted: np.interp(wanted, counts, log_density, left=-np.inf, right=-np.inf)
