"""The bias of leaping, from two answers of which the `fine` had steps half as long as the `coarse`.

If the bias grows as the step to the power p, the two differ by 2^p − 1 times the fine one's. The leaps have p = 2,
which would make that 3. To be safe, half of what the tails differ by, beyond the noise of both, is taken as the bias.
"""

from dataclasses import replace

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.answers import AUTO_TOLERANCE, DEEPEST_TAIL, Error, Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.sampled.laws import tail_error
from epiwkb.sampling.estimators import LOST, SIGMAS, tails_of

_NOISE = 1.5
"""Standard errors of a difference that are put down to chance."""
_DIFFERENCE_OVER_BIAS = 2.0
_ROOM = 0.2
"""Of the sampling error: the least bias that is ever stated. It stands for one that hides in the noise."""
_TOO_BIASED = 0.5
"""Of the sampling error, or of the aim if that is more. With more bias than that, the steps should be halved."""


def room_for_bias(problem: Problem) -> float:
    """The factor by which a sampler must better its aim."""
    return 1 + _ROOM if problem.leaps else 1


def with_room_for_bias(problem: Problem, law: Marginal) -> Marginal:
    """A sampler that leaps states this from its first round on, and so meets its aim with that much to spare."""
    if not problem.leaps or law.tail_stderr is None:
        return law
    room = _sampling_error(law).times(_ROOM)
    overstated = law.overstated + _ROOM * _relative_error(problem, law)
    return replace(law, error=law.error + room, overstated=overstated, bias=room.bulk)


def with_bias(problem: Problem, coarse: Marginal, fine: Marginal) -> Marginal:
    """The fine answer, with the bias in place of the room that was left for it, where that is more."""
    bias = _bias(coarse, fine)
    in_the_bulk = bias.bulk - fine.bias
    in_the_tail = bias.tail - _ROOM * _sampling_error(fine).tail
    above = _relative_bias(problem, coarse, fine) - _ROOM * _relative_error(problem, fine)
    in_all = max(bias.bulk, fine.bias)
    return replace(
        fine,
        error=fine.error + Error(max(in_the_bulk, 0), max(in_the_tail, 0), 0),
        overstated=fine.overstated + max(above, 0),
        bias=in_all,
        health=fine.health | {"events": fine.health["events"] + coarse.health["events"], "leap_bias": in_all},
    )


def is_too_biased(problem: Problem, coarse: Marginal, fine: Marginal) -> bool:
    """One tail was sampled until it just met its aim, so there any more than the room is too much."""
    if problem.only_above:
        return _relative_bias(problem, coarse, fine) > _ROOM * _relative_error(problem, fine)
    bias, sampling = _bias(coarse, fine), _sampling_error(fine)
    allowed = (sampling.or_worse(AUTO_TOLERANCE) if problem.is_for_auto else sampling).times(_TOO_BIASED)
    return bias.bulk > allowed.bulk or bias.tail > allowed.tail


def _sampling_error(law: Marginal) -> Error:
    """Of the chance of any count or more."""
    assert law.tail_stderr is not None
    in_the_tail = tail_error(tails_of(law.probability) + law.beyond, law.tail_stderr)
    return Error(SIGMAS * float(law.tail_stderr.max()), in_the_tail, 0)


def _bias(coarse: Marginal, fine: Marginal) -> Error:
    """In the chance of any count or more, and relative to that in the tails that both resolve."""
    counts = np.union1d(coarse.counts, fine.counts)
    (first, first_stderr), (second, second_stderr) = _tails(coarse, counts), _tails(fine, counts)
    bias = _shown_by(first - second, np.hypot(first_stderr, second_stderr))
    is_resolved = (second >= DEEPEST_TAIL) & (first_stderr < LOST * first) & (second_stderr < LOST * second)
    return Error(float(bias.max()), float((bias[is_resolved] / second[is_resolved]).max(initial=0)), 0)


def _relative_error(problem: Problem, law: Marginal) -> float:
    """From sampling, of the tail that was asked about. It is 0 if there is none, or it was never reached."""
    tail, stderr = _tail_above(problem, law)
    return SIGMAS * stderr / tail if tail else 0.0


def _relative_bias(problem: Problem, coarse: Marginal, fine: Marginal) -> float:
    """Likewise. A tail that the long steps never reached is taken to be as noisy there as with the short ones."""
    (first, first_stderr), (second, second_stderr) = _tail_above(problem, coarse), _tail_above(problem, fine)
    noise = np.hypot(max(first_stderr, second_stderr), second_stderr)
    return float(_shown_by(np.array(first - second), noise)) / second if second else 0.0


def _shown_by(difference: Floats, stderr: Floats) -> Floats:
    return np.maximum(np.abs(difference) - _NOISE * stderr, 0) / _DIFFERENCE_OVER_BIAS


def _tail_above(problem: Problem, law: Marginal) -> tuple[float, float]:
    if problem.above is None:
        return 0.0, 0.0
    tail, stderr = _tails(law, np.array([problem.above + 1]))
    return float(tail[0]), float(stderr[0])


def _tails(law: Marginal, counts: Ints) -> tuple[Floats, Floats]:
    """The chance of each count or more, and its standard error."""
    tails = np.r_[tails_of(law.probability), 0] + law.beyond
    return tails[np.searchsorted(law.counts, counts)], law.stderr_of_tail(counts - 1)
