"""How often the count passes each of some thresholds, in the long run."""

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.equilibria import endemic_count
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.numerics import frequency


def reset_level(problem: Problem, law: Marginal) -> int:
    """An outbreak rises from this count or less."""
    return endemic_count(problem.system, problem.species, otherwise=law.mean)


def frequencies_of(
    problem: Problem, law: Marginal, thresholds: Ints, below_the_reset: float = np.nan
) -> tuple[Floats, Floats]:
    """With their standard errors. They are NaN where the method has none, and at a moment of the seasons.

    In one dimension they follow from the marginal. In more, only a method that has the joint law gives them.
    """
    system, reset = problem.system, reset_level(problem, law)
    rate, stderr = np.where(thresholds > reset, np.nan, below_the_reset), np.full(len(thresholds), np.nan)
    wanted = (thresholds > reset) & (law.tail(thresholds) > 0) & (problem.phase is None)
    if wanted.any() and law.frequencies:
        rate[wanted], stderr[wanted] = law.frequencies(reset, thresholds[wanted])
    elif wanted.any() and system.dimension == 1 and system.is_steady and law.counts[0] <= reset and not law.spread:
        rate[wanted], stderr[wanted] = frequency.on_line(system, law.counts, law.probability, reset, thresholds[wanted])
    return rate, stderr
