"""The final size of an outbreak whose states can recur, by one sparse solve for each size.

Let A_k hold the rates of the moves that add k entries, and D the total rates. The mean time τ_c that is spent in
each state while there have been c entries solves

    τ_c (D − A_0) = Σ_{k ≥ 1} τ_{c − k} A_k,

with the start in place of the sum at first. The matrix is the same for every c, and is factored once.
"""

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Floats
from epiwkb.numerics.master.outcome import Allowance, Outcome
from epiwkb.numerics.master.pinned import pinned_in
from epiwkb.numerics.master.stopped import Stopped

_SECONDS_A_SOLVE, _SECONDS_A_STATE = 1e-4, 1e-7
_SOLVES_A_FACTORING = 100
_BYTES_A_STATE = 1500
"""Of the factors of a plane of a million states."""


def final_size(chain: Stopped, goal: float, allowance: Allowance) -> tuple[Outcome, Floats]:
    """An entry is a rise of the last coordinate. The sizes go on until at most `goal` is left."""
    size, is_over = len(chain.values), chain.rates == 0
    allowance.require_bytes(_BYTES_A_STATE * size)
    allowance.spend(_SOLVES_A_FACTORING * _SECONDS_A_STATE * size)
    staying, *entering = _by_entries(chain)
    # A state in which it is over is left at the rate 1, so the time in it is the chance of ending there.
    exits = is_over + chain.leaks.sum(axis=0) + sum(moves.sum(axis=1) for moves in entering)
    layer = pinned_in(chain.states, staying, exits, [chain.start])
    onwards = [scipy.sparse.csr_array(moves.T) for moves in entering]

    sources = np.zeros((len(entering) + 1, size))
    sources[0, chain.start] = 1
    probability, duration, lost = [], 0.0, np.zeros(len(chain.leaks))
    while sources.sum() > goal:
        allowance.spend(_SECONDS_A_SOLVE + _SECONDS_A_STATE * size)
        times = layer.occupation(sources[0])
        probability.append(times[is_over].sum())
        duration += times[~is_over].sum()
        lost += chain.leaks @ times
        sources[:-1] = sources[1:] + [moves @ times for moves in onwards]
    values = chain.values[chain.start] + np.arange(len(probability))
    steps = len(probability) * layer.rounding / np.finfo(float).eps
    unresolved = layer.floor * size * len(probability)
    return Outcome(values, np.array(probability), lost.sum() + sources.sum() + unresolved, duration, steps), lost


def _by_entries(chain: Stopped) -> list[scipy.sparse.csr_array]:
    """A_0, A_1, and so on."""
    moves = chain.moves.tocoo()
    entries = (chain.values[moves.col] - chain.values[moves.row]).clip(min=0)
    parts = (entries == count for count in range(entries.max(initial=1) + 1))
    return [scipy.sparse.csr_array((moves.data[own], (moves.row[own], moves.col[own])), moves.shape) for own in parts]
