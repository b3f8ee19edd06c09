"""Start a system from other counts than its model's."""

from collections.abc import Mapping

import numpy as np

from epiwkb.errors import EpiwkbError, warn
from epiwkb.model.process.counters import holding, tallies
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import whole
from epiwkb.model.structure.boundaries import checked_system


def started_from(system: System, counts: Mapping[str, object] | None) -> System:
    """The system with these starting counts, if there are any. Starts that the model defines by them follow.

    A conserved total is kept if exactly one species that was not named can make up the difference.
    Otherwise it changes, with a warning.
    """
    if not counts:
        return system
    model, given = system.model, {}
    for name, value in counts.items():
        try:
            given[model.index(name)] = whole(value)
        except ValueError as error:
            raise EpiwkbError(f"{model.name}, the start given for {name}: {error}") from None
    # A tally of the cases makes a constant sum with the susceptibles, but that is no total of individuals.
    extra = tallies(model)
    laws = [law for law in System(holding(model, extra), system.size).conservation_laws() if not law[extra].any()]
    started = System(model.with_starts(given), system.size)
    for law in laws:
        excess = int(law @ (started.start_counts - system.start_counts))
        others = [model.index(name) for name in model.names.owners_of(np.flatnonzero(law).tolist())]
        others = [species for species in others if species not in given]
        if excess and len(others) == 1 and excess % law[others[0]] == 0:
            balanced = int(started.start_counts[others[0]] - excess // law[others[0]])
            if balanced >= 0:
                given[others[0]] = balanced
                started = System(model.with_starts(given), system.size)
    for law in laws:
        before, after = law @ system.start_counts, law @ started.start_counts
        if before != after:
            names = ", ".join(model.names.together(np.flatnonzero(law).tolist()))
            warn(
                f"{system}: this start changes the conserved total of {names} from {before} to {after}. "
                "To keep it, give the others' starts too."
            )
    return checked_system(started.model, system.size)
