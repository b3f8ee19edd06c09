"""The stationary distribution by simulation: the sum of the tallies of independent replicates."""

from functools import reduce
from operator import add

from epiwkb.dynamics.traps import traps
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Parts, Problem, Settings
from epiwkb.methods.core.trap_error import most_unseen, with_hidden
from epiwkb.methods.sampling.replica_sums import Tally


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    if parts is None:
        from epiwkb.methods.simulation.replicates import replicates  # It loads a compiler, which a merge can spare.

        tallies = replicates(problem, settings)
    else:
        tallies = (Tally.from_table(*part) for part in parts)
    total, system = reduce(add, tallies), problem.system
    found = total.marginal(str(system))
    return with_hidden(
        system, found, {trap: most_unseen(trap, found.health["duration"], total.stride) for trap in traps(system)}
    )
