"""The stationary distribution by simulation: the sum of the tallies of independent replicates."""

from functools import reduce
from operator import add

from epiwkb.methods.answers import Marginal
from epiwkb.methods.hidden import with_hidden
from epiwkb.methods.interface import Parts, Problem, Settings
from epiwkb.methods.tally import Tally
from epiwkb.model.traps import Trap, traps

_MISSED_SIGHTINGS = 3
"""An event that is expected this often is missed one time in twenty."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Marginal:
    if parts is None:
        from epiwkb.methods.simulation.replicates import replicates  # It loads a compiler, which a merge can spare.

        tallies = replicates(problem, settings)
    else:
        tallies = (Tally.from_table(*part) for part in parts)
    total, system = reduce(add, tallies), problem.system
    found = total.marginal(str(system))
    return with_hidden(system, found, {trap: _most_unseen(trap, total, found) for trap in traps(system)})


def _most_unseen(trap: Trap, total: Tally, found: Marginal) -> float:
    """A bound on the probability beside a trap, if the runs' visits to it were too few to be a fair sample.

    Each visit lasts 1 / (escape rate). One in which nothing else happens is recorded only once in a stride.
    """
    time_of_one_sighting = 1 / trap.escape_rate + total.stride / trap.total_rate
    return _MISSED_SIGHTINGS * time_of_one_sighting / found.health["duration"] / trap.stickiness
