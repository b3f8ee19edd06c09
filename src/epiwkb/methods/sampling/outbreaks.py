"""From independent groups of weighted runs to the law of an outbreak, with errors from the spread between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Outbreak
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.outbreaks import measured_system
from epiwkb.methods.sampling.groups import law_of_groups, mean_and_stderr
from epiwkb.model.process.ranges import possible_range
from epiwkb.numerics.stepping.walk import RECORD, TIME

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
    """`runs` is how many went through the bulk."""
    histograms = [group.histogram() for group in groups]
    counts = np.unique(np.concatenate([outcomes for outcomes, _ in histograms]))
    laws = np.zeros((len(groups), len(counts)))
    for row, (outcomes, weights) in enumerate(histograms):
        laws[row, np.searchsorted(counts, outcomes)] = weights
    totals = laws.sum(axis=1)
    laws /= totals[:, None]
    dropped = sum(group.dropped for group in groups) / totals.sum()
    is_complete = np.cumsum(laws.mean(axis=0)[::-1])[::-1] > _COMPLETE * dropped
    counts, system = counts[is_complete], measured_system(problem)
    at_wall = counts[-1] >= possible_range(system, system.free[-1])[1]
    health = health | {"events": sum(group.events for group in groups), "ends_at_wall": bool(at_wall)}
    beyond = laws[:, ~is_complete].sum(axis=1)
    found = law_of_groups(counts, laws[:, is_complete], runs, problem.above, health, beyond)
    duration, duration_stderr = mean_and_stderr(np.array([group.duration for group in groups]) / totals)
    return Outbreak(found.law, float(duration), float(duration_stderr), above=found.above, groups=found.groups)


def unfinished(problem: Problem) -> Inapplicable:
    """The refusal when runs outlast the events. Leaving those out would bias everything."""
    remedy = "Raise the events" + ("." if problem.until < np.inf else ", or give --until if it need not end.")
    return Inapplicable(f"{problem.system}: some runs would not end within the events. {remedy}")
