"""The chains together: whether they agree, their draws, and what those say of each parameter."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from epiwkb.common.arrays import Floats, Ints
from epiwkb.inference.posterior.chain import Chain
from epiwkb.inference.posterior.limits import CHAINS
from epiwkb.inference.posterior.proposal import effective_number
from epiwkb.model.uncertain.draws import Draws
from epiwkb.model.uncertain.prior import Prior, Values, quantiles
from epiwkb.model.uncertain.ranges import BOUNDED, CENTRAL, Z_OF_AN_END
from epiwkb.sampling.resampling import evenly

ROWS = 1000
"""Of each chain, in the table."""
FEWEST_EFFECTIVE = 400
MOST_R_HAT = 1.02
"""Four sound chains of 200 effective draws pass it less than once in 10,000 fits of a parameter."""
MOST_EVIDENCE_GAP = 0.7
"""E-folds, between any two chains. Each of theirs has a standard error of about 0.07."""
_MOST_R_HAT_ON_ONE_PEAK = 1.2
"""The chains' means then scatter by two thirds of a posterior deviation."""
_LESSER_PEAK = 5.0
"""E-folds of evidence. A chain that is so far below the best has found a peak with under 1% of the weight."""
_NEGLIGIBLE = 1e-6
"""Of the weight."""
_UNSETTLED = 0.8
"""The share of the prior that lies within the posterior's central 95%."""
_PRESSED = 0.04
"""Of that interval's width, between it and an end of the range. A normal law cut 1.3 deviations out has this."""


class Posterior(NamedTuple):
    prior: Prior
    chains: list[Chain]
    """Those that found the highest peak. There are none if no draw could give the record."""
    all_chains: Sequence[Chain]

    @classmethod
    def of(cls, prior: Prior, chains: Sequence[Chain]) -> "Posterior":
        evidences = np.array([logsumexp(chain.log_weights) for chain in chains])
        kept = [chain for chain, own in zip(chains, evidences, strict=True) if own > evidences.max() - _LESSER_PEAK]
        return cls(prior, kept, chains)

    @property
    def best(self) -> Values:
        """The draw of the greatest density, in the chain that has the most evidence."""
        chain = max(self.all_chains, key=lambda chain: logsumexp(chain.log_weights))
        return self.prior.named(self.prior.at_scores(np.array([chain.health["best"]]))[0])

    @property
    def scores(self) -> Floats:
        return np.concatenate([chain.scores for chain in self.chains])

    @property
    def weights(self) -> Floats:
        """Each chain has the same share."""
        return np.concatenate([softmax(chain.log_weights) for chain in self.chains]) / len(self.chains)

    @property
    def effective(self) -> float:
        return float(1 / np.square(self.weights).sum())

    @property
    def log_evidences(self) -> Floats:
        return np.array([logsumexp(chain.log_weights) for chain in self.chains])

    @property
    def r_hat(self) -> float | None:
        """Gelman and Rubin's √(1 + between / within), for the parameter that has the greatest."""
        if len(self.chains) < 2 or min(effective_number(chain.log_weights) for chain in self.chains) < 2:
            return None
        means = np.array([softmax(chain.log_weights) @ chain.scores for chain in self.chains])
        within = [softmax(c.log_weights) @ (c.scores - mean) ** 2 for c, mean in zip(self.chains, means, strict=True)]
        return math.sqrt(1 + (means.var(axis=0, ddof=1) / np.mean(within, axis=0)).max())

    @property
    def has_converged(self) -> bool:
        agrees = (self.r_hat or math.inf) <= MOST_R_HAT and np.ptp(self.log_evidences) <= MOST_EVIDENCE_GAP
        return bool(agrees and self.effective >= FEWEST_EFFECTIVE)

    @property
    def nearly_agrees(self) -> bool:
        """Whether every chain has its effective draws, and all are on one peak."""
        finished = sum(chain.has_its_draws for chain in self.chains)
        return finished == CHAINS and (self.r_hat or math.inf) <= _MOST_R_HAT_ON_ONE_PEAK

    @property
    def intervals(self) -> Floats:
        """The scores of each parameter's lower end, median and upper end, shape (3, parameters)."""
        return np.array([quantiles(column, self.weights, (CENTRAL[0], 0.5, CENTRAL[1])) for column in self.scores.T]).T

    def verdicts(self) -> dict[str, Literal["unsettled", "low", "high"]]:
        """For each parameter that the data do not settle, or that they press against one end of its range."""
        found: dict[str, Literal["unsettled", "low", "high"]] = {}
        for (name, each), scores in zip(self.prior.ranges.items(), self.intervals.T, strict=True):
            low, _, high = ndtr(scores)
            if high - low > _UNSETTLED:
                found[name] = "unsettled"
            elif min(low, 1 - high) < _PRESSED * (high - low) if each.kind in BOUNDED else abs(scores[1]) > Z_OF_AN_END:
                found[name] = "low" if low < 1 - high else "high"
        return found

    def as_prior(self) -> Prior:
        """For what comes after the record."""
        weights = self.weights
        is_kept = weights > _NEGLIGIBLE / len(weights)
        values, weights = self.prior.at_scores(self.scores[is_kept]), weights[is_kept] / weights[is_kept].sum()
        return Prior({}, Draws("the fit", self.prior.names, values, weights, len(weights), is_weighted=True))

    def draws(self, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Each one's chain, and its values. They have equal weights.

        A draw's copies stay together, as a Markov chain's repeats do. So their autocorrelation shows their worth.
        """
        rows = []
        for chain in self.chains:
            order = random.permutation(len(chain.scores))
            parents = evenly(softmax(chain.log_weights)[order], ROWS, random.random())
            rows.append(chain.scores[order[parents]])
        return np.repeat(np.arange(len(rows)), ROWS), self.prior.at_scores(np.concatenate(rows))
