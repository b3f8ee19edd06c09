"""What does epiwkb make of this model?"""

from typing import Any

import numpy as np

from epiwkb.methods import METHODS, obstacle
from epiwkb.model.boundaries import absorbing_species, checked_system
from epiwkb.model.equilibria import FixedPoint, fixed_points
from epiwkb.model.loading import load_model
from epiwkb.model.system import System
from epiwkb.questions.inputs import ASSUMED_SIZE, ModelSource, Number, Parameters


def check(model: ModelSource, size: Number | None = None, *, parameters: Parameters = None) -> dict[str, Any]:
    """The model's species, conservation laws and fixed points, and which methods apply to it.

    A model that needs a size and is given none is checked at N = 1e6.
    """
    network = load_model(model).with_parameters(parameters or {})
    if size is None and network.uses_size and network.default_size is None:
        size = ASSUMED_SIZE
    system, names = checked_system(network, size), network.species
    reasons = {method: obstacle(method, system, system.free[-1]) for method in METHODS}
    return {
        "model": network.name,
        "size": system.size,
        "time_unit": network.time_unit,
        "parameters": network.parameters,
        "species": dict(zip(names, system.start_counts.tolist(), strict=True)),
        "independent_species": [names[species] for species in system.free],
        "conservation_laws": [_law(system, species) for species in range(len(names)) if species not in system.free],
        "fixed_points": [_describe(system, point) for point in fixed_points(system)],
        "absorbing": [names[species] for species in absorbing_species(system)],
        "methods": {
            method: f"no: {reason.removeprefix(f'{system}: ')}" if reason else "yes"
            for method, reason in reasons.items()
        },
    }


def _law(system: System, species: int) -> str:
    weights = np.zeros(len(system.matrix) + 1, np.int64)
    weights[[species, -1]], weights[system.free] = (system.denominator, system.offset[species]), -system.matrix[species]
    *weights_by_species, total = weights // np.gcd.reduce(weights[:-1])
    terms = [
        f"{'-' if weight < 0 else '+'} {f'{abs(weight)} ' if abs(weight) > 1 else ''}{name}"
        for weight, name in zip(weights_by_species, system.model.species, strict=True)
        if weight
    ]
    return f"{' '.join(terms).removeprefix('+ ')} = {total}"


def _describe(system: System, point: FixedPoint) -> dict[str, Any]:
    counts = np.where(np.abs(counts := system.counts(point.state)) < 1e-6, 0, counts)
    return {
        "counts": dict(zip(system.model.species, counts.tolist(), strict=True)),
        "stable": point.stable,
        "period": point.period,
        "relaxation_time": point.relaxation_time if point.stable else None,
    }
