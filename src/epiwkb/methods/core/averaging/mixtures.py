"""For each kind of answer: its headline number at each node, and its average over the nodes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.dynamics.basins import basins_of
from epiwkb.methods.core.answers import (
    AUTO_TIME_TOLERANCE,
    AUTO_TOLERANCE,
    TAIL,
    Error,
    Extinction,
    Law,
    Marginal,
    Outbreak,
    Switching,
)
from epiwkb.methods.core.averaging.frequencies import with_frequencies
from epiwkb.methods.core.averaging.laws import mixed
from epiwkb.methods.core.averaging.nodes import Node
from epiwkb.methods.core.averaging.tails import NodeTail, averaged_tail, reading_of, tails_at, thresholds_at
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import FLOOR
from epiwkb.methods.core.threshold import Tail, aim_for, with_its_wall
from epiwkb.sampling.averaging.design import Design
from epiwkb.sampling.averaging.surrogate import Quantity, Reading
from epiwkb.sampling.averaging.weights import Rule
from epiwkb.sampling.estimators import SIGMAS, mean_and_stderr

_SHARE_OF_THE_AIM = 0.2
"""For a solver's averaging at first, so that one tail is good to 2%. The error of a smooth answer falls fast."""
_LATER_SHARE = 0.8
"""The same once it is plainly not smooth."""
_SHARE_OF_THE_NODES = 0.5
"""The averaging need not be better than this share of the error that the nodes have themselves."""
_TAILS_THAT_MATTER = np.array([0.5, 1e-2, 1e-4, TAIL])
"""Of a whole law. The nodes are placed, and weighed, for each of them."""


class Mixture(NamedTuple):
    found: Any
    of: str
    """The key of the headline number in a summary."""
    quantities: list[Quantity]
    """What the weights are calibrated to. The first is the headline number, and the last the rarest."""
    shortfall: float
    """The averaging's error over its aim."""
    relative_stderr: float
    """If it was sampled: of the headline number, or of the worst tail of a whole law."""
    tail: Tail | None = None
    laws: Sequence[Marginal] = ()
    lead: Quantity | None = None
    """If the headline number was found at no node: something that was, and that rises with it."""


class _Aim(NamedTuple):
    is_sampled: bool
    share: float
    """Of the aim of `auto`, that the averaging may take."""

    def shortfall(self, averaging: float, in_all: float, whole_aim: float) -> float:
        """`in_all` is the whole error, of which the `averaging` is a part. A sample's noise is in that part."""
        of_the_nodes = in_all - averaging
        allowed = max(self.share * whole_aim, _SHARE_OF_THE_NODES * of_the_nodes)
        if of_the_nodes < _LATER_SHARE * whole_aim:  # The nodes alone would meet the aim, so it must not be spoilt.
            allowed = min(allowed, whole_aim - of_the_nodes)
        return averaging / allowed if averaging else 0.0


def mixture_of(problem: Problem, nodes: Sequence[Node], design: Design, is_sampled: bool) -> Mixture:
    """Of the nodes that have an answer."""
    found = nodes[0].found
    mix = _of_switches if isinstance(found, Switching) else _of_times if isinstance(found, Extinction) else _of_laws
    share = 1 if is_sampled else _LATER_SHARE if design.is_late else _SHARE_OF_THE_AIM
    return mix(problem, nodes, design, _Aim(is_sampled, share))


def _of_laws(problem: Problem, nodes: Sequence[Node], design: Design, aim: _Aim) -> Mixture:
    founds, problems = [node.found for node in nodes], [node.problem for node in nodes if node.problem]
    is_law = isinstance(founds[0], Law)
    laws = [each.law if is_law else with_its_wall(own, each) for own, each in zip(problems, founds, strict=True)]
    tails = [] if problem.above is None else list(map(NodeTail.of, problems, founds))
    of, quantities = _headline(problem, laws, tails)
    rule = design.rule(quantities)
    law, error = mixed(laws, rule, is_law, aim.is_sampled)
    if not (problem.only_zero or problem.only_above):
        quantities += tails_at(laws, thresholds_at(law, _TAILS_THAT_MATTER))
        rule = design.rule(quantities)
        law, error = mixed(laws, rule, is_law, aim.is_sampled)

    if problem.only_zero:
        shortfalls = [aim.shortfall(error.zero, law.error.zero, AUTO_TOLERANCE.zero)]
    elif problem.only_above:
        shortfalls = []
    else:
        shortfalls = [
            aim.shortfall(error.bulk, law.error.bulk, AUTO_TOLERANCE.bulk),
            aim.shortfall(error.tail, law.error.tail, AUTO_TOLERANCE.tail),
        ]
    tail = None
    if problem.above is not None:
        tail, averaging = averaged_tail(tails, rule, aim.is_sampled)
        in_all, wanted = tail.error or tail.at_most or 0, aim_for(tail.probability or tail.at_most or 0)
        shortfalls.append(aim.shortfall(averaging, in_all, wanted))
    found = _like(founds, law, tail, rule) if is_law else with_frequencies(law, problems, laws, rule)
    relative = (law.error.zero if problem.only_zero else law.error.tail) / SIGMAS
    if tail:
        relative = (tail.stderr or 0) / tail.probability if tail.probability else math.inf
    lead = _lead(laws, is_upward=bool(tails)) if quantities[0].is_bound.all() else None
    return Mixture(found, of, quantities, max(shortfalls), relative, tail, laws, lead)


def _lead(laws: Sequence[Marginal], is_upward: bool) -> Quantity:
    """A tail begins where the law reaches furthest, and a chance of zero where its mean is least."""
    values = [1 + abs(law.counts[-1]) if is_upward else 1 / (1 + abs(law.mean)) for law in laws]
    return Quantity.of(list(map(reading_of, values)), is_probability=False)


def _headline(problem: Problem, laws: Sequence[Marginal], tails: Sequence[NodeTail]) -> tuple[str, list[Quantity]]:
    if tails:
        readings = [reading_of(each.estimate, each.stderr, each.at_most) for each in tails]
        return "probability_above", [Quantity.of(readings, is_probability=True)]
    if problem.only_zero:
        readings = [reading_of(law.at_zero, _stderr_at_zero(law), FLOOR) for law in laws]
        return "probability_zero", [Quantity.of(readings, is_probability=True)]
    return "mean", [Quantity.of([reading_of(law.mean, _stderr_of_the_mean(law)) for law in laws], is_probability=False)]


def _stderr_at_zero(law: Marginal) -> float:
    return 0.0 if law.groups is None or law.stderr is None else float(law.stderr[0])


def _stderr_of_the_mean(law: Marginal) -> float:
    return 0.0 if law.groups is None else float(mean_and_stderr(law.groups @ (law.counts - law.mean))[1])


def _like(founds: Sequence[Any], law: Marginal, tail: Tail | None, rule: Rule) -> Law:
    """An answer of the same class as theirs."""
    above = None if tail is None else (tail.probability or 0.0, tail.stderr or tail.error or 0.0)
    if not isinstance(founds[0], Outbreak):
        return Law(law, above=above)
    duration, stderr = map(float, rule.average(np.array([each.mean_duration for each in founds])))
    return Outbreak(law, duration, None if founds[0].duration_stderr is None else stderr, above=above)


def _of_times(problem: Problem, nodes: Sequence[Node], design: Design, aim: _Aim) -> Mixture:
    founds: list[Extinction] = [node.found for node in nodes]
    logarithms, errors = np.array([(each.log_mean_time, each.relative_error) for each in founds]).T
    rule = design.rule(quantities := [_as_times(logarithms, errors, aim.is_sampled)])
    log_time, error, shortfall = _mean_time(logarithms, errors, rule, aim)
    laws = [each.survivors for each in founds]
    survivors = mixed(laws, rule, is_cumulative=False, is_sampled=aim.is_sampled).law
    have_settled, is_early = all(each.have_settled for each in founds), any(each.is_sampled_early for each in founds)
    found = Extinction(log_time, error, survivors, have_settled, is_early)
    return Mixture(found, "mean_time", quantities, shortfall, error, laws=laws)


def _of_switches(problem: Problem, nodes: Sequence[Node], design: Design, aim: _Aim) -> Mixture:
    """A time is given if every node has it. The paths and the actions are those of the central values."""
    own = {(switch.source, switch.target): switch for switch in basins_of(problem.system).switches}
    passages, times = {own[switch.source, switch.target]: each for switch, each in nodes[0].found.passages.items()}, {}
    for place, switch in enumerate(passages):
        each = [list(node.found.passages.values())[place] for node in nodes]
        if all(one.log_mean_time is not None and one.relative_error is not None for one in each):
            times[switch] = np.array([(one.log_mean_time, one.relative_error) for one in each]).T
        passages[switch] = passages[switch]._replace(log_mean_time=None, relative_error=None)
    rule = design.rule(quantities := [_as_times(each[0], each[1], aim.is_sampled) for each in times.values()])
    shortfalls = [0.0]
    for switch, (logarithms, errors) in times.items():
        log_time, error, shortfall = _mean_time(logarithms, errors, rule, aim)
        passages[switch] = passages[switch]._replace(log_mean_time=log_time, relative_error=error)
        shortfalls.append(shortfall)
    found = Switching(passages)
    of = next((f"mean_time_{switch.source}_to_{switch.target}" for switch in times), "mean_time")
    return Mixture(found, of, quantities, max(shortfalls), found.relative_error)


def _as_times(logarithms: Floats, errors: Floats, is_sampled: bool) -> Quantity:
    readings = [Reading(time, error * is_sampled) for time, error in zip(logarithms, errors, strict=True)]
    return Quantity.of(readings, is_probability=False)


def _mean_time(logarithms: Floats, errors: Floats, rule: Rule, aim: _Aim) -> tuple[float, float, float]:
    """Its logarithm, its relative error, and the averaging's shortfall. A sample's error is a standard error."""
    longest = logarithms[rule.weights > 0].max()
    times = np.exp(np.minimum(logarithms - longest, 300))
    mean, stderr = map(float, rule.average(times))
    own = rule.weights * times * errors / mean
    averaging = max(stderr / mean, float(np.linalg.norm(own))) if aim.is_sampled else SIGMAS * stderr / mean
    error = averaging if aim.is_sampled else averaging + float(own.sum())
    return longest + math.log(mean), error, aim.shortfall(averaging, error, AUTO_TIME_TOLERANCE)


def with_failures(mixture: Mixture, mass: float, part: float) -> Mixture:
    """Add to its errors that the method failed for a share `mass` of the weight, which gives `part` of the average."""
    found, tail, missed = mixture.found, mixture.tail, max(mass, part) / max(1 - part, TAIL)
    if tail and tail.probability and tail.error is not None:
        tail = tail._replace(error=tail.error + missed * tail.probability)
    elif tail and tail.at_most:
        tail = tail._replace(at_most=min(tail.at_most * (1 + missed), 1))
    if isinstance(found, Extinction):
        found = replace(found, relative_error=found.relative_error + missed)
    elif isinstance(found, Switching):
        timed = {switch: each for switch, each in found.passages.items() if each.relative_error is not None}
        worse = {key: each._replace(relative_error=(each.relative_error or 0) + missed) for key, each in timed.items()}
        found = Switching(found.passages | worse)
    else:
        law = found.law if isinstance(found, Law) else found
        law = replace(law, error=law.error + Error(mass, missed, missed), unseen=law.unseen + mass)
        found = replace(found, law=law) if isinstance(found, Law) else law
    return mixture._replace(found=found, tail=tail)
