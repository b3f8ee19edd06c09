"""How wrong is a marginal from paths, on a lattice too large for `methods.core.measured_error`?

The prefactor makes the probabilities sum to 1 but for terms of order 1 / N. So the *defect*, the
logarithm of their sum, measures those terms. Normalising removes their mean, and their spread is left.
The constants were set against `exact`: see docs/methods/errors.md.
"""

import math

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.traps import traps
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core.answers import AIM, DEEPEST_TAIL, GROSS, UNKNOWN, Error, Marginal
from epiwkb.methods.core.batch_error import error_of_batches
from epiwkb.methods.core.trap_error import WORTH_A_WARNING, with_hidden
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System

_NUMERICAL = Error(bulk=3e-5, tail=3e-3, zero=UNKNOWN.zero)
"""What the mesh and the interpolation add, however large the counts."""
_BULK_A_DEFECT, _TAIL_A_DEFECT = 0.2, 0.7
"""The first multiplies the defect to the power 3/2, since the bulk narrows as 1 / √N."""
_IF_NEGATIVE = 4
"""Each small count adds to the defect, as in Stirling's formula. A negative one is what is left of larger terms."""
_BULK_NEAR_ZERO, _TAIL_NEAR_ZERO = 0.2, 0.2
"""Over one more than the least count on the path: in the bulk, for the spread of that."""
_MOSTLY_HIDDEN = 0.5
"""The bound on a trap's share above which it refuses. That bound is generous."""
_IN_SEASONS = Error(bulk=0.15, tail=2, zero=0)
"""Over one more than the least count on the path."""
_NEARLY_LINEAR, _AT_THE_LIMIT, _DOUBTFUL = 0.6, 0.05, 1e-9
"""In ln x. Seasonal SIRS lacks the second share there, and two thirds at 1. A tail over the third earns a warning."""
_MARGIN = 2
"""On the probability that has no row, which is only extrapolated."""


def estimated(system: System, species: int, found: Marginal, least: Floats, correction: Floats) -> Marginal:
    """`found` with its error. `least` has, for each row, the least count of any species on its path.

    The `correction` for skewness is taken out of the defect, since it is only one of the terms of its order.
    """
    defect = math.log(found.health["sum_before_normalising"]) - float(found.probability @ correction)
    defect = defect if defect > 0 else -_IF_NEGATIVE * defect
    probability, nearness = found.probability, 1 / (1 + least)
    in_tail = (np.cumsum(probability[::-1])[::-1] > DEEPEST_TAIL) & (found.counts >= found.mean)
    own = _NUMERICAL + Error(
        bulk=_BULK_A_DEFECT * defect**1.5
        + _BULK_NEAR_ZERO * float(probability @ np.abs(nearness - probability @ nearness)),
        tail=_TAIL_A_DEFECT * defect + _TAIL_NEAR_ZERO * float(nearness[in_tail].max(initial=0)),
        zero=0,
    )
    if own.bulk > GROSS:
        raise Inapplicable(f"{system}: the paths come too near a boundary, and may be off by {own.bulk:.1g} in all.")

    at_bottom, at_top = _at_walls(system, species, found)
    message = (
        f"{system}: WKB leaves out the boundary, where a count is zero, and about {at_bottom + at_top:.1g} with it."
    )
    if at_bottom + at_top > GROSS:
        raise Inapplicable(message)
    if is_warned := at_bottom + at_top > AIM.bulk:
        warn(message)
    error = own + error_of_batches(system) + Error.of_missing_zero(min(_MARGIN * at_bottom, 1), 0)
    error += Error.of_mass(_MARGIN * (at_top + found.health["probability_beyond"]), 0, 0)
    # Beside a trap that the species is in, it has a count of 1 at most.
    beside = {trap: _MARGIN * float(probability[0]) if species in trap.species else 1.0 for trap in traps(system)}
    return with_hidden(system, found.with_error(error), beside, 1 if is_warned else WORTH_A_WARNING, _MOSTLY_HIDDEN)


def in_seasons(system: System, found: Marginal, least: Floats, stray: Floats) -> Marginal:
    """Add what seasons bring. `stray` has, for each row, how far its path goes from the orbit in ln x.

    The terms of order 1 / N change with the phase, so their sum may vanish by chance. And with several species, a path
    that skips a season can have less action than the one that was followed. None is sought, so a row may be too low.
    """
    nearness = float(found.probability @ (1 / (1 + least)))
    error = found.error + _IN_SEASONS.times(nearness)
    is_far = (stray > _NEARLY_LINEAR) & (system.dimension > 1)
    above = is_far & (found.counts > found.mean)
    if (doubtful := float(found.probability[above].sum())) > _DOUBTFUL:
        warn(
            f"{system}: above a count of {found.counts[above][0]}, where the tail is {doubtful:.0e}, a path through "
            "another season may be likelier. Those rows may be far too low."
        )
    tail = 1.0 if doubtful > DEEPEST_TAIL else _AT_THE_LIMIT * is_far.any()
    return found.with_error(error + Error(_AT_THE_LIMIT * float(found.probability[is_far].sum()), tail, 0))


def _at_walls(system: System, species: int, found: Marginal) -> tuple[float, float]:
    """The probability at the least and the greatest possible count, if the rows reach them and their trend goes on."""
    shares = []
    for wall, inwards in zip(possible_range(system, species), (1, -1), strict=True):
        counts, (last, next_in) = found.counts[::inwards], found.probability[::inwards][:2]
        odds = last * last / next_in if abs(counts[0] - wall) <= system.spacing(species) else 0.0
        shares.append(float(odds / (1 + odds)))
    return shares[0], shares[1]
