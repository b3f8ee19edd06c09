"""How many classes does dispersion need, and what error do they leave?

Both follow from the offspring of one case, whose mean R is read from the rates. An outbreak's law is no further off
than the offspring's is: docs/methods/shorthand.md has the comparison.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import TooLarge, warn
from epiwkb.model.process.system import System, Time
from epiwkb.model.spec.network import Model
from epiwkb.model.spec.shorthand.classes import MOST_CLASSES, Classes
from epiwkb.model.spec.shorthand.dispersion import FEWEST_CLASSES
from epiwkb.model.spec.shorthand.layouts import Layout, Part
from epiwkb.model.structure.timetable import timetable_of

_MARGIN = 2
"""The stated errors are so many times the offspring's."""
_BULK_SHARE, _TAIL_SHARE = 1 / 50, 1 / 10
"""Of the relative error that is wanted: what the classes may add to the total variation, and to a tail."""
_LEAST_MEAN, _MOST_MEAN = 1.0, 1000.0
"""The errors grow with R. Any outbreak that lasts has had about 1, and a case that never recovers has no mean."""
_MOST_MOMENTS = 24
"""At which R is looked at, of the epochs and of the seasons each."""
_SELDOM = 0.05
"""The share of cases that may leave before their last stage, without a warning."""
_TINY = float(np.finfo(float).tiny)
_FEWER = 0.8
"""The factor on the classes each time that the model is too large with them."""


def with_enough_classes(systems: Sequence[System], error: float, floor: float) -> Model:
    """The model of the `systems`, with a number of classes wherever its file gives none.

    They are the fewest that add little to the relative `error` of tails down to `floor`, or else the most that fit.
    """
    model = systems[0].model
    means = {name: max(_offspring(system)[name] for system in systems) for name in model.draft.dispersed}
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
    errors = [dispersed[name].offspring_errors(mean, depth) for name, mean in _offspring(system).items()]
    bulk, tail = _MARGIN * np.max([(0, 0), *errors], axis=0)
    return float(bulk), float(tail)


def warn_of_early_leavers(system: System) -> None:
    """The classes are made for a period that is gamma, which it is not if cases often leave in the middle of it."""
    model, warned = system.model, set()
    for name, classes in model.draft.dispersed.items():
        layout, key = model.draft.layouts[name], model.draft.dispersion_keys[name]
        if classes.stages == 1 or key in warned:
            continue
        first, second = (_index(model, layout, Part(0, {classes.stages: stage})) for stage in (0, 1))
        leaving = _by_one_more(system, [first])[:, 0] * (system.changes[:, first] < 0)
        in_any_group = list(model.names.members[model.names.whole(first)])
        is_early = (system.changes[:, second] <= 0) & (system.changes[:, in_any_group].sum(axis=1) < 0)
        share = 1 - (1 - leaving[is_early].sum() / (leaving.sum() or 1)) ** classes.stages
        if share > _SELDOM:
            warned.add(key)
            warn(
                f"{model.place('dispersion', key)}: {share:.0%} of cases leave {key} by a reaction without `stages`, "
                f"so they differ more than k says. Give every reaction that leaves {key} the same stages."
            )


def _fewest_classes(classes: Classes, mean: float, error: float, floor: float) -> int:
    for number in range(FEWEST_CLASSES, MOST_CLASSES):
        bulk, tail = classes._replace(number=number).offspring_errors(mean, floor)
        if _MARGIN * bulk <= _BULK_SHARE * error and _MARGIN * tail <= _TAIL_SHARE * error:
            return number
    return MOST_CLASSES


@lru_cache(maxsize=32)
def _offspring(system: System) -> dict[str, float]:
    """R for each dispersed species, with the others as at the start. It is the greatest at any time."""
    model, means = system.model, dict.fromkeys(system.model.draft.dispersed, _LEAST_MEAN)
    for time, variables in _moments(system) if means else ():
        per_head = _by_one_more(system, range(len(model.species)), time, variables)
        cases = _cases_made(system, per_head)
        for name, classes in model.draft.dispersed.items():
            # Only transmission tells the most infectious class from the least.
            least, most = (_index(model, model.draft.layouts[name], Part(c, {})) for c in (0, classes.number - 1))
            takes_one = (system.changes[:, [least, most]] < 0).any(axis=1)
            more = (cases * ~takes_one) @ (per_head[:, most] - per_head[:, least])
            infecting = float(more / np.ptp(classes.rule()[0]))
            leaving = per_head[system.changes[:, most] < 0, most].sum() / classes.stages
            means[name] = max(means[name], infecting / max(float(leaving), infecting / _MOST_MEAN, _TINY))
    return means


def _cases_made(system: System, per_head: Floats) -> Floats:
    """By each reaction, if it is transmission. What is shed counts for the infections that it will cause."""
    changes = system.changes[:, system.individuals]
    per_head, uses_up = per_head[:, system.individuals], (changes < 0).any(axis=1)
    infecting = (per_head * (changes >= 0))[uses_up & (changes > 0).any(axis=1)].clip(min=0).sum(axis=0)
    decaying = (per_head * (changes < 0)).sum(axis=0)
    each = np.where((infecting > 0) & (decaying > 0), infecting / np.maximum(decaying, _TINY), 1)
    return np.where(uses_up, 1, (changes * each).max(axis=1).clip(min=0))


def _by_one_more(system: System, species: Sequence[int], time: Time = None, variables: Floats | None = None) -> Floats:
    """What one more of each species adds to each rate, at the start. Shape (r, species)."""
    counts = system.start_counts[:, None] + np.eye(len(system.matrix))[:, list(species)]
    rates = system.rates_of_counts(np.c_[system.start_counts, counts], time, variables)
    rates = np.where(np.isfinite(rates), rates, 0)
    return rates[:, 1:] - rates[:, :1]


def _moments(system: System) -> Iterator[tuple[Time, Floats | None]]:
    """Times through the epochs and the seasons, and the variables as each event leaves them."""
    model, epochs = system.model, timetable_of(system).epochs
    for epoch in epochs[:: 1 + len(epochs) // _MOST_MOMENTS]:
        yield epoch.inside, None
    if system.seasons:
        yield from ((time, None) for time in np.linspace(0, system.seasons.period, _MOST_MOMENTS, endpoint=False))
    for event in (event for event in model.events if event.assignments.keys() & model.variables.keys()):
        after = [event.assignments.get(variable, variable) for variable in model.variables]
        yield None, system.evaluate(after, system.start_counts)


def _index(model: Model, layout: Layout, part: Part) -> int:
    return model.species.index(layout.name(part))
