"""How often an outbreak passes a count, averaged over the nodes. At each it rises from that node's own endemic count.

A frequency is the tail T times ρ, the reciprocal of the mean time spent above the count. T spans decades over the
nodes, but ρ hardly varies. So where a frequency is dear, it is found at a few nodes, which are chosen by their share of
the tail, and the average is (Σ w T) times their mean ρ.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.passing import frequencies_of
from epiwkb.sampling.averaging.weights import Rule
from epiwkb.sampling.estimators import ratio_and_stderr

_FEW = 4
"""Nodes. In a plane each takes a second or two, which is more than its law."""
_MATTERS = 1e-3
"""A node that has no frequency spoils the average only if it gives such a share of the tail."""


def with_frequencies(law: Marginal, problems: Sequence[Problem], laws: Sequence[Marginal], rule: Rule) -> Marginal:
    is_on_a_line = problems[0].system.dimension == 1
    if not (is_on_a_line or all(each.frequencies for each in laws)):
        return law
    is_dear = not is_on_a_line and law.groups is None and len(laws) > _FEW
    return law.with_frequencies(partial(_at_a_few if is_dear else _at_all, problems, laws, rule))


def _at_all(
    problems: Sequence[Problem], laws: Sequence[Marginal], rule: Rule, _: int, thresholds: Ints
) -> tuple[Floats, Floats]:
    parts = rule.weights[:, None] * np.nan_to_num([law.tail(thresholds) for law in laws])
    rates, stderrs = np.zeros((2, *parts.shape))
    for node in np.flatnonzero(rule.weights).tolist():
        rates[node], stderrs[node] = frequencies_of(problems[node], laws[node], thresholds, below_the_reset=0.0)
    rate, stderr = rule.average(np.where(parts > _MATTERS * parts.sum(axis=0), rates, np.nan_to_num(rates)))
    return rate, np.maximum(stderr, np.sqrt(rule.weights**2 @ np.nan_to_num(stderrs) ** 2))


def _at_a_few(
    problems: Sequence[Problem], laws: Sequence[Marginal], rule: Rule, _: int, thresholds: Ints
) -> tuple[Floats, Floats]:
    tails = np.nan_to_num([law.tail(thresholds) for law in laws])
    tail, tail_stderr = rule.average(tails)
    chances = (rule.weights[:, None] * tails / tail).mean(axis=1)
    order = np.argsort(tails[:, -1])
    chosen = order[np.searchsorted(np.cumsum(chances[order]), (np.arange(_FEW) + 0.5) / _FEW)].tolist()
    found = {node: frequencies_of(problems[node], laws[node], thresholds, 0.0)[0] for node in set(chosen)}
    rates, stderrs = np.full((2, len(thresholds)), np.nan)
    for place in np.flatnonzero(tails[chosen].any(axis=0)):
        factors, own = (rule.weights / np.maximum(chances, 1e-300))[chosen], tails[chosen, place]
        sums = factors * np.where(own > 0, [found[node][place] for node in chosen], 0)
        rho, stderr = ratio_and_stderr(sums, factors * own)
        rates[place], stderrs[place] = rho * tail[place], np.hypot(stderr * tail[place], rho * tail_stderr[place])
    return rates, stderrs
