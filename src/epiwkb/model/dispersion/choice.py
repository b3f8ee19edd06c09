"""How many classes does dispersion need, and what error do they leave?

Both follow from the offspring of one case. An outbreak's law is estimated to be no further off than theirs is:
docs/methods/shorthand.md has the comparison.
"""

from collections.abc import Sequence

import numpy as np

from epiwkb.errors import TooLarge
from epiwkb.model.dispersion.offspring import mean_offspring
from epiwkb.model.process.system import System
from epiwkb.model.spec.network import Model
from epiwkb.model.spec.shorthand.classes import MOST_CLASSES, Classes
from epiwkb.model.spec.shorthand.dispersion import FEWEST_CLASSES

_MARGIN = 2
"""The stated errors are so many times the offspring's, which a branching process's total size nearly reaches."""
_TAIL_SHARE = 1 / 10
"""Of the relative error that is wanted: what the classes may add to a tail's, so that the method keeps the rest."""
_BULK_SHARE = 1 / 50
"""The same, for the total variation. At the usual error it is 0.002, where `auto` aims for 0.005."""
_FEWER = 0.8
"""The factor on the classes each time that the model is too large with them."""


def with_enough_classes(systems: Sequence[System], error: float, floor: float) -> Model:
    """The model of the `systems`, with a number of classes wherever its file gives none.

    They are the fewest that add little to the relative `error` of tails down to `floor`, or else about as many as fit.
    """
    model = systems[0].model
    means = {name: max(mean_offspring(system)[name] for system in systems) for name in model.draft.dispersed}
    needed: dict[str, int] = {}
    for name, classes in model.draft.dispersed.items():
        key = model.draft.dispersion_keys[name]
        if "classes" not in model.definition["dispersion"][key]:
            needed[key] = max(needed.get(key, 0), _fewest_classes(classes, means[name], error, floor))
    while max(needed.values(), default=0) > FEWEST_CLASSES:
        entries = model.definition["dispersion"]
        try:
            return model.with_sections(
                dispersion=entries | {key: entries[key] | {"classes": str(number)} for key, number in needed.items()}
            )
        except TooLarge:
            needed = {key: max(int(_FEWER * number), FEWEST_CLASSES) for key, number in needed.items()}
    return model


def errors_of_classes(system: System, depth: float) -> tuple[float, float]:
    """What they add to the total variation, and to the relative error of a tail that is at least `depth`."""
    dispersed = system.model.draft.dispersed
    errors = [dispersed[name].offspring_errors(mean, depth) for name, mean in mean_offspring(system).items()]
    bulk, tail = _MARGIN * np.max([(0, 0), *errors], axis=0)
    return float(bulk), float(tail)


def _fewest_classes(classes: Classes, mean: float, error: float, floor: float) -> int:
    for number in range(FEWEST_CLASSES, MOST_CLASSES):
        bulk, tail = classes._replace(number=number).offspring_errors(mean, floor)
        if _MARGIN * bulk <= _BULK_SHARE * error and _MARGIN * tail <= _TAIL_SHARE * error:
            return number
    return MOST_CLASSES
