"""Resample walkers so that each e-fold of a score's tail has as many as any other.

The walkers are put in order of score, the highest first, and their weights are laid end to end. That length is cut
into *strata*, which widen geometrically from the top. Each stratum becomes one new walker, with the stratum's width for
its weight. It is a copy of the walker that lies under a uniform point of the stratum.

So the total weight is kept exactly, and each walker's on average. That biases nothing, whatever the score.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.numerics.kernels import kernel


class Push(NamedTuple):
    """A direction to push in: towards high `scores`, until only the weight `depth` is higher."""

    scores: Floats
    depth: float


class Resampled(NamedTuple):
    parents: Ints
    weights: Floats
    ranks: Floats
    """Of each old walker under the first push: the weight that scores as high as it, or higher."""
    pushed: int
    """So many of the new walkers, from the start, belong to the first push."""


def resample(
    weights: Floats, pushes: Sequence[Push], an_efold: int, in_bulk: int, random: np.random.Generator
) -> Resampled:
    """Each walker goes to the push in which it ranks best. No stratum is wider than the whole weight over `in_bulk`."""
    orders = [np.argsort(-push.scores) for push in pushes]
    ranks = np.array([_ranks(push.scores, weights, order) for push, order in zip(pushes, orders, strict=True)])
    best, widest = ranks.min(axis=0), weights.sum() / in_bulk
    is_free, parents, widths = np.ones(len(weights), bool), [], []
    for push, order, own_ranks in zip(pushes, orders, ranks, strict=True):
        is_own = is_free & (own_ranks == best)
        members, is_free = order[is_own[order]], is_free & ~is_own
        ends = np.cumsum(weights[members])
        widths.append(_widths(ends, push.depth, an_efold, widest) if len(members) else ends)
        parents.append(members[_under(ends, widths[-1], random.random())])
    return Resampled(np.concatenate(parents), np.concatenate(widths), ranks[0], len(parents[0]))


def _widths(ends: Floats, depth: float, an_efold: int, widest: float) -> Floats:
    """`ends` are the running sums of the walkers' weights.

    The top walker is cut into one e-fold's strata. With fewer, the tail could not deepen as fast as a steep way needs.
    """
    total, top = ends[-1], max(depth, ends[0])
    # Stratum j is (top / n) e^(j / n) wide, so the first j of them hold about top (e^(j / n) − 1).
    growing = math.ceil(an_efold * min(math.log1p(total / top), math.log(max(widest * an_efold / top, 1))))
    widths = top / an_efold * np.exp(np.arange(growing) / an_efold)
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
