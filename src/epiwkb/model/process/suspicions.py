"""Warn of a model that runs, but is probably not the one that its author meant."""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import warn
from epiwkb.model.process.system import System
from epiwkb.model.spec.network import SIZE, Model, Reaction
from epiwkb.model.structure.boundaries import counts_with

_NOTICEABLE = 0.05
"""The relative change from rounding that earns a warning: more than that of any count over ten."""
_ROUNDING_ERROR = 1e-12
"""A start that is this share of the largest is what is left of 1 − 0.99 − 0.01, and not a count."""


def warn_of_model(system: System) -> None:
    """What bears on every question: guessed values, doubtful shorthand, and rates that ignore a reactant."""
    model = system.model
    for name, doubt in model.document.guesses.items():
        if _depends_on(system, name):
            warn(f"{model.document.place('parameters', name)}: {doubt}")
    for doubt in model.draft.doubts:
        warn(doubt)
    advised = set()  # Of the file's reactions, each of which may have a copy in every group.
    for index, reaction in enumerate(model.reactions):
        ignored = [s for s, need in enumerate(reaction.needs) if need and _is_ignored(system, index, s)]
        if ignored and (reaction.text, reaction.rate_text) not in advised:
            advised.add((reaction.text, reaction.rate_text))
            warn(_mass_action_advice(model, reaction, ignored))


def warn_of_net_entries(model: Model, species: int) -> None:
    """`I -> I` changes nothing. Whoever writes it means that a case ends, and leaves so many new ones."""
    name = model.species[species]
    for reaction in [each for each in model.reactions if each.needs[species] and not any(each.change)][:1]:
        warn(
            f"{reaction.place}: entries into {name} are net, so '{reaction.text}' counts as no new case, and "
            f"'{name} -> 3 {name}' as two. If all on the right are new, pass them through a class of their own, as in "
            f"'{name} -> new', '{name} -> 3 new' and a fast 'new -> {name}'."
        )


def warn_of_unused_size(model: Model, given: str) -> None:
    """For a size that was `given`, as in '--size', to a model that has no N."""
    in_starts = {symbol for start in model.starts for symbol in start.free_symbols}
    totals = [name for name, symbol in zip(model.parameters, model.constants, strict=True) if symbol in in_starts]
    line = f"`{max(totals, key=model.parameters.__getitem__)}: N`" if totals else f"`{model.names.whole(0)}: 0.9 * N`"
    if model.names.groups:
        line = f"`{model.names.whole(0)}: 0.9 * n`, where n is the size of the group"
    if "N" in model.derived:
        line += ", and take N out of `derived`"
    warn(
        f"{model.name}: the model has no N to set, so {given} is ignored and the answer is for the counts in the "
        f"file. To change the population, write its starts and rates with N, as in {line}."
    )


def warn_of_rounding(system: System, from_start: bool) -> None:
    """Warn if rounding the starts to whole numbers changes the answer.

    Any start can change a question that is asked `from_start`. The long run remembers only the conserved totals.
    """
    model, written, counts = system.model, system.written_starts(), system.start_counts
    lost = (counts == 0) & (written > _ROUNDING_ERROR * written.max())
    moved = lost | ((counts > 0) & (np.abs(counts - written) > _NOTICEABLE * written))
    # A share of N has to be rounded somehow, so only its loss is news.
    is_share = np.array([start.has(SIZE) for start in model.starts]) & (not system.size == model.default_size == 1)
    suspect = np.where(is_share, lost, moved)
    if not from_start:
        laws = system.conservation_laws()
        changed = np.abs(laws @ (counts - written)) > _NOTICEABLE * (np.abs(laws) @ written)
        suspect = (suspect & ~is_share & laws.any(axis=0)) | (moved & laws[changed].any(axis=0))
    if suspect.any():
        warn(_rounding_advice(system, written, np.flatnonzero(suspect).tolist()))


def _rounding_advice(system: System, written: Floats, suspects: list[int]) -> str:
    model, least = system.model, min(suspects, key=written.__getitem__)
    name = model.names.owner(least)
    rounded = ", ".join(f"{model.names.owner(s)} = {written[s]:g} to {system.start_counts[s]}" for s in suspects[:4])
    if not system.changes[:, least].any():
        how = 'boundaryCondition="true"' if model.is_from_sbml else f"`reservoirs: [{name}]`"
        remedy = f"No reaction changes {name}. To keep it a real number, write {how}."
    elif model.starts[least].has(SIZE):
        remedy = "If the amounts are fractions, give the population with --size. If they are moles, give 6.022e23."
    else:
        remedy = (
            f"If they are fractions, write `{name}: {written[least]:g} * N` and the like, divide each rate "
            "between two species by N, and give the population with --size."
        )
    return f"{model.place('species', name)}: counts are whole, so the start is rounded: {rounded}. {remedy}"


def _depends_on(system: System, parameter: str) -> bool:
    """Whether doubling it changes a start or a rate. By value, since c (k / c + g / c) does not cancel."""
    model = system.model
    formulas, counts = [*model.starts, *(reaction.rate for reaction in model.reactions)], system.start_counts + 2.5
    doubled = system.constants * [1 + (name == parameter) for name in (*model.parameters, "N")]
    before, after = (system.evaluate(formulas, counts, constants=list(each)) for each in (system.constants, doubled))
    return not np.allclose(before, after, rtol=1e-12, atol=0, equal_nan=True)


def _is_ignored(system: System, index: int, species: int) -> bool:
    """Whether the reaction's rate does not read this reactant, not even through a conservation law."""
    if system.model.reactions[index].rate.has(system.model.counts[species]):
        return False
    if not system.changes[:, species].any():
        # A lone gene that is always there multiplies the rate by one.
        return bool(system.start_counts[species] != 1)
    counts = counts_with(system, {species: 0})
    return counts is not None and bool(system.rates_of_counts(counts)[index] > 0)


def _mass_action_advice(model: Model, reaction: Reaction, ignored: list[int]) -> str:
    names = [model.names.whole(species) for species in ignored]
    factors = [
        f"({name} - {taken})" if taken else name
        for name, species in zip(names, ignored, strict=True)
        for taken in range(reaction.needs[species])
    ]
    rate = f"({reaction.rate_text})" if {"+", "-"} & set(reaction.rate_text) else reaction.rate_text
    if model.is_from_sbml:
        remedy = f"multiply its kinetic law by {' * '.join(factors)}"
    else:
        remedy = f"write `rate: {' * '.join([rate, *factors])}`"
    return (
        f"{reaction.place}: the rate of '{reaction.text}' does not depend on {' or '.join(names)}, so it fires at "
        f"that rate however few there are. A rate is the whole propensity: for mass action, {remedy}. "
        f"If it is right as it is, take {names[0]} off both sides."
    )


def why_too_sharp(system: System) -> str | None:
    """Runs follow any pulse, but whatever is solved on a mesh in time may not."""
    if not system.seasons or (moment := system.seasons.sharp_moment) is None:
        return None
    return (
        f"a rate changes so quickly near t = {moment:.6g} that a mesh in time could miss it. Write that as a jump, "
        "with a schedule or a condition."
    )
