"""The probability of passing one count, with its stated error, from any method's answer."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiwkb.methods.core.answers import AUTO_TOLERANCE, COMPLETE, TAIL, UNKNOWN, Law, Marginal, over, spread_of
from epiwkb.methods.core.interface import Problem
from epiwkb.model.process.ranges import possible_range
from epiwkb.sampling.estimators import LOST, SIGMAS, tails_of

_MISSED_RUNS = 6
"""An outcome that is expected in so many runs is missed 0.25% of the time, as three standard errors are passed."""
_BEYOND_SAMPLING = 1e-100
"""If a tail is known to within this, no sampler would do better."""
_UNRESOLVED = SIGMAS * LOST / AUTO_TOLERANCE.tail
"""The least shortfall of a tail that is lost."""


class Tail(NamedTuple):
    probability: float | None
    """None if it is too rare to resolve."""
    error: float | None = None
    """Stated, and absolute. None if it is not known."""
    stderr: float | None = None
    """If it was sampled."""
    at_most: float | None = None
    """A bound on one that is not resolved."""

    @property
    def shortfall(self) -> float:
        """Its error over the aim of `auto`, or 1 if that is met."""
        if self.probability is None:
            return 1 if self.at_most is not None and self.at_most < _BEYOND_SAMPLING else _UNRESOLVED
        if self.error is None:
            return UNKNOWN.tail
        return over(self.error, aim_for(self.probability)) if self.error else 1


def aim_for(probability: float) -> float:
    """What `auto` asks of one tail: 10% of it, or 0.005 if that is less."""
    return min(AUTO_TOLERANCE.tail * probability, AUTO_TOLERANCE.bulk)


def tail_above(problem: Problem, found: Marginal | Law) -> Tail:
    assert problem.above is not None
    if (spread := spread_of(found)) and spread.tail:
        return spread.tail
    if isinstance(found, Marginal):
        return tail_of_marginal(with_its_wall(problem, found), problem.above)
    probability, error = found.above or (0.0, 0.0)
    if found.groups is not None:
        return _sampled(found.law, problem.above, probability, error, found.runs)
    is_resolved = error < LOST * probability or not error
    return Tail(probability, error) if is_resolved else Tail(None, at_most=probability + error)


def with_its_wall(problem: Problem, found: Marginal) -> Marginal:
    """If its rows reach the greatest possible count, no tail lacks anything."""
    if found.spread:  # That count may differ with the parameters.
        return found
    system, species = problem.system, problem.species
    is_at_wall = found.counts[-1] + system.spacing(species) > possible_range(system, species)[1]
    return replace(found, health=found.health | {"ends_at_wall": True}) if is_at_wall else found


def tail_of_marginal(found: Marginal, above: int) -> Tail:
    if found.groups is not None and found.tail_stderr is None:  # It has not mixed.
        return Tail(float(found.probability[found.counts > above].sum()) or None)
    probability, stderr = (float(each(np.array([above]))[0]) for each in (found.tail, found.stderr_of_tail))
    if found.tail_stderr is not None:
        return _sampled(found, above, 0.0 if math.isnan(probability) else probability, stderr)
    if math.isnan(probability):
        tails = found.tail(found.counts)
        known = tails[np.isfinite(tails) & (found.counts <= above)]
        # Twice the last that is known allows for that one's own error.
        return Tail(None, at_most=2 * float(known[-1]) if len(known) and found.error.tail < LOST else None)
    if found.error.bulk >= UNKNOWN.bulk:
        return Tail(probability)
    if probability >= TAIL:
        return Tail(probability, min(found.error.bulk, found.error.tail * probability))
    # Deeper than a stated error goes, only a method that bounds each row can vouch for a tail.
    if found.stderr is None:
        return Tail(probability, None if probability else 0.0)
    past_the_rows = 0 if found.health.get("ends_at_wall") else probability / COMPLETE
    in_the_rows = float(found.stderr[found.counts > above].sum())
    return Tail(probability, in_the_rows + past_the_rows + found.overstated * probability)


def _sampled(law: Marginal, above: int, probability: float, stderr: float, runs: int | None = None) -> Tail:
    """`runs` is their number, if they were plain and independent."""
    if law.error.bulk >= UNKNOWN.bulk and law.error.tail >= UNKNOWN.tail:  # It has not mixed.
        return Tail(probability, None, stderr) if probability else Tail(None)
    error = SIGMAS * stderr + law.unseen + law.overstated * probability + (_MISSED_RUNS / runs if runs else 0)
    if stderr < LOST * probability:
        return Tail(probability, error, stderr)
    if runs:
        return Tail(None, at_most=probability + error)
    # No tail is greater than one that begins sooner.
    assert law.tail_stderr is not None
    tails = tails_of(law.probability)
    is_resolved = (law.tail_stderr < LOST * tails) & (law.counts <= above + 1)
    bounds = (tails + SIGMAS * law.tail_stderr)[is_resolved]
    return Tail(None, at_most=min(float(bounds.min(initial=1)) + law.unseen, 1))
