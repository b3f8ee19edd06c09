"""What a few cases do while they act alone, and which of those reactions are new infections.

One of type j takes reaction r at the rate g_rj = ∂T_r/∂n_j. Each such pair r, j is a *step*, and j is its parent.

A type is a *host* if its members are cases, and not pathogen that cases shed. A new infection is a step that adds to
the hosts. So neither shedding nor taking a bed is one.
"""

from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import slope

TRACE = 1e-40
"""Of each infected type, so that a rate such as S I / (S + I) has a slope."""


class Steps(NamedTuple):
    """Each array has a row a step. `changes` has a column for each infected type, and `others` for each species."""

    reactions: Ints
    parents: Ints
    rates: Floats
    changes: Ints
    others: Ints
    """The changes of the species that are not infected."""

    @property
    def of_parent(self) -> Ints:
        """1 in the parent's column."""
        return np.eye(self.changes.shape[1], dtype=np.int64)[self.parents]

    @property
    def offspring(self) -> Ints:
        """What stands in the parent's place after the step. That may include the parent."""
        return self.changes + self.of_parent

    @property
    def growth_matrix(self) -> Floats:
        return self.changes.T @ (self.rates[:, None] * self.of_parent)

    @property
    def ends_parent(self) -> Flags:
        return np.asarray((self.changes * self.of_parent).sum(axis=1) < 0)

    @property
    def is_passage(self) -> Flags:
        """Whether the parent turns into one of another type."""
        return self.ends_parent & (self.changes.sum(axis=1) == 0)

    def descent(self, among: Flags | None = None) -> Flags:
        """[j, k] is whether k is j or descends from it, by any steps or by those flagged in `among`."""
        rows = slice(None) if among is None else among
        types = self.changes.shape[1]
        in_one_step = (self.of_parent[rows].T @ (self.changes[rows] > 0) > 0) | np.eye(types, dtype=bool)
        return np.asarray(np.linalg.matrix_power(in_one_step, types))


def steps_at(system: System, types: list[int], counts: Floats) -> Steps | None:
    """With the other species at `counts`. None if a case does not have rates of its own there."""
    model, changes, counts = system.model, system.changes[:, types], counts.clip(min=TRACE)
    counts[types] = TRACE
    slopes = [slope(reaction.rate, model.counts[j]) for reaction in model.reactions for j in types]
    per_head = np.where(changes.any(axis=1, keepdims=True), system.evaluate(slopes, counts).reshape(changes.shape), 0)
    if not np.isfinite(per_head).all():
        return None
    reactions, parents = np.nonzero(np.abs(per_head) > np.sqrt(TRACE) * np.abs(per_head).max())  # Less is the trace's.
    others = np.where(np.isin(np.arange(len(counts)), types), 0, system.changes[reactions])
    steps = Steps(reactions, parents, per_head[reactions, parents], changes[reactions], others)
    return steps if (steps.rates > 0).all() and (steps.offspring >= 0).all() else None


def hosts_of(steps: Steps) -> Flags:
    """Those made by using up something else, such as a susceptible, and the other stages of their course.

    Where nothing is used up, the susceptibles are unlimited, and every type is a host.
    """
    uses_up = (steps.others < 0).any(axis=1)
    if not (made := (steps.changes[uses_up] > 0).any(axis=0)).any():
        return np.ones(steps.changes.shape[1], bool)
    later_stages, earlier_stages = steps.descent(steps.is_passage), steps.descent(steps.is_passage & ~uses_up).T
    while (more := (later_stages | earlier_stages)[made].any(axis=0) & ~made).any():
        made = made | more
    return np.asarray(made)


def new_cases(steps: Steps) -> Ints | None:
    """How many new cases of each type each step makes. None where that is a matter of convention."""
    hosts = hosts_of(steps)
    made, infects = steps.changes.clip(min=0) * hosts, steps.changes[:, hosts].sum(axis=1) > 0
    if _multiplies_outside(steps, hosts):
        return None
    replaces = infects & steps.ends_parent & hosts[steps.parents]
    if not replaces.any():
        return made * infects[:, None]
    # A case ends by leaving a batch of new ones, as in I → 3 E. Then I → E is a batch of one.
    is_plain_batch = replaces & ((made > 0).sum(axis=1) == 1) & (steps.others >= 0).all(axis=1)
    if (infects != is_plain_batch).any():
        return None
    return made * (steps.of_parent[replaces].T @ made[replaces] > 0)[steps.parents]


def _multiplies_outside(steps: Steps, hosts: Flags) -> bool:
    """Whether what is no host reproduces by itself. It may be a pathogen, or cases among unlimited susceptibles."""
    is_outside = ~hosts[steps.parents] & ~(steps.changes[:, hosts] > 0).any(axis=1)
    leads_to_parent = steps.descent(is_outside).T[steps.parents]
    multiplies = is_outside & (steps.changes.sum(axis=1) > 0)
    return bool((leads_to_parent & (steps.changes > 0))[multiplies].any())
