"""Allow for the probability of traps that a method has not counted. See `dynamics.traps`."""

from collections.abc import Mapping
from dataclasses import replace

from epiwkb.dynamics.traps import Trap, most_beside, share_held
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core.answers import AUTO_TOLERANCE, Error, Marginal
from epiwkb.model.process.system import System

WORTH_A_WARNING = AUTO_TOLERANCE.bulk
"""A smaller share only adds to the stated error."""
_MISSED_SIGHTINGS = 3
"""An event that is expected this often is missed one time in twenty."""


def most_unseen(trap: Trap, duration: float, stride: int) -> float:
    """A bound on the probability beside a trap, if runs of this `duration` visited it too seldom to count it.

    Each visit lasts 1 / (escape rate). One in which nothing else happens is recorded only once in a stride.
    """
    time_of_one_sighting = 1 / trap.escape_rate + stride / trap.total_rate
    return _MISSED_SIGHTINGS * time_of_one_sighting / duration / trap.stickiness


def with_hidden(
    system: System,
    found: Marginal,
    beside: Mapping[Trap, float],
    warn_above: float = WORTH_A_WARNING,
    refuse_above: float = 1.0,
) -> Marginal:
    """Add to the error what the traps may hold. `beside` has the method's bound on the probability next to each."""
    shares = {trap: share_held(trap, min(bound, most_beside(system, trap))) for trap, bound in beside.items()}
    if not shares:
        return found
    trap = max(shares, key=shares.__getitem__)
    message = (
        f"{system}: it returns from {trap.describe(system)} so rarely that, in the very long run, a probability of "
        f"up to {shares[trap]:.1g} may lie there, uncounted."
    )
    if shares[trap] > refuse_above:
        raise Inapplicable(message)
    if shares[trap] > warn_above:
        warn(message)
    hidden = Error.of_missing_zero(shares[trap], found.at_zero)
    return replace(found, error=found.error + hidden, overstated=found.overstated + hidden.tail)
