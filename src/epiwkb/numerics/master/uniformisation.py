"""The law of an outbreak at a finite time, by uniformisation (Jensen 1953).

If Λ is at least every total rate, the process is the chain P = I + Q / Λ, taken a Poisson number of steps:

    p(T) = Σ_k e^(−ΛT) (ΛT)^k / k!  p(0) P^k.

Every term is positive, so a small probability keeps its digits. What is measured is the most that the last coordinate
has been. If that can fall, each state is paired with every record that it can have.
"""

import math

import numpy as np
import scipy.sparse
from scipy.special import gammaln, pdtrc

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.numerics.master.outcome import Allowance, Outcome
from epiwkb.numerics.master.stopped import Stopped

_SECONDS_A_STEP, _SECONDS_AN_ENTRY = 1e-5, 1.2e-9
_BYTES_AN_ENTRY = 70
"""While the matrix is built."""
_STEPS_A_LOOK = 32
"""Between tests of whether every run is over."""
_LEAST = 1e-305
"""Smaller chances are set to zero, since arithmetic on subnormal numbers is a hundred times slower."""


def at_time(chain: Stopped, until: float, least: int, goal: float, allowance: Allowance) -> tuple[Outcome, Floats]:
    """Peaks of `least` or less are given as `least`."""
    sides = len(chain.leaks)
    # Each side of the projection is one more state, which is never left.
    moves = scipy.sparse.bmat([[chain.moves, chain.leaks.T], [None, scipy.sparse.csr_array((sides, sides))]])
    paired, origins, records, start = _with_records(scipy.sparse.coo_array(moves), chain, least, allowance)
    is_running = np.r_[~chain.is_over, [False] * sides][origins]
    law = 1.0 * (np.arange(len(origins)) == start)
    final, duration, cut_off, steps = evolved(paired, law, is_running, until, goal, allowance)
    lost = final[-sides:]
    values, which = np.unique(records[:-sides], return_inverse=True)
    probability = np.bincount(which, final[:-sides]).astype(float)
    return Outcome(values, probability, lost.sum() + cut_off, duration, steps), lost


def evolved(
    moves: scipy.sparse.csr_array, law: Floats, is_running: Flags, time: float, goal: float, allowance: Allowance
) -> tuple[Floats, float, float, float]:
    """Follow the `law` for a `time`, with `moves[i, j]` the rate from i to j. The sum is cut where it lacks `goal`.

    Returns the new law, the mean time spent in the running states, what was cut off, and `Outcome.steps`.
    """
    rates, weights_of_running = moves.sum(axis=1), 1.0 * is_running
    fastest = max(rates.max(), 1 / time)
    step = scipy.sparse.csr_array((moves.T + scipy.sparse.diags_array(fastest - rates)) / fastest)
    mean, seconds_a_step = fastest * time, _SECONDS_A_STEP + _SECONDS_AN_ENTRY * (step.nnz + 2 * len(law))
    # It cannot all be over before the likeliest state has surely been left.
    can_end, first_rate = moves[:, ~is_running].nnz > 0, rates[law.argmax()]
    soonest = math.log(max(law.max() / goal, 1)) / first_rate if can_end and first_rate else time
    allowance.require_seconds(fastest * min(time, soonest) * seconds_a_step)

    now, final, duration, taken = law, np.zeros(len(law)), 0.0, 0
    left, running = 1.0, 1.0
    while left * running > goal:
        allowance.spend(_STEPS_A_LOOK * seconds_a_step)
        steps = taken + np.arange(_STEPS_A_LOOK)
        weights, beyond = np.exp(steps * math.log(mean) - mean - gammaln(steps + 1)), pdtrc(steps, mean)
        for weight, more in zip(weights, beyond, strict=True):
            if weight > _LEAST:
                final += weight * now
            running = float(np.einsum("i,i", weights_of_running, now))
            duration += more * running / fastest
            now = step @ now
        now[now < _LEAST] = 0
        taken, left = taken + _STEPS_A_LOOK, beyond[-1]
    final += left * now * ~is_running
    # The Poisson weights lose digits in proportion to their exponents' terms.
    return final, duration, left * running, taken * max(1, math.log(taken))


def _with_records(
    moves: scipy.sparse.coo_array, chain: Stopped, least: int, allowance: Allowance
) -> tuple[scipy.sparse.csr_array, Ints, Ints, int]:
    """The moves between the pairs of a state and a record, each pair's state and record, and the first pair."""
    size, values = len(chain.values), np.r_[chain.values, [chain.values.max()] * len(chain.leaks)]
    can_fall = (values[moves.col] < values[moves.row]).any()
    lowest = np.maximum(values, least) if can_fall else values
    widths = lowest.max() - lowest + 1 if can_fall else np.ones(len(values), int)
    allowance.require_bytes(_BYTES_AN_ENTRY * float(widths[moves.row].sum()))
    firsts = np.cumsum(widths) - widths

    entries, excess = spread(widths[moves.row])
    source, target = moves.row[entries], moves.col[entries]
    new_excess = np.where(target < size, lowest[source] + excess - lowest[target], 0).clip(min=0)
    places = firsts[source] + excess, firsts[target] + new_excess
    origins, excess = spread(widths)
    paired = scipy.sparse.csr_array((moves.data[entries], places), shape=(len(origins), len(origins)))
    return paired, origins, lowest[origins] + excess, int(firsts[chain.start])


def spread(lengths: Ints) -> tuple[Ints, Ints]:
    """Each index so many times, with 0, 1, … beside it."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]
