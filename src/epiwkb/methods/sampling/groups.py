"""A law and its errors, from the laws that several independent groups of runs found."""

from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.answers import Error, Law, Marginal
from epiwkb.methods.sampling.replica_sums import SIGMAS, sampled_tail_error

GROUPS = 16
"""Two of their standard errors then cover 94% of a normal error."""


def law_of_groups(
    counts: Ints, laws: Floats, runs: float, above: int | None, health: dict[str, Any], beyond: Floats | float = 0.0
) -> Law:
    """`laws` has a row for each group, and `beyond` what each has past the last of the `counts`.

    `runs` is how many went through the bulk. What none of them did may still have a chance of 3 / `runs`.
    """
    tails = tails_of(laws) + np.reshape(beyond, (-1, 1))
    (probability, stderr), (tail, tail_stderr) = mean_and_stderr(laws), mean_and_stderr(tails)
    tail_stderr[1:] = np.maximum(tail_stderr[1:], (tail[1:] > 0.5) / runs)
    error = Error(SIGMAS * max(float(tail_stderr.max()), 1 / runs), sampled_tail_error(tail, tail_stderr), 0)
    law = Marginal(counts, probability, stderr, health, error, tail_stderr=tail_stderr)
    if above is None:
        return Law(law, groups=laws)
    first = np.searchsorted(counts, above, "right")
    if first == len(counts):
        return Law(law, above=(0.0, 0.0), groups=laws)
    return Law(law, above=(float(tail[first]), float(tail_stderr[first] if first else 1 / runs)), groups=laws)


def tails_of(laws: Floats) -> Floats:
    """In each row, the probability of each count or more."""
    return np.cumsum(laws[:, ::-1], axis=1)[:, ::-1]


def mean_and_stderr(values: Floats) -> tuple[Floats, Floats]:
    """Over the first axis. The values are scaled first, since the square of a probability may underflow."""
    scale = np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    return values.mean(axis=0), scale * (values / scale).std(axis=0, ddof=1) / np.sqrt(len(values))
