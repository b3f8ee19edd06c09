"""A few classes of infectiousness that give a case negative binomial offspring, and how nearly they do.

A case's infectious period has n stages, so it is gamma with shape n. For k < n, a gamma with shape k is a gamma with
shape n times a Beta(k, n − k). So each case draws the *factor* f = (n / k) Beta(k, n − k), whose mean is 1, and is
f times as infectious. Its offspring are then negative binomial with shape k.

The beta is replaced by its Gauss–Jacobi rule. With c nodes, the first 2c − 1 moments of the offspring are exact.
"""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats

MOST_CLASSES = 40
"""Each is a species, in every group and stage. Any error that is left at this many is stated."""
_COUNTS = 400
"""Of offspring, at which two laws are compared: each of the first 60 or so, and then in even ratios."""


class Classes(NamedTuple):
    k: float
    stages: int
    number: int

    def rule(self) -> tuple[Floats, Floats]:
        """Each class's factor, and its share of the cases."""
        from scipy.special import roots_jacobi  # Slow to import.

        with np.errstate(invalid="ignore", divide="ignore"):  # It works out a 0 / 0 for one stage, and does not use it.
            nodes, weights = roots_jacobi(self.number, self.stages - self.k - 1, self.k - 1)
        return self.stages / self.k * (1 + nodes) / 2, weights / weights.sum()

    def offspring_errors(self, mean: float, depth: float) -> tuple[float, float]:
        """Of the number of offspring Z, against the negative binomial with that `mean`.

        They are the total variation, and the largest relative error of P(Z > z) where that is at least `depth`.
        """
        factors, shares = self.rule()
        # The negative binomial's tail falls by the factor mean / (mean + k) a count, once it is past its bulk.
        # So this many counts take it below the depth, with a margin of a half.
        last = (mean + self.k) / self.k * (5 + 2 * self.k - 1.5 * np.log(depth))
        counts = np.unique(np.geomspace(1, last + 1, _COUNTS).round()) - 1
        exact = _tail(counts, self.k, np.array(mean))
        by_classes = shares @ _tail(counts, self.stages, mean * factors[:, None])
        variation = np.abs(np.diff(by_classes - exact, prepend=0, append=0)).sum() / 2
        is_wanted = exact >= min(depth, exact[0])
        return float(variation), float(np.abs(by_classes[is_wanted] / exact[is_wanted] - 1).max())


def _tail(counts: Floats, shape: float, mean: Floats) -> Floats:
    """P(Z > count), for a negative binomial."""
    from scipy.special import betainc

    return np.asarray(betainc(counts + 1, shape, mean / (mean + shape)))
