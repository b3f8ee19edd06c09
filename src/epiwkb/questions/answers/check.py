"""What does epiwkb make of this model?"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.dynamics.equilibria import FixedPoint, fixed_points
from epiwkb.dynamics.orbits import orbits
from epiwkb.errors import Inapplicable, warn
from epiwkb.methods.core.dispatch import obstacle
from epiwkb.methods.core.interface import Uncertainty
from epiwkb.methods.core.registry import named, names_for
from epiwkb.model.process.counters import without_counters
from epiwkb.model.process.suspicions import why_too_sharp
from epiwkb.model.process.system import System
from epiwkb.model.spec.loading import ModelSource, load_model
from epiwkb.model.spec.shorthand.listing import as_file
from epiwkb.model.structure.boundaries import group_sizes
from epiwkb.model.structure.ending import absorbing_species
from epiwkb.questions.core import systems
from epiwkb.questions.core.inputs import Number
from epiwkb.questions.core.problems import long_run
from epiwkb.questions.core.result import Findings
from epiwkb.questions.core.subject import default_species
from epiwkb.questions.core.systems import ASSUMED_SIZE, Values


def prepare(model: ModelSource, size: Number | None, parameters: Values) -> System:
    network = load_model(model).with_parameters(parameters or {})
    if size is None and network.uses_size and network.default_size is None:
        size = ASSUMED_SIZE
    return systems.prepare(network, size)


def answer(system: System, expand: bool, uncertainty: Uncertainty | None = None) -> Findings:
    if expand:
        ranges = {name: str(each) for name, each in uncertainty.prior.ranges.items()} if uncertainty else {}
        return Findings({"expanded": as_file(system.model.plain.model_copy(update={"uncertain": ranges}))}, {})
    full, shorthand = system.for_the_long_run, _shorthand(system)
    network, names = full.model, full.model.names
    reduced = without_counters(network)
    system = full if reduced is network else System(reduced, full.size)
    subject = default_species(network) if network.draft.reactions else network.species[system.free[-1]]
    reasons = obstacles(full, subject, names_for("distribution"))
    amounts = full.evaluate(list(network.amounts.values()), full.start_counts)
    summary = {
        "model": network.name,
        "size": system.size,
        "time_unit": network.time_unit,
        "parameters": network.own_parameters,
        **({"uncertainty": uncertainty.prior.summary()} if uncertainty else {}),
        **shorthand,
        "species": {
            name: int(amount) if amount % 1 == 0 else amount
            for name, amount in zip(network.amounts, amounts.tolist(), strict=True)
        },
        "independent_species": [network.species[species] for species in full.free],
        "counters": names.together(system.model.held),
        "conservation_laws": [_law(full, weights) for weights in full.conservation_laws()],
        "fixed_points": [_describe(system, point) for point in _isolated_points(system)],
        **_timing(system),
        "absorbing": names.together(absorbing_species(system)),
        "methods": {
            method: f"no: {reason.removeprefix(f'{system}: ')}" if reason else "yes"
            for method, reason in reasons.items()
        },
    }
    return Findings(summary, {})


def obstacles(system: System, species: str, methods: Iterable[str]) -> dict[str, str | None]:
    """For each method, why it cannot give the distribution of `species`, if that is known beforehand."""
    try:
        problem = long_run(system, species)
    except Inapplicable as error:
        return dict.fromkeys(methods, str(error))
    return {name: obstacle("distribution", named(name), problem) for name in methods}


def _timing(system: System) -> dict[str, Any]:
    if not system.seasons or system.model.events:
        return (
            {} if system.is_steady else {"depends_on_time": system.depends_on_time, "events": len(system.model.events)}
        )
    if cause := why_too_sharp(system):
        warn(f"{system}: no periodic orbit is listed, since {cause}")
    described = [
        {
            "counts_at_0": {name: count.item() for name, count in system.named(orbit.starts()[:, 0]).items()},
            "stable": orbit.stable,
            "period": orbit.period,
            "multipliers": orbit.multipliers.real.tolist(),
            "imaginary_parts": orbit.multipliers.imag.tolist(),
        }
        for orbit in (() if cause else orbits(system))
    ]
    return {"period": system.seasons.period, "periodic_orbits": described}


def _shorthand(system: System) -> dict[str, Any]:
    """What the groups, the stages and the dispersion came to, if the model has any."""
    model, draft = system.model, system.model.draft
    layouts = {draft.whole_name(name): layout for name, layout in draft.layouts.items()}
    found = {
        "groups": group_sizes(system),
        "mixing": model.document.matching,
        "stages": {name: list(layout.clocks) for name, layout in layouts.items() if layout.clocks},
        "classes": {name: layout.classes.number for name, layout in layouts.items() if layout.classes},
        "transmission": list(
            dict.fromkeys(
                ours.text for ours, drafted in zip(model.reactions, draft.reactions, strict=False) if drafted.transmits
            )
        ),
    }
    sizes = (
        {"written_out": {"species": len(model.species), "reactions": len(model.reactions)}} if draft.reactions else {}
    )
    return {key: value for key, value in found.items() if value} | sizes


def _law(system: System, weights: Ints) -> str:
    """A species' parts have the same weight, since its members pass from one to another."""
    names = system.model.names
    by_name = {name: weights[names.members[name][0]] for name in names.together(np.flatnonzero(weights).tolist())}
    if not all((weights[list(names.members[name])] == weight).all() for name, weight in by_name.items()):
        by_name = dict(zip(system.model.species, weights, strict=True))
    terms = [
        f"{'-' if weight < 0 else '+'} {f'{abs(weight)} ' if abs(weight) > 1 else ''}{name}"
        for name, weight in by_name.items()
        if weight
    ]
    return f"{' '.join(terms).removeprefix('+ ')} = {weights @ system.start_counts}"


def _isolated_points(system: System) -> list[FixedPoint]:
    """In a closed epidemic every state without cases is fixed, and the one that the search met is of no interest."""
    points = fixed_points(system) if system.is_steady else ()
    return [point for point in points if point.stable or np.linalg.matrix_rank(point.jacobian) == system.dimension]


def _describe(system: System, point: FixedPoint) -> dict[str, Any]:
    counts = np.where(np.abs(counts := system.counts(point.state)) < 1e-6, 0, counts)
    return {
        "counts": {name: count.item() for name, count in system.named(counts).items()},
        "stable": point.stable,
        "period": point.period,
        "relaxation_time": point.relaxation_time if point.stable else None,
    }
