"""From a question's inputs to the system that it is about."""

from collections.abc import Mapping

from epiwkb.methods.core.settings import Settings
from epiwkb.model.dispersion.choice import with_enough_classes
from epiwkb.model.dispersion.doubts import warn_of_dispersion
from epiwkb.model.process.starts import started_from
from epiwkb.model.process.suspicions import warn_of_model, warn_of_rounding, warn_of_unused_size
from epiwkb.model.process.system import System
from epiwkb.model.spec.loading import ModelSource, load_model
from epiwkb.model.spec.network import SIZE
from epiwkb.model.structure.boundaries import checked_system
from epiwkb.questions.core.inputs import Number

Values = Mapping[str, Number] | None

ASSUMED_SIZE = 1_000_000
"""Where a model is looked at when the question needs no size but the model does."""
_USUAL = Settings()


def prepare(
    model: ModelSource,
    size: Number | None = None,
    parameters: Values = None,
    start: Values = None,
    from_start: bool = False,
    settings: Settings = _USUAL,
) -> System:
    """The checked system, with a warning for each thing in it that is suspicious.

    `from_start` says whether the answer depends on the starting counts themselves, and not just on their totals.
    """
    network = load_model(model).with_parameters(parameters or {})
    system = checked_system(network, size)
    shown = (*network.amounts.values(), *network.derived.values())
    if not (network.uses_size or any(part.has(SIZE) for part in shown)) and system.size != (network.default_size or 1):
        warn_of_unused_size(network, "the size")
        system = checked_system(network, None)
    warn_of_model(system)
    warn_of_rounding(system, from_start)
    warn_of_dispersion(system)
    system = started_from(system, start)
    refined = with_enough_classes([system], settings.error, settings.floor)
    return system if refined is system.model else System(refined, system.size)
