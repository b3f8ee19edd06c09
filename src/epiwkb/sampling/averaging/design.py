"""The nodes so far, and all that follows from the quantities at them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.uncertain.prior import Prior, Values, quantiles
from epiwkb.sampling.averaging.sensitivity import central_range, shares_of_variance
from epiwkb.sampling.averaging.space import Space
from epiwkb.sampling.averaging.surrogate import Quantity, guess
from epiwkb.sampling.averaging.weights import FOLDS, Rule, rule_for

_FEW_DRAWS = 24
"""So many are all taken at once, which leaves no error."""
_OUTER = 0.05, 0.95
_OUTER_IMPORTANCE = 3.0
"""Points past those levels of the first quantity have so much more, since the ends of its range lie among them."""
_PATIENCE = 3
"""After so many times the first nodes, an answer is plainly not smooth."""
_CROWDING = 3
"""The importance is then raised to this power. The nodes' density in one dimension goes as its fifth root, which leaves
too few at a step, whose error falls only as their spacing."""
_LOG2_SIZE_FOR_RUNS = 17
"""Of a cloud that runs draw from. Any probability over it is then good to about 1e-4."""


class Design:
    """The first node is at the central values. Every `Quantity` has an entry for each node that has an answer."""

    def __init__(self, prior: Prior, seed: int) -> None:
        self._prior, self._seed, self._space = prior, seed, Space(prior, seed)
        self._values, self._has_answer = np.zeros((0, len(prior.names))), np.zeros(0, bool)

    @property
    def size(self) -> int:
        return len(self._values)

    @property
    def first_size(self) -> int:
        """Enough to fix a linear trend well, even without a fold."""
        return max(FOLDS, 2 * self._space.dimension + 4)

    @property
    def is_late(self) -> bool:
        """Whether it has more nodes than a smooth answer would need."""
        return self.size >= _PATIENCE * self.first_size

    def fixes_the_shares(self, quantity: Quantity) -> bool:
        """Whether it was found at enough nodes to tell the parameters' effects apart. One parameter has them all."""
        has_every_draw = self._space.cloud.is_whole and self.size >= len(self._space.cloud.weights)
        return self._space.dimension < 2 or has_every_draw or int((~quantity.is_bound).sum()) >= self.first_size

    def first(self) -> list[Values]:
        """Nodes that are chosen before any is answered. Each is to be added once it is."""
        space, cloud = self._space, self._space.cloud
        centre = np.array([list(self._prior.central.values())])
        if cloud.is_whole and len(cloud.weights) <= _FEW_DRAWS:
            others = cloud.values[(cloud.values != centre).any(axis=1)]
        else:
            others = cloud.values[space.new_nodes(space.positions_of(centre), cloud.weights, self.first_size - 1)]
        return list(map(self._prior.named, np.r_[centre, others]))

    def more(self, quantities: Sequence[Quantity], count: int) -> list[Values]:
        """Where the weight is, where the average of any of the quantities comes from, and at the first one's ends."""
        weights, guesses = self._space.cloud.weights, list(map(self._guess, quantities))
        importance = 1 + np.sum([np.exp(each - logsumexp(each, b=weights)) for each in guesses], axis=0)
        low, high = quantiles(guesses[0], weights, _OUTER)
        importance += _OUTER_IMPORTANCE * ((guesses[0] < low) | (guesses[0] > high))
        importance **= _CROWDING if self.is_late else 1
        chosen = self._space.new_nodes(self._nodes, weights * importance, count)
        return list(map(self._prior.named, self._space.cloud.values[chosen]))

    def at_the_greatest(self, quantity: Quantity) -> list[Values]:
        """The point of the cloud at which it is likely to be greatest, unless that is a node or it does not vary."""
        point = self._space.cloud.values[self._guess(quantity).argmax()]
        is_new = np.ptp(quantity.log_values) > 0 and (self._values != point).any(axis=1).all()
        return [self._prior.named(point)] if is_new else []

    def add(self, values: Values, has_answer: bool) -> None:
        self._values = np.r_[self._values, [[values[name] for name in self._prior.names]]]
        self._has_answer = np.r_[self._has_answer, has_answer]
        self.__dict__.pop("_nearest", None)

    def masses(self, quantity: Quantity | None = None) -> Floats:
        """For every node, the share of the weight that is nearest to it, or else of the quantity's average."""
        weights = self._space.cloud.weights
        if quantity is not None:
            weights = weights * np.exp((guessed := self._guess(quantity)) - logsumexp(guessed, b=weights))
        return np.bincount(self._nearest, weights, self.size).astype(float)

    def rule(self, quantities: Sequence[Quantity]) -> Rule:
        return rule_for(self._space, self._nodes, self._has_answer, quantities)

    def log_range(self, quantity: Quantity) -> list[float]:
        is_bound = np.zeros(self.size, bool)
        is_bound[self._has_answer] = quantity.is_bound
        return central_range(self._guess(quantity), self._answered_weights, self._at_the_nearest(is_bound))

    def shares(self, quantity: Quantity) -> dict[str, float]:
        shares = shares_of_variance(self._guess(quantity), self._answered_weights, self._space.cloud.values)
        return dict(zip(self._prior.names, shares, strict=True))

    def draws_behind(self, quantity: Quantity) -> float:
        """The effective number of a file's draws that the quantity's average comes from, or ∞ with no file."""
        if not self._space.cloud.is_whole:
            return math.inf
        guessed = self._guess(quantity)
        parts = self._answered_weights * np.exp(guessed - guessed.max())
        return float(parts.sum() ** 2 / (parts**2).sum())

    def for_runs(self, quantity: Quantity) -> tuple[Floats, Floats, Floats]:
        """A larger cloud: its values, its weights, and the share of the quantity's average that each point gives."""
        values, weights, _ = self._prior.cloud(_LOG2_SIZE_FOR_RUNS, self._seed)
        guessed = self._guess(quantity, self._space.positions_of(values))
        return values, weights, weights * np.exp(guessed - logsumexp(guessed, b=weights))

    @property
    def _nodes(self) -> Floats:
        return self._space.positions_of(self._values)

    @cached_property
    def _nearest(self) -> Ints:
        return self._space.nearest(self._nodes)

    @property
    def _answered_weights(self) -> Floats:
        return self._space.cloud.weights * self._at_the_nearest(self._has_answer)

    def _at_the_nearest(self, flags: Flags) -> Flags:
        return flags[self._nearest]

    def _guess(self, quantity: Quantity, positions: Floats | None = None) -> Floats:
        positions = self._space.positions if positions is None else positions
        if not self._space.dimension:  # A single draw.
            return np.full(len(positions), quantity.log_values[0])
        return guess(self._nodes[self._has_answer], quantity, positions)
