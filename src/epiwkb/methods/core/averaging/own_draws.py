"""One outbreak whose runs each carry their own draw of the parameters, where the model allows that."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.outbreaks import trajectory_of
from epiwkb.model.process.per_run import carrying_their_own
from epiwkb.model.uncertain.prior import Values
from epiwkb.sampling.averaging.design import Design
from epiwkb.sampling.averaging.own_draws import OwnDraws
from epiwkb.sampling.averaging.surrogate import Quantity


def with_own_draws(problem: Problem, nodes: Sequence[Values]) -> Callable[[Design, Quantity], Problem] | None:
    """From the design and the rarest quantity to such a problem. None unless all runs begin and end alike.

    That is judged at the `nodes`, and at the ends of each range.
    """
    assert problem.uncertainty
    prior = problem.uncertainty.prior
    tried = [problem.uncertainty.posed_at(values).problem for values in (*nodes, *problem.uncertainty.edges)]
    posed = [each for each in tried if each and each.ending == problem.ending and each.most >= problem.most]
    if len(posed) < len(tried):
        return None
    # The samplers size their work by the model's own values, which had better be those of a long outbreak.
    longest = max(posed[: len(nodes)], key=lambda each: trajectory_of(replace(each, most=problem.most)).events)
    system = carrying_their_own(longest.system, prior.names, [each.system for each in posed])
    if system is None:
        return None

    def carrying(design: Design, rarest: Quantity) -> Problem:
        return replace(problem, system=system, uncertainty=None, own_draws=OwnDraws(prior, *design.for_runs(rarest)))

    return carrying
