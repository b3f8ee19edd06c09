"""Tails of the nodes' laws: as quantities for the surrogate, and averaged past the count that was asked about."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.answers import TAIL, Law, Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.threshold import Tail, tail_above
from epiwkb.sampling.averaging.design import Design
from epiwkb.sampling.averaging.surrogate import Quantity, Reading
from epiwkb.sampling.averaging.weights import Rule
from epiwkb.sampling.estimators import LOST, SIGMAS

_TINY = 1e-300
_POINTS_OF_A_BAND = 36
_DEEPEST_OF_A_BAND = 1e-12


def reading_of(value: float | None, stderr: float | None = None, bound: float | None = None) -> Reading:
    """Of a value that is positive. One that is zero, NaN or None is known only to be under the `bound`."""
    if value and value > 0:
        return Reading(math.log(value), stderr / value if stderr and stderr > 0 else 0.0)
    return Reading(math.log(bound or _TINY), is_bound=True)


def tails_at(laws: Sequence[Marginal], thresholds: Ints) -> list[Quantity]:
    """The chance of more than each threshold."""
    readings = []
    for law in laws:
        tails, stderrs, own = law.tail(thresholds), law.stderr_of_tail(thresholds), law.tail(law.counts - 1)
        least = float(own[own > 0].min(initial=1))
        readings.append([reading_of(p, s, least * (p != 0)) for p, s in zip(tails, stderrs, strict=True)])
    return [Quantity.of(column, is_probability=True) for column in zip(*readings, strict=True)]


def thresholds_at(law: Marginal, tails: Floats) -> Ints:
    """The distinct counts past which the law has about these probabilities, as far as it resolves them."""
    own = law.tail(law.counts)
    counts, own = law.counts[own > 0], own[own > 0]
    return np.unique(counts[np.searchsorted(-own, -tails).clip(max=len(own) - 1)]) if len(own) else counts


class NodeTail(NamedTuple):
    """Past the count that was asked about."""

    estimate: float
    stderr: float
    systematic: float
    """The rest of its error, which averaging does not lessen."""
    at_most: float | None

    @classmethod
    def of(cls, problem: Problem, found: Marginal | Law) -> "NodeTail":
        assert problem.above is not None
        law, tail = found.law if isinstance(found, Law) else found, tail_above(problem, found)
        if tail.probability is None and law.groups is not None:
            # What a sample saw is unbiased, however little that was.
            seen = float(law.probability[law.counts > problem.above].sum())
            return cls(seen, ((tail.at_most or 1) - seen) / SIGMAS, 0.0, tail.at_most)
        if tail.probability is None:
            return cls(0.0, 0.0, tail.at_most or TAIL, tail.at_most or TAIL)
        # Past TAIL a solver may state no error. It is taken to be the same share there.
        error = min(law.error.tail * tail.probability, 1) if tail.error is None else tail.error
        return cls(tail.probability, tail.stderr or 0.0, max(error - SIGMAS * (tail.stderr or 0), 0), None)


def averaged_tail(tails: Sequence[NodeTail], rule: Rule, is_sampled: bool) -> tuple[Tail, float]:
    """With it comes the part of its error that more nodes would lessen."""
    estimates, stderrs, systematic = np.array([each[:3] for each in tails]).T
    probability, stderr = map(float, rule.average(estimates))
    stderr = max(stderr, float(np.linalg.norm(rule.weights * stderrs)))
    error = SIGMAS * stderr + float(rule.weights @ systematic)
    if error > SIGMAS * LOST * probability:
        return Tail(None, at_most=min(probability + error, 1)), SIGMAS * stderr
    return Tail(min(probability, 1), error, stderr if is_sampled else None), SIGMAS * stderr


def band_of(design: Design, laws: Sequence[Marginal], mixture: Marginal) -> dict[str, list[float]]:
    """For a plot: the central 95% of the chance of more than each count, and that chance at the central values."""
    own = mixture.tail(mixture.counts)
    shown = mixture.counts[own >= _DEEPEST_OF_A_BAND]
    if not len(shown):
        return {}
    evenly = np.linspace(mixture.counts[0] - 1, shown[-1], _POINTS_OF_A_BAND).round().astype(int)
    counts = np.union1d(evenly, thresholds_at(mixture, np.linspace(0.98, 0.02, _POINTS_OF_A_BAND // 3)))
    low, high = np.exp([design.log_range(each) for each in tails_at(laws, counts)]).T
    central = np.nan_to_num(laws[0].tail(counts))
    return {"count": counts.tolist(), "low": low.tolist(), "high": high.tolist(), "central": central.tolist()}
