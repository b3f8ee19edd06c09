"""Systematic resampling in strata, with as many walkers in each e-fold of a score's tail as in any other.

A walker's *rank* is the weight that scores as high as it, or higher: an estimate of its score's tail probability.

    1. Put the walkers in order of score, the highest first, and lay their weights end to end.
    2. Cut that length into *strata*. They widen geometrically from the top, n to each e-fold of rank, up to a greatest
       width for the bulk.
    3. Draw one uniform u. Each stratum becomes one new walker, with the stratum's width for its weight. It is a copy of
       the walker that lies at the share u of the way through the stratum.

So the total weight is kept exactly, and each walker's on average. With equal strata this is the systematic resampling
of Kitagawa (1996), J. Comput. Graph. Stat. 5, 1. Geometric ones do the work of bins, with no levels to choose.

There may be several *goals*, such as the two tails. Each walker then goes with the goal under which it is rarest.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.numerics.kernels import kernel

MARGIN = math.exp(-2)
"""A goal's depth, over the smallest tail that is wanted. What lies further out still adds a seventh to that tail."""


class Scores(NamedTuple):
    """The importance of each walker under one goal. No stratum is finer than needed to resolve the rank `depth`."""

    values: Floats
    depth: float


class Allocation(NamedTuple):
    goals: Sequence[Scores]
    per_efold: int
    """The n above."""
    in_bulk: int
    """No stratum is wider than the whole weight over this."""


class Resampled(NamedTuple):
    parents: Ints
    weights: Floats
    """Of each new walker."""
    ranks: Floats
    """Of each old walker, under the first goal."""
    of_first_goal: int
    """So many of the new walkers, from the start, went with that goal."""


def resample(weights: Floats, allocation: Allocation, random: np.random.Generator) -> Resampled:
    orders = [np.argsort(-goal.values) for goal in allocation.goals]
    ranks = np.array(
        [_ranks(goal.values, weights, order) for goal, order in zip(allocation.goals, orders, strict=True)]
    )
    rarest_under, widest = ranks.argmin(axis=0), weights.sum() / allocation.in_bulk
    parents, widths = [], []
    for index, (goal, order) in enumerate(zip(allocation.goals, orders, strict=True)):
        members = order[rarest_under[order] == index]
        ends = np.cumsum(weights[members])
        widths.append(_widths(ends, goal.depth, allocation.per_efold, widest) if len(members) else ends)
        parents.append(members[_under(ends, widths[-1], random.random())])
    return Resampled(np.concatenate(parents), np.concatenate(widths), ranks[0], len(parents[0]))


@kernel
def evenly(weights: Floats, count: int, uniform: float) -> Ints:
    """With no goal: the parents of so many walkers of equal weight, in their order."""
    ends = np.cumsum(weights)
    return _under(ends, np.full(count, ends[-1] / count), uniform)


def _widths(ends: Floats, depth: float, per_efold: int, widest: float) -> Floats:
    """Of the strata. `ends` are the running sums of the walkers' weights.

    The top walker is cut into one e-fold's strata. With fewer, the tail could not deepen as fast as a steep way needs.
    """
    total, top = ends[-1], max(depth, ends[0])
    # Stratum j is (top / n) e^(j / n) wide, so the first j of them hold about top (e^(j / n) − 1).
    growing = math.ceil(per_efold * min(math.log1p(total / top), math.log(max(widest * per_efold / top, 1))))
    widths = top / per_efold * np.exp(np.arange(growing) / per_efold)
    widths = np.concatenate([widths, np.full(max(0, math.ceil((total - widths.sum()) / widest)), widest)])
    return widths * (total / widths.sum())


@kernel
def _ranks(scores: Floats, weights: Floats, order: Ints) -> Floats:
    ranks, total, tied_from = np.empty(len(order)), 0.0, 0
    for place, walker in enumerate(order):
        total += weights[walker]
        if place + 1 == len(order) or scores[order[place + 1]] != scores[walker]:
            for tied in range(tied_from, place + 1):
                ranks[order[tied]] = total
            tied_from = place + 1
    return ranks


@kernel
def _under(ends: Floats, widths: Floats, uniform: float) -> Ints:
    """The walker under each stratum's point. One `uniform` serves them all, so each walker gets nearly its due."""
    chosen, walker, begin = np.empty(len(widths), np.int64), 0, 0.0
    for stratum, width in enumerate(widths):
        while ends[walker] <= begin + uniform * width and walker < len(ends) - 1:
            walker += 1
        chosen[stratum], begin = walker, begin + width
    return chosen
