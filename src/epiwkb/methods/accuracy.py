"""How far one distribution is from another that is taken as true."""

import numpy as np

from epiwkb.methods.answers import Marginal

TAIL = 1e-6


def errors(found: Marginal, exact: Marginal, given_present: bool = False) -> dict[str, float]:
    """Total variation, and the relative errors of P(count > M) and P(0). NaN where there is no answer.

    M is the first count at which the exact tail is at most TAIL. With `given_present`, the exact
    distribution is conditioned on a count of 1 or more, as plain WKB is.
    """
    counts = np.union1d(found.counts, exact.counts)
    ours, true = np.zeros((2, len(counts)))
    ours[np.searchsorted(counts, found.counts)] = found.probability
    true[np.searchsorted(counts, exact.counts)] = exact.probability
    if given_present:
        true = np.where(counts > 0, true, 0) / true[counts > 0].sum()
    tail = np.cumsum(true[::-1])[::-1] <= TAIL
    answers_tail = true[tail].sum() > 0
    answers_zero = counts[0] == 0 and ours[0] > 0 and true[0] > 0
    return {
        # A Gaussian's weight at negative counts is in no row, but is an error all the same.
        "total_variation": float(np.abs(ours - true).sum() + max(0, 1 - ours.sum())) / 2,
        "tail_error": abs(ours[tail].sum() / true[tail].sum() - 1) if answers_tail else np.nan,
        "zero_error": abs(ours[0] / true[0] - 1) if answers_zero else np.nan,
    }
