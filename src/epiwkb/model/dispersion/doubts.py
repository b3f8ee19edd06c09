"""Warn where a case's offspring will not be the negative binomial that its dispersion asks for."""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import warn
from epiwkb.model.dispersion.offspring import added_by_one_more, by_factor, part_of
from epiwkb.model.process.system import System
from epiwkb.model.spec.shorthand.layouts import Part

_SELDOM = 0.05
"""A share of the cases, or of what they transmit, that changes k by less than anyone knows it."""


def warn_of_dispersion(system: System) -> None:
    """Once for each entry of the file, by the group in which it is worst."""
    draft = system.model.draft
    if not draft.dispersed:
        return
    per_head = added_by_one_more(system, system.start_counts * 1.0)
    for key in dict.fromkeys(draft.dispersion_keys[name] for name in draft.dispersed):
        place = system.model.place("dispersion", key)
        named = [name for name in draft.dispersed if draft.dispersion_keys[name] == key]
        if (share := max(_leaving_early(system, name, per_head) for name in named)) > _SELDOM:
            warn(
                f"{place}: {share:.0%} of cases leave {key} by a reaction without `stages`, so they differ more than "
                f"k says. Give every reaction that leaves {key} the same stages."
            )
        if (share := max(_not_weighted(system, name, per_head) for name in named)) > _SELDOM:
            warn(
                f"{place}: {share:.0%} of what a case transmits is the same for all cases, so they differ less than k "
                f"says. Write each term of the rate of infection in proportion to {key}."
            )


def _leaving_early(system: System, species: str, per_head: Floats) -> float:
    """The share of cases. Moving to another group is not leaving."""
    names, stages = system.model.names, system.model.draft.dispersed[species].stages
    if stages == 1:
        return 0.0
    first, second = (part_of(system, species, Part(0, {stages: stage})) for stage in (0, 1))
    leaving = per_head[:, first] * (system.changes[:, first] < 0)
    in_any_group = list(names.members[names.whole(first)])
    is_early = (system.changes[:, second] <= 0) & (system.changes[:, in_any_group].sum(axis=1) < 0)
    return float(1 - (1 - leaving[is_early].sum() / (leaving.sum() or 1)) ** stages)


def _not_weighted(system: System, species: str, per_head: Floats) -> float:
    """The share of its transmission, as in 1 − exp(−β I), in which a case's factor could not be put."""
    transmits = np.array([reaction.transmits for reaction in system.model.draft.reactions])
    alike, weighted = (rates[transmits].sum() for rates in by_factor(system, species, per_head))
    return float(alike / (alike + weighted)) if alike > 0 and weighted >= 0 else 0.0
