"""The mixture of the nodes' laws, whose stated error has both the nodes' own errors and that of the averaging."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.answers import DEEPEST_TAIL, GROSS, UNKNOWN, Error, Marginal
from epiwkb.methods.core.settings import FLOOR
from epiwkb.methods.sampled.laws import tail_error
from epiwkb.sampling.averaging.weights import FOLDS, Rule
from epiwkb.sampling.estimators import SIGMAS, mean_and_stderr, tails_of


class Mixed(NamedTuple):
    law: Marginal
    of_the_averaging: Error
    """The part of its error that more nodes would lessen."""


def mixed(laws: Sequence[Marginal], rule: Rule, is_cumulative: bool, is_sampled: bool) -> Mixed:
    """If it `is_cumulative`, the error in the bulk is that of any tail. Otherwise it is the total variation."""
    counts = np.unique(np.concatenate([law.counts for law in laws]))
    sums = np.zeros((1 + FOLDS, len(counts)))
    for law, weights in zip(laws, np.r_[rule.weights[None], rule.replicates].T, strict=True):
        sums[:, np.searchsorted(counts, law.counts)] += np.outer(weights, law.probability)
    is_kept = sums[0] > 0
    counts, probability, replicates = counts[is_kept], sums[0, is_kept], sums[1:, is_kept]
    health = _health(laws, rule.weights)
    law = Marginal(counts, probability, mean_and_stderr(replicates)[1], health, moments=_moments(laws, rule.weights))
    law = replace(law, groups=replicates, tail_stderr=mean_and_stderr(tails_of(replicates))[1])
    return (_of_samples if is_sampled else _of_solutions)(law, laws, rule.weights, is_cumulative)


def _of_solutions(mixture: Marginal, laws: Sequence[Marginal], weights: Floats, is_cumulative: bool) -> Mixed:
    """A node's tail T is off by at most its relative error of max(T, DEEPEST_TAIL), and by at most its bulk's."""
    assert mixture.stderr is not None and mixture.tail_stderr is not None
    tail, zero = tails_of(mixture.probability), max(mixture.at_zero, FLOOR)
    is_judged = tail >= min(DEEPEST_TAIL, tail[0])
    of_the_averaging = Error(
        _in_the_bulk(mixture, is_cumulative),
        float((SIGMAS * mixture.tail_stderr / tail)[is_judged].max()),
        SIGMAS * float(mixture.stderr[0]) / zero * (mixture.counts[0] == 0),
    )
    in_each_tail, in_each_row, in_the_bulk, at_zero = np.zeros(len(tail)), SIGMAS * mixture.stderr, 0.0, 0.0
    for law, weight in zip(laws, weights, strict=True):
        own = law.past(mixture.counts - 1, tails_of(law.probability))
        in_each_tail += weight * np.minimum(law.error.tail * np.maximum(own, DEEPEST_TAIL), min(law.error.bulk, 1))
        in_each_row += 0 if law.stderr is None else weight * _in_rows(mixture.counts, law, law.stderr)
        in_the_bulk += weight * min(law.error.bulk, 1)
        at_zero += weight * min(law.error.zero * max(law.at_zero, FLOOR), 1)
    of_the_nodes = Error(in_the_bulk, float((in_each_tail / tail)[is_judged].max()), at_zero / zero)
    found = replace(
        mixture,
        error=of_the_nodes + of_the_averaging,
        stderr=in_each_row if all(law.stderr is not None for law in laws) else None,
        lacks=float(weights @ [law.past_the_rows for law in laws]),
        groups=None,
        tail_stderr=None,
        averaging_stderr=mixture.tail_stderr,
    )
    return Mixed(found, of_the_averaging)


def _of_samples(mixture: Marginal, laws: Sequence[Marginal], weights: Floats, is_cumulative: bool) -> Mixed:
    """The jackknife sees the nodes' noise too, but only roughly. So no error is less than that noise alone gives."""
    assert mixture.stderr is not None and mixture.tail_stderr is not None
    counts, has_mixed = mixture.counts, np.array([law.tail_stderr is not None and law.error != UNKNOWN for law in laws])
    if weights[~has_mixed].sum() > GROSS:
        return Mixed(replace(mixture, tail_stderr=None, health=mixture.health | {"mixed": False}), Error(0, 0, 0))
    in_each_row, in_each_tail = np.zeros((2, len(counts)))
    for law, weight in zip(laws, weights, strict=True):
        if law.stderr is not None and law.tail_stderr is not None:
            in_each_row = np.hypot(in_each_row, weight * _in_rows(counts, law, law.stderr))
            in_each_tail = np.hypot(in_each_tail, weight * law.past(counts - 1, law.tail_stderr))
    stderr, tail_stderr = np.maximum(mixture.stderr, in_each_row), np.maximum(mixture.tail_stderr, in_each_tail)
    parts = {name: float(weights @ [getattr(law, name) for law in laws]) for name in _UNSHOWN_BY_A_SPREAD}
    parts["unseen"] += float(weights[~has_mixed].sum())
    found = replace(mixture, stderr=stderr, tail_stderr=tail_stderr, has_mixed=True, **parts)  # type: ignore[arg-type]
    of_the_averaging = Error(
        _in_the_bulk(found, is_cumulative),
        tail_error(tails_of(found.probability) + found.beyond, tail_stderr),
        SIGMAS * float(stderr[0]) / found.at_zero if found.at_zero else UNKNOWN.zero,
    )
    besides = Error(found.unseen + found.overstated + found.bias, found.overstated + found.unseen / DEEPEST_TAIL, 0)
    return Mixed(found.with_error(of_the_averaging + besides), of_the_averaging)


_UNSHOWN_BY_A_SPREAD = "beyond", "unseen", "overstated", "bias"


def _in_the_bulk(law: Marginal, is_cumulative: bool) -> float:
    assert law.stderr is not None and law.tail_stderr is not None
    return SIGMAS * float(law.tail_stderr.max() if is_cumulative else law.stderr.sum() / 2)


def _in_rows(counts: Ints, law: Marginal, of_each_row: Floats) -> Floats:
    places = np.searchsorted(law.counts, counts).clip(max=len(law.counts) - 1)
    return np.where(law.counts[places] == counts, of_each_row[places], 0)


def _moments(laws: Sequence[Marginal], weights: Floats) -> tuple[float, float] | None:
    if not any(law.moments for law in laws):
        return None
    means, deviations = np.array([(law.mean, law.deviation) for law in laws]).T
    return float(weights @ means), float(np.sqrt(weights @ (deviations**2 + (means - weights @ means) ** 2)))


def _health(laws: Sequence[Marginal], weights: Floats) -> dict[str, Any]:
    """What means something of a mixture."""
    health: dict[str, Any] = {"ends_at_wall": all(law.health.get("ends_at_wall") for law in laws)}
    for key in (key for key in ("events", "runs") if all(key in law.health for law in laws)):
        health[key] = sum(law.health[key] for law in laws)
    if all("dropped" in law.health for law in laws):
        health["dropped"] = float(weights @ [law.health["dropped"] for law in laws])
    steps = [law.health["step"] for law in laws if law.health.get("step")]
    return health | {"step": float(np.mean(steps)) if steps else None}
