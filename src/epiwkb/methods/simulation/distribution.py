"""The stationary distribution by simulation: the sum of the tallies of independent replicates."""

from functools import reduce
from operator import add

from epiwkb.methods.answers import Marginal
from epiwkb.methods.interface import Parts, Problem, Settings
from epiwkb.methods.simulation.tally import Tally


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    if parts is None:
        from epiwkb.methods.simulation.replicates import replicates  # It loads a compiler, which a merge can spare.

        tallies = replicates(problem, settings)
    else:
        tallies = (Tally.from_table(*part) for part in parts)
    return reduce(add, tallies).marginal(str(problem.system))
