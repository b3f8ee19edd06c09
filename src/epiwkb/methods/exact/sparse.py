"""Answers from the lattice itself, for two or more independent species."""

from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import warn
from epiwkb.methods.core.answers import Error, Extinction, Marginal
from epiwkb.model.process.system import System
from epiwkb.numerics import frequency
from epiwkb.numerics.master import banded
from epiwkb.numerics.master.lattice import Solved

_SLOW_TO_SETTLE = 1e-6
"""Without an endemic state, several ways to survive can decay at nearly one rate."""


def marginal(system: System, species: int, solved: Solved) -> Marginal:
    found = _rows(*solved.marginal(system, species), solved.pinned.rounding, solved.cut, len(solved.weights))
    return found.with_frequencies(partial(frequency.on_lattice, system, species, solved.chain, solved.weights))


def extinction(system: System, species: int, solved: Solved) -> Extinction:
    """The times in each state add up to the mean time. Feeding them back in gives the quasi-stationary law."""
    time = solved.weights.sum()
    mode = banded.leading_mode(solved.pinned.occupation, _first_guess(solved), np.ones(len(solved.weights)))
    if not mode.change < _SLOW_TO_SETTLE:
        warn(
            f"{system}: the survivors' distribution settles slowly, and still moves by {mode.change:.0e} a step. "
            "The mean time is not affected."
        )
    # With a gap of 1% between the slowest two rates, a hundred more steps are still to come.
    unsettled = min(100 * mode.change, 0.1)
    counts, probability = solved.marginal(system, species, mode.vector)
    survivors = _rows(counts, probability, solved.pinned.rounding + unsettled, 1e-6 * solved.cut, len(mode.vector))
    return Extinction(
        float(np.log(time)), solved.pinned.rounding + solved.cut, survivors, mode.change < _SLOW_TO_SETTLE
    )


def _first_guess(solved: Solved) -> Floats:
    """Of the quasi-stationary law. Where no state recurs, the last survivors are all in or past the slowest state."""
    states = solved.chain
    if connected_components(states.moves, connection="strong")[0] < len(solved.weights):
        return solved.weights / solved.weights.sum()
    is_slowest = states.rates == states.rates.min()
    return is_slowest / is_slowest.sum()


def _rows(counts: Ints, probability: Floats, relative: float, absolute: float, unknowns: int) -> Marginal:
    """A count whose probability is under three times its bound gets no row."""
    bound = relative * probability + absolute + np.finfo(float).tiny
    kept = probability > 3 * bound
    health = {"solver": "sparse", "unknowns": unknowns, "error": float(max(bound.max(), 4 * absolute))}
    error = Error.of_mass(absolute + float(probability[~kept].sum()), relative, probability[0] if counts[0] == 0 else 0)
    return Marginal(counts[kept], probability[kept], bound[kept], health, error=error)
