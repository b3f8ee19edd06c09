"""Distributions and their stated errors, from what independent groups or replicas found."""

from dataclasses import replace
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import warn
from epiwkb.methods.core.answers import DEEPEST_TAIL, UNKNOWN, Error, Law, Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.core.threshold import tail_above
from epiwkb.sampling.estimators import LOST, SIGMAS, mean_and_stderr, tails_of, worst_relative_error
from epiwkb.sampling.long_run.tally import REMEMBERS, Tally

_WORST_TAIL = 9
"""An unbiased estimate is over ten times the truth at most one time in ten, by Markov's inequality."""
_WELL_SEEN = 0.2
"""A last count with less relative error than this is a wall, and not merely the furthest that a run went."""


def law_of_groups(
    counts: Ints, laws: Floats, runs: float, above: int | None, health: dict[str, Any], beyond: Floats | float = 0.0
) -> Law:
    """`laws` has a row for each group, and `beyond` what each has past the last of the `counts`.

    `runs` is how many went through the bulk. What none of them did may still have a chance of 3 / `runs`.
    """
    tails = tails_of(laws) + np.reshape(beyond, (-1, 1))
    (probability, stderr), (tail, tail_stderr) = mean_and_stderr(laws), mean_and_stderr(tails)
    tail_stderr[1:] = np.maximum(tail_stderr[1:], (tail[1:] > 0.5) / runs)
    error = Error(SIGMAS * max(float(tail_stderr.max()), 1 / runs), tail_error(tail, tail_stderr), 0)
    law = Marginal(counts, probability, stderr, health, error, tail_stderr=tail_stderr)
    law = replace(law, groups=laws, beyond=float(np.mean(beyond)))
    if above is None:
        return Law(law)
    first = np.searchsorted(counts, above, "right")
    if first == len(counts):
        return Law(law, above=(0.0, 0.0))
    return Law(law, above=(float(tail[first]), float(tail_stderr[first] if first else 1 / runs)))


def spliced(plain: Floats, split: Floats) -> Floats:
    """Each group's plain law, and then its ensemble's from the count at which splitting has the smaller error.

    Both have a row for each group, on the same counts.
    """
    (plain_tail, plain_stderr), (split_tail, split_stderr) = (
        mean_and_stderr(tails_of(each)) for each in (plain, split)
    )
    # Ensembles that have missed a rare event agree well, and are wrong.
    is_astray = plain_tail - split_tail > 2 * np.hypot(plain_stderr, split_stderr)
    is_plain_better = (plain_stderr < LOST * plain_tail) & ((plain_stderr <= split_stderr) | is_astray)
    seam = 1 + int(np.flatnonzero(is_plain_better | (plain_tail > 0.5))[-1])
    if not split[:, seam:].any():
        return plain
    scale = (1 - split[:, seam:].sum(axis=1)) / plain[:, :seam].sum(axis=1)
    return np.c_[scale[:, None] * plain[:, :seam], split[:, seam:]]


def relative_error_of(found: Law, reach: float) -> float:
    """The relative standard error of the tail that was asked about, or else the worst of those down to `reach`."""
    if found.above is not None:
        probability, stderr = found.above
        return stderr / probability if probability else 1.0
    assert found.law.tail_stderr is not None
    return worst_relative_error(tails_of(found.law.probability), found.law.tail_stderr, reach)


def shortfall_above(problem: Problem, settings: Settings, found: Law | Marginal) -> float:
    """The error of the tail that was asked about, over the aim of `auto` or over the user's own `error`."""
    tail = tail_above(problem, found)
    relative = tail.stderr / tail.probability if tail.stderr and tail.probability else 0.0
    return max(tail.shortfall, relative / settings.error)


def marginal_of_tally(tally: Tally, subject: object) -> Marginal:
    """If the replicas have not mixed it comes with a warning, and its error is unknown."""
    (probability, stderr), (tail, tail_stderr) = tally.probability(), tally.tail()
    symptom, is_seen = tally.sign_of_poor_mixing(), probability > 0
    health = {"replicas": tally.replicas, "duration": tally.duration, "mixed": not symptom}
    found = Marginal(tally.counts[is_seen], probability[is_seen], stderr[is_seen], health, has_mixed=not symptom)
    if tally.by_group is not None:
        found = replace(found, groups=tally.by_group[:, is_seen] / tally.by_group.sum(axis=1, keepdims=True))
    if symptom:
        warn_of_poor_mixing(tally, subject)
        # The truth is some mixture of what the replicas saw, with weights that they cannot tell.
        return replace(found, stderr=tally.largest_share[is_seen])
    zero = SIGMAS * stderr[0] / probability[0] if tally.first == 0 and probability[0] > 0 else UNKNOWN.zero
    # The errors of neighbouring counts go together, so the bulk's are added.
    error = Error(SIGMAS * float(stderr.sum()) / 2, tail_error(tail, tail_stderr), float(zero))
    return replace(found, error=error, tail_stderr=tail_stderr[is_seen])


def warn_of_poor_mixing(tally: Tally, subject: object) -> None:
    symptom = tally.sign_of_poor_mixing()
    # The time to cross between wells grows exponentially with N, so more events seldom help.
    remedy = "" if symptom == REMEMBERS else " Raise the events."
    warn(
        f"{subject}: the sampling has not mixed ({symptom}), so its probabilities may be far off. "
        f"The error bars span the whole spread between replicas.{remedy}"
    )


def tail_error(tail: Floats, stderr: Floats) -> float:
    """`Error.tail` at SIGMAS standard errors, from the sampled probability of each count or more."""
    margin = SIGMAS * stderr
    may_matter = tail + margin >= DEEPEST_TAIL
    # Where the true tail could be far less than was seen, it matters only if it is at least DEEPEST_TAIL.
    relative = (margin / np.maximum(tail - margin, DEEPEST_TAIL))[may_matter].max()
    # Past the last count there may be as much again as was seen there, and all of that is missed.
    is_missed = tail[-1] + margin[-1] >= DEEPEST_TAIL and stderr[-1] > _WELL_SEEN * tail[-1]
    return float(np.clip(relative, is_missed, _WORST_TAIL))
