"""How far one distribution is from another that is taken as true."""

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.answers import DEEPEST_TAIL, TAIL, Error, Marginal
from epiwkb.methods.interface import FLOOR


def distance(found: Marginal, truth: Marginal) -> Error:
    """The errors that `found` should state."""
    counts, ours, true = _aligned(found, truth)
    # Sums from the far end, of the counts past each. The first is of them all, which is no tail.
    our_tails, true_tails = (np.cumsum(each[::-1])[::-1][1:] for each in (ours, true))
    deep_enough = true_tails >= DEEPEST_TAIL
    tail = np.abs(our_tails[deep_enough] / true_tails[deep_enough] - 1).max(initial=0)
    zero = abs(ours[0] - true[0]) / max(true[0], FLOOR) if counts[0] == 0 else 0.0
    return Error(_total_variation(ours, true), float(tail), float(zero))


def errors(found: Marginal, exact: Marginal, given_present: bool = False) -> dict[str, float]:
    """For a study: total variation, and the relative errors of P(count > M) and P(0). NaN where there is no answer.

    M is the first count at which the exact tail is at most TAIL. With `given_present`, the exact
    distribution is conditioned on a count of 1 or more, as plain WKB is.
    """
    counts, ours, true = _aligned(found, exact.given_present() if given_present else exact)
    tail = np.cumsum(true[::-1])[::-1] <= TAIL
    answers_tail = true[tail].sum() > 0
    answers_zero = counts[0] == 0 and ours[0] > 0 and true[0] > 0
    return {
        "total_variation": _total_variation(ours, true),
        "tail_error": abs(ours[tail].sum() / true[tail].sum() - 1) if answers_tail else np.nan,
        "zero_error": abs(ours[0] / true[0] - 1) if answers_zero else np.nan,
    }


def _aligned(found: Marginal, truth: Marginal) -> tuple[Ints, Floats, Floats]:
    counts = np.union1d(found.counts, truth.counts)
    ours, true = np.zeros((2, len(counts)))
    ours[np.searchsorted(counts, found.counts)] = found.probability
    true[np.searchsorted(counts, truth.counts)] = truth.probability
    return counts, ours, true


def _total_variation(ours: Floats, true: Floats) -> float:
    """A Gaussian's weight at impossible counts is in no row, but is an error all the same."""
    return float(np.abs(ours - true).sum() + max(0, 1 - ours.sum())) / 2
