"""The question at one value of the uncertain parameters, and what to say where it is not the same question."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import seconds_left, share_of_time
from epiwkb.common.rounding import significant
from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import Inapplicable, NoAnswer, OutOfTime, kind_of, noted_warnings, warn
from epiwkb.methods.core.answers import Switching
from epiwkb.methods.core.entry import Method
from epiwkb.methods.core.interface import Problem
from epiwkb.model.uncertain.prior import Values

NEGLIGIBLE = 1e-4
"""A share of the parameters' weight, or of the average, that calls for no warning."""


class Node(NamedTuple):
    values: Values
    problem: Problem | None
    found: Any
    """None if there is no answer. The last of the notes then says why."""
    notes: list[str]
    has_failed: bool = False
    """Whether there is an answer, which this method could not find."""


class Solver(NamedTuple):
    """One method, as it answers at a node."""

    method: Method
    solve: Callable[[Problem], Any]
    error: float = 0.0
    """The relative standard error of the average at which a sampler may stop. With 0 it has the aim of `auto`."""

    def key(self, values: Values) -> tuple[Any, ...]:
        return self.method.name, *values.values()

    def __call__(self, problem: Problem) -> tuple[Any, list[str]]:
        """With its warnings. A sampler's are of its own few events, and are dropped."""
        with noted_warnings() as notes:
            return self.solve(problem), [] if self.method.sampled else notes


def evaluate(problem: Problem, values: Values, solver: Solver, part_of_the_time: float) -> Node:
    """It may take that part of any limited time that is left."""
    assert problem.uncertainty
    posed, notes = problem.uncertainty.posed_at(values)
    if posed is None:
        return Node(values, None, None, notes)
    if posed.most < problem.most:
        cause = "its outbreaks can be too large to follow to their end."
        return Node(values, None, None, [*notes, cause], has_failed=True)
    own = _as_asked(problem, posed)
    try:
        with share_of_time(part_of_the_time):
            found, warned = problem.uncertainty.solved.get(solver.key(values)) or solver(own)
        if problem.uncertainty.batch:
            problem.uncertainty.solved[solver.key(values)] = found, warned
    except Inapplicable as error:
        if isinstance(error, OutOfTime) and not seconds_left():
            raise
        return Node(values, own, None, [*notes, str(error)], has_failed=not isinstance(error, NoAnswer))
    return Node(values, own, found, [*notes, *_changes(problem, own), *warned])


def if_comparable(centre: Node, node: Node) -> Node:
    """Times to switch are averaged only between like attractors."""
    if isinstance(node.found, Switching) and _ends(node.found) != _ends(centre.found):
        return node._replace(
            found=None, notes=[*node.notes, "it has other attractors, or other switches between them."]
        )
    return node


def warn_of(problem: Problem, nodes: Sequence[Node], masses: Floats, parts: Floats) -> None:
    """Once for each kind of note that the central values do not have.

    `masses` and `parts` are the shares of the weight, and of the average, that are nearest to each node.
    """
    of_a_kind = defaultdict(list)
    for index, node in enumerate(nodes):
        for note in node.notes if node.found is not None else node.notes[-1:]:
            of_a_kind[kind_of(note), node.found is None].append((index, note))
    for (_, is_left_out), having in of_a_kind.items():
        indices = [index for index, _ in having]
        mass, part = masses[indices].sum(), parts[indices].sum()
        if max(mass, part) < NEGLIGIBLE or (0 in indices and not is_left_out):
            continue
        index, note = max(having, key=lambda each: masses[each[0]])
        example = ", ".join(f"{name} = {value:.4g}" for name, value in nodes[index].values.items())
        outcome = "the average leaves those values out" if is_left_out else "the average includes those values"
        warn(
            f"{problem.system}: for about {significant(100 * mass, 1 + (mass > 0.1)):g}% of the uncertain parameters' "
            f"weight, as at {example}, {note.removeprefix(f'{problem.system}: ').rstrip('.')}; {outcome}."
        )


def _as_asked(problem: Problem, posed: Problem) -> Problem:
    """What was asked at the central values, of the system at the others."""
    system = posed.system if posed.system.size == problem.system.size else posed.system.resized(problem.system.size)
    own = {name: getattr(posed, name) for name in ("species", "gone", "quiet_from", "start", "is_endemic_start")}
    return replace(problem, system=system, uncertainty=None, **own)


def _changes(central: Problem, own: Problem) -> list[str]:
    """Where the long run is of another kind than at the central values."""
    is_one_outbreak = bool(central.gone and not central.start) or central.until < math.inf
    if is_one_outbreak or not (central.system.is_steady and own.system.is_steady):
        return []
    here, there = len(attractors(own.system)), len(attractors(central.system))
    if here == there:
        return []
    begins = ", and so runs begin at the model's start" * (central.is_endemic_start and not own.is_endemic_start)
    if not here:
        return [f"the infection cannot persist at a steady level{begins}."]
    return [f"it has {here} endemic state{'s' * (here > 1)}, where the central values have {there or 'none'}."]


def _ends(found: Switching) -> list[tuple[int, int]]:
    return [(switch.source, switch.target) for switch in found.passages]
