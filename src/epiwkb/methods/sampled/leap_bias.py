"""The bias of leaping, from two answers of which the `fine` had steps half as long as the `coarse`.

Whatever their tails differ by, beyond the noise of both, is taken as the fine one's bias. For a scheme of second order
that is three times too much, and for one of first order it is right.
"""

from dataclasses import replace

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.answers import DEEPEST_TAIL, Error, Marginal, Outbreak
from epiwkb.sampling.estimators import LOST, SIGMAS, tails_of

_NOISE = 1.5
"""Standard errors of a difference that are put down to chance."""
_ROOM = 0.2
"""Of the sampling error: the least bias that is ever stated. It stands for one that hides in the noise."""
_TOO_BIASED = 0.5
"""Of the sampling error. With more bias than that, the steps should be halved."""


def with_room_for_bias(found: Outbreak) -> Outbreak:
    """A sampler states this from its first round on, and so meets its aim with that much to spare."""
    probability, stderr = found.above or (0, 0)
    relative = _ROOM * SIGMAS * stderr / probability if probability else _ROOM * found.error.bulk
    return replace(found, law=replace(found.law, error=found.error.times(1 + _ROOM), overstated=relative))


def with_bias(coarse: Outbreak, fine: Outbreak) -> Outbreak:
    """The fine answer, with the bias in place of the room that was left for it, where that is more."""
    bias, law = _bias(coarse.law, fine.law), fine.law
    error = law.error.or_worse(law.error.times(1 / (1 + _ROOM)) + bias)
    relative = _bias_above(coarse, fine) / fine.above[0] if fine.above and fine.above[0] else bias.bulk
    health = law.health | {"events": law.health["events"] + coarse.law.health["events"], "leap_bias": bias.bulk}
    return replace(fine, law=replace(law, error=error, overstated=max(law.overstated, relative), health=health))


def is_too_biased(coarse: Outbreak, fine: Outbreak, only_above: bool) -> bool:
    if only_above and fine.above:
        return _bias_above(coarse, fine) > _TOO_BIASED * SIGMAS * fine.above[1]
    return _bias(coarse.law, fine.law).bulk > _TOO_BIASED * fine.error.bulk


def _bias(coarse: Marginal, fine: Marginal) -> Error:
    """In the chance of any count or more, and relative to that in the tails that both resolve."""
    counts = np.union1d(coarse.counts, fine.counts)
    (first, first_stderr), (second, second_stderr) = _tails(coarse, counts), _tails(fine, counts)
    bias = _beyond_noise(first - second, np.hypot(first_stderr, second_stderr))
    is_resolved = (second >= DEEPEST_TAIL) & (first_stderr < LOST * first) & (second_stderr < LOST * second)
    return Error(float(bias.max()), float((bias[is_resolved] / second[is_resolved]).max(initial=0)), 0)


def _bias_above(coarse: Outbreak, fine: Outbreak) -> float:
    """A tail that the long steps never reached is taken to be as noisy there as with the short ones."""
    assert coarse.above and fine.above
    noise = np.hypot(max(coarse.above[1], fine.above[1]), fine.above[1])
    return float(_beyond_noise(np.array(coarse.above[0] - fine.above[0]), noise))


def _beyond_noise(difference: Floats, stderr: Floats) -> Floats:
    return np.maximum(np.abs(difference) - _NOISE * stderr, 0)


def _tails(law: Marginal, counts: Ints) -> tuple[Floats, Floats]:
    """The chance of each count or more, and its standard error."""
    tails = np.r_[tails_of(law.probability), 0] + law.beyond
    return tails[np.searchsorted(law.counts, counts)], law.stderr_of_tail(counts - 1)
