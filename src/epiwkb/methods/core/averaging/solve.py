"""One method's answer, averaged over the uncertain parameters. See docs/methods/uncertain.md.

The method answers at a few nodes. More are added, in rounds, until the averaging's error meets its aim. Where each run
of a sampler can carry its own draw, the nodes only show how the answer varies, and such runs then give the average.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from epiwkb.common.clock import note_shortage, share_of_time
from epiwkb.common.progress import progress
from epiwkb.common.work import MOST_OF_THE_REST
from epiwkb.errors import Inapplicable, OutOfTime, warn
from epiwkb.methods.core.answers import AUTO_TOLERANCE, DEEPEST_TAIL, Extinction, Law, Marginal, Spread
from epiwkb.methods.core.averaging.mixtures import Mixture, mixture_of, with_failures
from epiwkb.methods.core.averaging.nodes import NEGLIGIBLE, Node, Solver, evaluate, if_comparable, warn_of
from epiwkb.methods.core.averaging.own_draws import with_own_draws
from epiwkb.methods.core.averaging.stored import BatchSolved
from epiwkb.methods.core.averaging.tails import band_of
from epiwkb.methods.core.entry import Method, Question
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.registry import reference
from epiwkb.methods.core.settings import Settings
from epiwkb.model.uncertain.prior import Values
from epiwkb.sampling.averaging.design import Design
from epiwkb.sampling.averaging.surrogate import Quantity
from epiwkb.sampling.estimators import SIGMAS

Solve = Callable[[Problem, Settings], Any]

_GROWTH = 0.5
"""Of the nodes so far, in a round."""
_SEARCHES = 3
"""Nodes at the far edge of the parameters, before a number that was found at no node is taken to be nowhere."""
_MOSTLY_AVERAGING = 2
"""A shortfall at which the averaging's error is greater than the nodes' own."""
_SECONDS, _MOST_NODES = 30, 300
"""A solver has as many nodes as are likely to take so long, unless it is given other --seconds."""
_LEAST_SECONDS, _LEAST_SECONDS_IN_TIME = 0.01, 1.0
"""For a node, whatever its solver foresees. That is often too little if rates change or events fire."""
_LONGEST_FOR_AUTO = 120
"""Seconds. If a solver's first nodes would take more, a sampler is the better."""
_WORK_OF_SAMPLERS = 3.0
"""Times the usual events, over all the nodes."""
_WORK_BESIDE_OWN_DRAWS, _TIME_BESIDE_OWN_DRAWS = 0.25, 0.3
"""The same where the nodes do not give the average, and their share of a limited time."""
_RUNS_FOR_AUTO = (SIGMAS / 2 / AUTO_TOLERANCE.bulk) ** 2
_FEWEST_RUNS, _FEWEST_EVENTS = 64, 1000
_GREATEST_ERROR = 0.3
"""Relative, at a node of a sampler. A noisier estimate is skewed, and its standard error is too low."""
_FEW_DRAWS = 10
"""An average that comes from fewer effective draws of a file is mostly chance."""
_MANY_DRAWS = 100
"""A file with fewer is taken as a list of cases, and not as a sample."""


def averaged(
    question: Question, method: Method, problem: Problem, settings: Settings, solve: Solve, seconds_each: float
) -> Any:
    """`solve` answers where the parameters are known, and is likely to take `seconds_each`."""
    assert problem.uncertainty
    design = Design(problem.uncertainty.prior, settings.seed if method.sampled else 0)
    first = design.first()
    if problem.is_for_auto and not method.sampled and len(first) * seconds_each > _LONGEST_FOR_AUTO:
        raise Inapplicable(
            f"{problem.system}: to average its answers would take about {len(first) * seconds_each:.1g} seconds."
        )
    carrying = with_own_draws(problem, first) if method.sampled and question == "outbreak" else None
    if method.sampled:
        nodes, mixture = _by_a_sampler(method, problem, settings, solve, design, first, is_rough=bool(carrying))
    else:
        seconds_each = max(seconds_each, _LEAST_SECONDS if problem.system.is_steady else _LEAST_SECONDS_IN_TIME)
        most = int(np.clip((settings.seconds or _SECONDS) / seconds_each, 2 * len(first), _MOST_NODES))
        solver = Solver(method, lambda own: solve(own, settings))
        nodes, mixture = _in_rounds(problem, design, first, most, most, solver)

    masses = design.masses()
    parts = np.max([masses, *map(design.masses, mixture.quantities)], axis=0)
    has_failed, has_no_answer = np.array([(node.has_failed, node.found is None) for node in nodes]).T
    if carrying:
        found, tail = solve(carrying(design, mixture.quantities[-1]), settings), None
        # Those runs took every value, and so nothing is left out.
        nodes = [node if node.found is not None else node._replace(notes=[]) for node in nodes]
        has_no_answer[:] = False
    else:
        if has_failed.any():
            mixture = with_failures(mixture, masses[has_failed].sum(), min(parts[has_failed].sum(), 1))
        found, tail = mixture.found, mixture.tail
    warn_of(problem, nodes, masses, parts)
    _warn_of_few_draws(problem, design, mixture)
    summary = problem.uncertainty.prior.summary() | {"nodes": len(nodes)}
    summary |= described(design, mixture.of, mixture.quantities[0]) if mixture.quantities else {}
    if (left_out := float(masses[has_no_answer].sum())) > NEGLIGIBLE:
        summary["left_out"] = left_out
    # No method has a smaller error at a node than the reference.
    lacks_nodes = not method.sampled and mixture.shortfall > (1 if method is reference() else _MOSTLY_AVERAGING)
    spread = Spread(summary, tail, lacks_nodes=lacks_nodes)
    return _with_spread(found, spread, partial(band_of, design, mixture.laws))


def described(design: Design, of: str, headline: Quantity) -> dict[str, Any]:
    """The keys of a summary that say how its headline number varies."""
    low, high, central = np.exp(np.minimum([*design.log_range(headline), headline.log_values[0]], 709)).tolist()
    at_the_centre = None if headline.is_bound[0] else central
    keys = {"of": of, "range": [low, high], "central": at_the_centre, "shares": design.shares(headline)}
    return keys if design.fixes_the_shares(headline) else keys | {"shares_are_rough": True}


def _by_a_sampler(
    method: Method,
    problem: Problem,
    settings: Settings,
    solve: Solve,
    design: Design,
    first: list[Values],
    is_rough: bool,
) -> tuple[list[Node], Mixture]:
    """The nodes share its work. As a rule there is one round after the first if they are rough, and otherwise two.

    Rough ones are there for the shares, and so may go on to twice as many if few of them find the headline number.
    """
    usual = max(len(first), round(design.first_size * (1 + _GROWTH if is_rough else 2)))
    portion = min((_WORK_BESIDE_OWN_DRAWS if is_rough else _WORK_OF_SAMPLERS) / usual, 1)
    most = 2 * usual if is_rough else usual
    at_a_node = partial(_sampled_briefly, solve, settings, portion, is_rough)
    solver = Solver(method, at_a_node, _GREATEST_ERROR if is_rough else 0 if problem.is_for_auto else settings.error)
    with share_of_time(_TIME_BESIDE_OWN_DRAWS if is_rough else 1):
        return _in_rounds(problem, design, first, usual, most, solver)


def _in_rounds(
    problem: Problem, design: Design, wanted: list[Values], usual: int, most: int, solver: Solver
) -> tuple[list[Node], Mixture]:
    """Past the `usual` number, nodes are added only to learn how the answer varies, and not for its average."""
    nodes: list[Node] = []
    fewest, is_sampled = len(wanted), solver.method.sampled
    assert problem.uncertainty
    if batch := problem.uncertainty.batch:
        for values in wanted[batch]:
            evaluate(problem, values, solver, 1 / len(wanted[batch]))
        raise BatchSolved(problem.uncertainty.solved)
    with progress("Averaging", most, MOST_OF_THE_REST) as advance:
        while True:
            try:
                for values in wanted:
                    # A sampler fills whatever time it is given, and a solver needs what it needs.
                    node = evaluate(problem, values, solver, 1 / (most - len(nodes)) if is_sampled else 1)
                    if node.found is None and not nodes:
                        raise Inapplicable(node.notes[-1])
                    nodes.append(if_comparable(nodes[0], node) if nodes else node)
                    design.add(values, nodes[-1].found is not None)
                    advance(1)
            except OutOfTime:
                if len(nodes) < fewest:
                    raise
                note_shortage()
                most = len(nodes)
            mixture = mixture_of(problem, [node for node in nodes if node.found is not None], design, is_sampled)
            may_search = len(nodes) < min(fewest + _SEARCHES, most)
            if mixture.lead and may_search and (wanted := design.at_the_greatest(mixture.lead)):
                continue
            if _is_enough(nodes, design, mixture, solver, usual):
                return nodes, mixture
            if not (wanted := design.more(mixture.quantities, min(math.ceil(_GROWTH * len(nodes)), most - len(nodes)))):
                return nodes, mixture


def _is_enough(nodes: list[Node], design: Design, mixture: Mixture, solver: Solver, usual: int) -> bool:
    """Whether the nodes give both the average and the way that the answer varies."""
    if not mixture.quantities:
        return True
    meets_the_aim = mixture.relative_stderr <= solver.error if solver.error else mixture.shortfall <= 1
    if not meets_the_aim and len(nodes) < usual:
        return False
    headline = mixture.quantities[0]
    lacks_shares = not (headline.is_bound.all() or design.is_late or design.fixes_the_shares(headline))
    return not (lacks_shares or _has_an_edge_to_locate(nodes, design))


def _has_an_edge_to_locate(nodes: list[Node], design: Design) -> bool:
    """Whether the question changes within the range, and the first nodes alone say where."""
    is_other = [len(node.notes) != len(nodes[0].notes) or node.found is None for node in nodes]
    return not design.is_late and design.masses()[is_other].sum() > NEGLIGIBLE


def _sampled_briefly(solve: Solve, settings: Settings, portion: float, is_rough: bool, problem: Problem) -> Any:
    """With that `portion` of the work, and so with an error that is greater by its root."""
    error, runs, reach = settings.error, settings.runs, settings.reach
    if problem.is_for_auto:
        error, runs = min(error, AUTO_TOLERANCE.tail / SIGMAS), min(runs, int(_RUNS_FOR_AUTO))
        reach = reach or (None if problem.only_zero else DEEPEST_TAIL)
    brief = replace(
        settings,
        events=max(int(portion * settings.events), _FEWEST_EVENTS),
        runs=max(int(portion * runs), _FEWEST_RUNS),
        error=min(error / math.sqrt(portion), max(_GREATEST_ERROR, error)),
        reach=reach,
        portion=portion,
    )
    own = replace(problem, is_for_auto=False, only_above=False, may_leap=problem.is_for_auto, is_rough=is_rough)
    return solve(own, brief)


def _warn_of_few_draws(problem: Problem, design: Design, mixture: Mixture) -> None:
    assert problem.uncertainty
    draws = problem.uncertainty.prior.draws
    is_a_sample = draws and draws.rows >= _MANY_DRAWS and mixture.quantities
    if draws and is_a_sample and (behind := design.draws_behind(mixture.quantities[0])) < _FEW_DRAWS:
        warn(
            f"{draws.file}: the average comes from about {behind:.0f} of its {draws.rows:,} draws, so other draws "
            "could change it several times over. The stated error takes the file as it is. Give more draws, or a range."
        )


def _with_spread(found: Any, spread: Spread, band: Callable[[Marginal], dict]) -> Any:
    if isinstance(found, Marginal):
        return replace(found, spread=spread._replace(band=band(found)))
    if isinstance(found, Law):
        return replace(found, law=_with_spread(found.law, spread, band))
    if isinstance(found, Extinction):
        return replace(found, survivors=_with_spread(found.survivors, spread, band))
    return replace(found, spread=spread)
