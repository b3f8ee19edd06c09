"""The weighted ensemble: Huber and Kim (1996), Biophys. J. 70, 97.

An ensemble is a set of simulated runs, the *walkers*, each with a weight. It repeats two steps:

    1. Propagate. Every walker goes on through one *resampling interval*, and what is observed is recorded, by weight.
    2. Resample. Walkers of high *importance* are split into lighter copies, and the others thinned into heavier ones.

Resampling keeps each walker's weight on average. So every weighted sum has the mean that plain simulation would give,
whatever the importance and the intervals: Zhang, Jasnow and Zuckerman (2010), J. Chem. Phys. 132, 054107. They decide
only the variance. Plain simulation is the ensemble that never resamples.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.common.progress import Advance
from epiwkb.numerics.stepping.walk import COORDINATES
from epiwkb.sampling.resampling import Allocation, Resampled, resample


class Propagator(Protocol):
    """A stepper that moves walkers in place: `numerics.stepping.walk.Walk`, which has their layout, or `Leaper`."""

    dimension: int

    def at_start(self, count: int, states: Ints | None, time: float, parameters: Floats | None) -> Floats:
        """So many walkers, which take the rows of `states` and of `parameters` in turn."""

    def advance(self, walkers: Floats, events: int) -> Flags:
        """By so many events each. Returns which have ended."""

    def advance_through(self, walkers: Floats, times: Floats) -> Floats:
        """To the last of the `times`. Returns the last coordinate at each, shape (times, walkers)."""


class Walkers:
    """Weighted runs, and what moves them.

    Attributes:
        walkers: A column for each.
        weights: One for each. They sum to 1, less the weight that has been removed.
        events: What it has cost.
    """

    def __init__(self, propagator: Propagator, key: Ints) -> None:
        self.propagator, self.random = propagator, np.random.default_rng(key)
        self.walkers: Floats = np.zeros((0, 0))
        self.weights: Floats = np.zeros(0)
        self.events = 0.0

    @property
    def states(self) -> Floats:
        """A view of the walkers' coordinates, shape (dimension, walkers)."""
        return self.walkers[COORDINATES : COORDINATES + self.propagator.dimension]

    @property
    def counts(self) -> Floats:
        """A view of their last coordinate, which is the count that is asked about."""
        return self.states[-1]

    def populate(
        self, count: int, states: Ints | None = None, time: float = 0.0, parameters: Floats | None = None
    ) -> None:
        """Begin with `count` walkers of equal weight, at the rows of `states` in turn, or else at the model's start.

        Each may have `parameters` of its own, which its copies inherit: see `model.process.per_run`.
        """
        self.walkers = self.propagator.at_start(count, states, time, parameters)
        self.weights = np.full(count, 1 / count)

    def advance_to(self, time: float) -> None:
        self.propagator.advance_through(self.walkers, np.array([time], float))

    def keep(self, is_kept: Flags) -> None:
        self.walkers, self.weights = self.walkers.compress(is_kept, axis=1), self.weights[is_kept]

    def resample(self, allocation: Allocation) -> Resampled:
        new = resample(self.weights, allocation, self.random)
        self.walkers, self.weights = self.walkers.take(new.parents, axis=1), new.weights
        return new


class WeightedEnsemble(Walkers, ABC):
    """A `controller.Group`. A subclass says what is observed and when a run ends, and may give an importance."""

    @abstractmethod
    def propagate(self, length: int) -> Iterator[float]:
        """Move the walkers on for `length`, record what they do, and charge for it.

        It yields at the end of each resampling interval, the share of `length` that was done since it last did.
        """

    @abstractmethod
    def forget(self) -> None:
        """Drop what has been recorded."""

    def allocation(self) -> Allocation | None:
        """How to resample now, or None to leave the walkers as they are."""
        return None

    def run(self, length: int, advance: Advance) -> None:
        for share in self.propagate(length):
            if len(self.weights) and (allocation := self.allocation()):
                self.resample(allocation)
            advance(share)
