"""How often outbreaks pass each threshold M under seasons, on the lattice. `numerics.frequency` defines a pass.

Let u be the probability of each state between the reset level and M, with the count last at the former and not past
the latter. With p the law, A(t) the generator and c the passes so far,

    du/dt = A[between, between] u + A[between, low] p,      dc/dt = Σ A[high, between] u + Σ A[high, low] p.

These are followed beside p for all the thresholds at once, until each period adds the same to c.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import OutOfTime
from epiwkb.numerics.master.outcome import TooBig, TooLong
from epiwkb.numerics.master.periodic import Period

_SETTLED = 1e-4
"""The relative change in a period's passes, from the last. A rate is printed to two or three digits."""

Matrices = Sequence[scipy.sparse.csr_array]


def frequencies(
    matrices: Matrices, counts: Ints, law: Floats, period_of: Callable[[Matrices], Period], reset: int, thresholds: Ints
) -> tuple[Floats, Floats]:
    """`counts` has each state's, and `law` repeats. The rates are NaN if they would take too long."""
    unknown = np.full(len(thresholds), np.nan)
    extended = [_extended(matrix, counts, reset, thresholds) for matrix in matrices]
    now = np.r_[law, np.zeros(extended[0].shape[0] - len(law))]
    passes: Floats = np.zeros(len(thresholds))
    earlier: Floats = unknown
    try:
        period = period_of(extended)
        while not (np.abs(passes - earlier) <= _SETTLED * passes).all():
            now[-len(thresholds) :] = 0
            now, earlier = period.advance(now)[0], passes
            passes = now[-len(thresholds) :].copy()
    except (TooLong, TooBig, OutOfTime):
        return unknown, unknown
    return passes / period.period, unknown


def _extended(matrix: scipy.sparse.csr_array, counts: Ints, reset: int, thresholds: Ints) -> scipy.sparse.csr_array:
    """The generator of p, then each threshold's u, and then each one's c."""
    from_low = matrix @ scipy.sparse.diags_array(1.0 * (counts <= reset))
    rows: list[list[scipy.sparse.csr_array | None]] = [
        [None] * (len(thresholds) + 2) for _ in range(2 * len(thresholds) + 1)
    ]
    rows[0][0], rows[0][-1] = matrix, scipy.sparse.csr_array((len(counts), len(thresholds)))
    for own, threshold in enumerate(thresholds, 1):
        between = np.flatnonzero((counts > reset) & (counts <= threshold))
        sum_of_high = scipy.sparse.csr_array(1.0 * (counts > threshold)[None])
        rows[own][0], rows[own][own] = from_low[between], matrix[between][:, between]
        counter = rows[len(thresholds) + own]
        counter[0], counter[own] = sum_of_high @ from_low, sum_of_high @ matrix[:, between]
    return scipy.sparse.csr_array(scipy.sparse.block_array(rows))
