"""Points from a series of proposals, each weighed as if it came from their mixture.

    w = prior × likelihood / Σⱼ nⱼ qⱼ,   where proposal qⱼ gave nⱼ points.

So the weights sum to the evidence, and no early point is wasted. An unbiased estimate may stand for the likelihood.
See Cornuet, Marin, Mira and Robert (2012), Scand. J. Stat. 39, 798.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from epiwkb.common.arrays import Floats
from epiwkb.inference.posterior.proposal import Proposal, effective_number, fitted_to, log_prior


class Round(NamedTuple):
    proposal: Proposal
    scores: Floats
    log_likelihoods: Floats


class Sample:
    def __init__(self, rounds: list[Round]) -> None:
        self.rounds = rounds
        self.scores = np.concatenate([each.scores for each in rounds])
        self.log_posterior = log_prior(self.scores) + np.concatenate([each.log_likelihoods for each in rounds])
        densities = [math.log(len(each.scores)) + each.proposal.log_density(self.scores) for each in rounds]
        self.log_weights = self.log_posterior - np.logaddexp.reduce(densities, axis=0)
        self.effective = effective_number(self.log_weights)

    @property
    def best(self) -> Floats:
        return self.scores[self.log_posterior.argmax()]

    def power_for(self, effective: float) -> float:
        """The greatest α, up to 1, for which the weights w^α have that effective number.

        They stand for a law between the proposals and the posterior: as near to that as these points can describe.
        """
        finite = self.log_weights[np.isfinite(self.log_weights)]
        if self.effective >= effective or len(finite) <= effective:
            return float(self.effective >= effective)
        spread = finite - finite.max()
        least = math.log(1e-9 / -spread.min())
        return math.exp(brentq(lambda log: effective_number(math.exp(log) * spread) - effective, least, 0, xtol=0.01))

    def next_proposal(self, effective: float) -> Proposal:
        is_possible = np.isfinite(self.log_weights)
        if is_possible.sum() <= effective:
            return self.rounds[-1].proposal
        return fitted_to(self.scores[is_possible], self.power_for(effective) * self.log_weights[is_possible])
