"""Which species is a question about, if it names none?"""

from contextlib import suppress

import numpy as np

from epiwkb.errors import EpiwkbError, warn
from epiwkb.model.process.counters import counters
from epiwkb.model.process.system import System
from epiwkb.model.process.totals import sum_called
from epiwkb.model.spec.network import Model
from epiwkb.model.structure.roles import roles_of

_MOST_NAMED = 12


def default_species(model: Model) -> str:
    """I, or else the first species that changes and is no counter."""
    changing = _changing(model)
    return "I" if "I" in changing or has_derived_i(model) else (changing or model.names.wholes)[0]


def has_derived_i(model: Model) -> bool:
    """That is a sum of counts."""
    with suppress(EpiwkbError):
        return "I" in model.derived and min(sum_called(model, "I").weights.values(), default=0) > 0
    return False


def guessed(system: System, name: str | None = None, how: str = "--species") -> str:
    """`name`, or else the default. It comes with a warning, unless it is I or there was no choice."""
    model = system.model
    name, changing = name or default_species(model), _changing(model)
    if name != "I" and len(changing) > 1:
        roles = roles_of(system)
        looks_infected = roles.infected | roles.infectious
        likely = [each for each in changing if looks_infected[list(model.names.members[each])].any()]
        names = ", ".join((likely or changing)[:_MOST_NAMED])
        warn(
            f"{system}: no species was given, and it has none named I, so the answer is for {name}. Choose one with "
            f"{how}. {'Those that look infected are' if likely else 'It has'} {names}."
        )
    return name


def _changing(model: Model) -> list[str]:
    changes = np.array([reaction.change for reaction in model.reactions])
    changes[:, counters(model)] = 0
    return [name for name in model.names.wholes if changes[:, list(model.names.members[name])].any()]
