"""Events that move people from one species to another, and keep the total."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import sympy

from epiwkb.model.spec.kinks import Drawn, Floor
from epiwkb.model.spec.ties import is_whole

Assignments = dict[sympy.Symbol, sympy.Expr]

_MOST_TERMS = 1000
"""That a formula may have once it is multiplied out, to see what it shares with another."""


class Move(NamedTuple):
    """Each member of `source` goes to `target` with the chance `share`. Without a target it leaves."""

    source: sympy.Symbol
    target: sympy.Symbol | None
    share: sympy.Expr


def assignments_of(moves: list[Move]) -> Assignments:
    """The counts after the moves. Those from one source are multinomial: each draws from what the others left."""
    after: Assignments = {}
    left = {move.source: (move.source, sympy.S.One) for move in moves}
    for label, (source, target, share) in enumerate(moves):
        people, share_left = left[source]
        drawn = Drawn(people, share, share_left, label)
        left[source] = people - drawn, share_left - share
        after[source] = after.get(source, source) - drawn
        if target is not None:
            after[target] = after.get(target, target) + drawn
    return after


def rounded(assignments: Mapping[sympy.Symbol, sympy.Expr], counts: list[sympy.Symbol]) -> Assignments:
    """With each count rounded to a whole number.

    Counts whose fractions cancel, as those of S − S / 8 and V + S / 8 do, are rounded by their running sum. Their total
    is then kept, and none is off by a whole one.
    """
    fractional = {count: value for count, value in assignments.items() if count in counts and not is_whole(value)}
    result = {**assignments, **{count: _nearest(value) for count, value in fractional.items()}}
    for group in _sharing_a_term(fractional):
        if is_whole(sympy.Add(*(_multiplied_out(fractional[count]) for count in group))):
            total = sympy.S.Zero
            for count in group:
                result[count] = _nearest(total + fractional[count]) - _nearest(total)
                total += fractional[count]
    return result


def _nearest(value: sympy.Expr) -> sympy.Expr:
    return value if is_whole(value) else Floor(value + sympy.S.Half)


def _sharing_a_term(values: Assignments) -> list[list[sympy.Symbol]]:
    """The counts in groups, each linked by terms that need not be whole and differ only by a number."""
    groups: list[tuple[set[sympy.Expr], set[sympy.Symbol]]] = []
    for count, value in values.items():
        parts = sympy.Add.make_args(_multiplied_out(value))
        terms, members = {term.as_coeff_Mul()[1] for term in parts if not (is_whole(term) or term.is_number)}, {count}
        for linked in [group for group in groups if group[0] & terms]:
            groups.remove(linked)
            terms, members = terms | linked[0], members | linked[1]
        groups.append((terms, members))
    return [[count for count in values if count in members] for _, members in groups]


def _multiplied_out(value: sympy.Expr) -> sympy.Expr:
    terms = math.prod(len(part.args) for part in sympy.preorder_traversal(value) if part.is_Add)
    return sympy.expand_mul(value) if terms <= _MOST_TERMS else value
