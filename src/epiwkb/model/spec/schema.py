"""The keys of a model file, and the limits on its size."""

from typing import Annotated, Any

import pydantic

from epiwkb.model.observed.series import ObservationEntry
from epiwkb.model.spec.expression import whole
from epiwkb.model.spec.timing import MAX_EVENTS, EventEntry, Schedules
from epiwkb.storage.documents import Section

FORMAT_VERSION = 1
MAX_LABEL = 60
MAX_GROUPS = 100
MAX_SERIES = 100
MAX_SPECIES = 500
MAX_DERIVED = 1000
MAX_REACTIONS = 2500
MAX_PARAMETERS = 2500
"""These hold for a file as it is written, and again once its groups, stages and dispersion are written out."""


def known_format(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this epiwkb reads format {FORMAT_VERSION}, not {version}. Upgrade epiwkb.")
    return version


FormatVersion = Annotated[int, pydantic.BeforeValidator(whole), pydantic.AfterValidator(known_format)]

ByGroup = str | dict[str, str] | list[str]
"""One formula for every group, or one for each: by the group's name, or in the groups' order."""


def formulas_in(value: ByGroup) -> list[str]:
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else [value]


def _by_group(value: Any) -> Any:
    if not all(isinstance(formula, str) for formula in formulas_in(value)):
        raise ValueError("should be a single value." if value is None else "should have a single value for each group.")
    return value


def _shape_alone(value: Any) -> Any:
    if not (isinstance(value, str) or (isinstance(value, dict) and "k" in value)):
        raise ValueError("should be k, as in {I: 0.2}. For a k in each group, use a parameter that has one for each.")
    return {"k": value} if isinstance(value, str) else value


_ByGroup = Annotated[ByGroup, pydantic.BeforeValidator(_by_group)]


class ReactionEntry(Section):
    reaction: str
    rate: str
    name: str = ""
    stages: str | None = None


class DispersionEntry(Section):
    k: str
    classes: str | None = None
    """Without it, a question chooses their number: see `model.dispersion.choice`."""


class ModelFile(Section):
    """Its `groups` and `mixing` are numbers. `shorthand.tables` has read any files that held them."""

    once_free = ("period", "schedules", "events")
    free_if_copied = ("labels", "groups", "mixing", "dispersion", "uncertain", "observations")

    format: FormatVersion = FORMAT_VERSION
    name: str = ""
    description: str = ""
    time_unit: str = "time unit"
    groups: Annotated[dict[str, str], pydantic.Field(max_length=MAX_GROUPS)] = {}  # noqa: RUF012 (pydantic copies it)
    mixing: dict[str, list[list[str]]] = {}  # noqa: RUF012
    parameters: dict[str, _ByGroup] = {}  # noqa: RUF012
    species: Annotated[dict[str, _ByGroup], pydantic.Field(min_length=1, max_length=MAX_SPECIES)]
    labels: dict[str, Annotated[str, pydantic.Field(min_length=1, max_length=MAX_LABEL)]] = {}  # noqa: RUF012
    reservoirs: list[str] = []  # noqa: RUF012
    derived: Annotated[dict[str, str], pydantic.Field(max_length=MAX_DERIVED)] = {}  # noqa: RUF012
    reactions: Annotated[list[ReactionEntry], pydantic.Field(min_length=1, max_length=MAX_REACTIONS)]
    dispersion: dict[str, Annotated[DispersionEntry, pydantic.BeforeValidator(_shape_alone)]] = {}  # noqa: RUF012
    uncertain: dict[str, str] = {}  # noqa: RUF012
    observations: Annotated[dict[str, ObservationEntry], pydantic.Field(max_length=MAX_SERIES)] = {}  # noqa: RUF012
    period: str | None = None
    schedules: Schedules = {}  # noqa: RUF012
    events: Annotated[list[EventEntry], pydantic.Field(max_length=MAX_EVENTS)] = []  # noqa: RUF012
