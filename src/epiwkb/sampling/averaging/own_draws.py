"""Parameters for runs that each carry their own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.uncertain.prior import Prior

Draw = Callable[[int, np.random.Generator], tuple[Floats, Floats]]
"""So many rows of parameters, and the factor on the weight of the run that has each."""


@dataclass(frozen=True, eq=False)
class OwnDraws:
    prior: Prior
    values: Floats
    weights: Floats
    """Of a cloud that stands for the prior."""
    parts_of_the_tail: Floats
    """The share of the averaged tail that each of its points is guessed to give."""

    def plain(self, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        return self.prior.sample(count, random), np.ones(count)

    def towards_the_tail(self, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Importance sampling. Half are drawn as the prior has it, so a poor guess at most doubles any variance."""
        chances = (self.weights + self.parts_of_the_tail) / 2
        chosen = random.choice(len(chances), count, p=chances)
        return self.values[chosen], self.weights[chosen] / chances[chosen]
