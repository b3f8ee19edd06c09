"""From independent groups of weighted runs to the law of an outbreak, with errors from the spread between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import Inapplicable
from epiwkb.methods.answers import Error, Marginal, Outbreak
from epiwkb.methods.interface import Problem
from epiwkb.methods.outbreaks import measured_system
from epiwkb.methods.tally import SIGMAS, sampled_tail_error
from epiwkb.model.ranges import possible_range
from epiwkb.numerics.stepping.walk import RECORD, TIME

GROUPS = 16
"""Two of their standard errors then cover 94% of a normal error."""
_COMPLETE = 200
"""A count has a row if its tail is this many times what was dropped."""
_MOST_PIECES = 200
"""Of a group, before they are added up."""


@dataclass
class Group:
    """The runs of one group that have ended. All the groups of a sample have the same total weight."""

    _pieces: list[tuple[Ints, Floats]] = field(default_factory=list)
    duration: float = 0.0
    """Summed with the weights."""
    dropped: float = 0.0
    """The weight that was not followed to its end."""
    events: float = 0.0
    """What it has cost."""

    def add(self, walkers: Floats, weights: Floats) -> None:
        self._pieces.append((walkers[RECORD].astype(np.int64), weights))
        self.duration += float((walkers[TIME] * weights).sum())
        if len(self._pieces) > _MOST_PIECES:
            self.histogram()

    def histogram(self) -> tuple[Ints, Floats]:
        """The distinct outcomes, and the weight of each."""
        outcomes, weights = map(np.concatenate, zip(*self._pieces, strict=True))
        distinct, which = np.unique(outcomes, return_inverse=True)
        self._pieces = [(distinct, np.bincount(which, weights).astype(float))]
        return self._pieces[0]


def pooled(problem: Problem, groups: Sequence[Group], runs: float, health: dict[str, Any]) -> Outbreak:
    """`runs` is how many went through the bulk. What none of them did may still have a chance of 3 / `runs`."""
    histograms = [group.histogram() for group in groups]
    counts = np.unique(np.concatenate([outcomes for outcomes, _ in histograms]))
    laws = np.zeros((len(groups), len(counts)))
    for row, (outcomes, weights) in enumerate(histograms):
        laws[row, np.searchsorted(counts, outcomes)] = weights
    totals = laws.sum(axis=1)
    laws /= totals[:, None]
    tails = np.cumsum(laws[:, ::-1], axis=1)[:, ::-1]
    dropped = sum(group.dropped for group in groups) / totals.sum()
    is_complete = tails.mean(axis=0) > _COMPLETE * dropped
    counts, laws, tails = counts[is_complete], laws[:, is_complete], tails[:, is_complete]
    (probability, stderr), (tail, tail_stderr) = mean_and_stderr(laws), mean_and_stderr(tails)
    tail_stderr[1:] = np.maximum(tail_stderr[1:], (tail[1:] > 0.5) / runs)

    system = measured_system(problem)
    at_wall = counts[-1] >= possible_range(system, system.free[-1])[1]
    error = Error(SIGMAS * max(float(tail_stderr.max()), 1 / runs), sampled_tail_error(tail, tail_stderr), 0)
    health = health | {"events": sum(group.events for group in groups), "ends_at_wall": bool(at_wall)}
    law = Marginal(counts, probability, stderr, health, error, tail_stderr=tail_stderr)
    duration, duration_stderr = mean_and_stderr(np.array([group.duration for group in groups]) / totals)
    above = None
    if problem.above is not None:
        first = np.searchsorted(counts, problem.above, "right")
        above = (
            (float(tail[first]), float(tail_stderr[first] if first else 1 / runs))
            if first < len(counts)
            else (0.0, 0.0)
        )
    return Outbreak(law, float(duration), float(duration_stderr), above, laws)


def mean_and_stderr(values: Floats) -> tuple[Floats, Floats]:
    """Over the first axis. The values are scaled first, since the square of a probability may underflow."""
    scale = np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    return values.mean(axis=0), scale * (values / scale).std(axis=0, ddof=1) / np.sqrt(len(values))


def unfinished(problem: Problem) -> Inapplicable:
    """The refusal when runs outlast the events. Leaving those out would bias everything."""
    remedy = "Raise the events" + ("." if problem.until < np.inf else ", or give --until if it need not end.")
    return Inapplicable(f"{problem.system}: some runs would not end within the events. {remedy}")
