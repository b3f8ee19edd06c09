"""The schema of config.yaml: the one source of its keys, defaults and checks."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from epiwkb.errors import suggest
from epiwkb.methods.core.entry import Measure, Question
from epiwkb.methods.core.interface import FLOOR, MEMORY, REACH, TOLERANCE
from epiwkb.methods.core.registry import AUTO, choices
from epiwkb.model.spec.expression import MAX_COUNT, number, system_size, whole
from epiwkb.model.spec.network import FORMAT_VERSION, FormatVersion
from epiwkb.questions.inputs import READERS, at_least, positive, read_measure, read_share
from epiwkb.storage.documents import Document, Section, read_document
from epiwkb.study.paper import MODEL as PAPERS_MODEL


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _distinct(values: list[Any]) -> list[Any]:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{value} is a duplicate. Keep one.")
    return values


def _of_one_kind(sizes: list[int]) -> list[int]:
    if min(sizes) <= MAX_COUNT < max(sizes):
        raise ValueError(
            "sizes past 2^53 are stored as floats, and cannot share a table with smaller ones. Split them."
        )
    return sizes


def _method(name: str, question: Question = "distribution") -> str:
    if name not in (known := [method.name for method in choices(question)]):
        raise ValueError(f"unknown method '{name}'. {suggest(name, known)}")
    return name


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,59}", name):
        raise ValueError(f"'{name}' also names files. Use up to 60 letters, digits, '_', '.' and '-'.")
    return name


Count = Annotated[int, BeforeValidator(at_least(1))]
Events = Annotated[int, BeforeValidator(READERS["events"])]
Overrides = Annotated[dict[str, Annotated[float, BeforeValidator(number)]], BeforeValidator(lambda v: v or {})]
_A_SET = BeforeValidator(_listed), AfterValidator(_distinct), Field(min_length=1, max_length=1000)
Sizes = Annotated[list[Annotated[int, BeforeValidator(system_size)]], *_A_SET, AfterValidator(_of_one_kind)]


class Simulation(Section):
    events: Events = 10_000_000_000
    """Events in each replicate, burn-in aside."""
    replicates: Annotated[Count, Field(le=100_000)] = 4
    """Independent jobs for each size. Each holds 48 replicas."""
    runs: Annotated[int, BeforeValidator(at_least(10))] = 20_000
    """Runs from each start in the paper's figure 5."""


class Splitting(Section):
    events: Events = 3_000_000_000
    """Events in each ensemble, burn-in included."""
    ensembles: Annotated[int, BeforeValidator(at_least(4)), Field(le=10_000)] = 16
    """Independent jobs for each size. Their spread gives the error bars."""
    floor: Annotated[float, BeforeValidator(READERS["floor"])] = REACH
    """The smallest tail to reach."""


class Wkb(Section):
    floor: Annotated[float, BeforeValidator(READERS["floor"])] = FLOOR
    """The smallest probability that the rays must reach."""
    slice_batches: Annotated[Count, Field(le=100)] = 2
    """Jobs that share the x-slices of one set of rays."""


class Exact(Section):
    tolerance: Annotated[float, BeforeValidator(READERS["tolerance"])] = TOLERANCE
    """The largest absolute error in any probability."""
    memory: Annotated[float, BeforeValidator(READERS["memory"])] = MEMORY
    """The most gigabytes that a job may use."""


class Risk(Section):
    fade_out: Annotated[float, BeforeValidator(read_share)] = 0.01
    """The P(0) that defines the critical community size."""
    ladder: Annotated[int, BeforeValidator(at_least(4)), Field(le=1000)] = 48
    """Sizes on the fade-out ladder."""


class Extinction(Section):
    parameters: Overrides | None = None
    """What to change in each scenario so that the species can die out. By default eta = 0 for the paper's study."""
    sizes: Sizes | None = None
    """By default five for the paper's study, or else the study's sizes."""
    runs: Annotated[int, BeforeValidator(READERS["runs"])] = 400
    """Runs to simulate at each size."""
    events: Events = 5_000_000_000
    """About the most events to spend on them. A size that would need more gets no simulated row."""


class Outbreak(Section):
    measures: Annotated[list[Annotated[Measure, BeforeValidator(read_measure)]], *_A_SET] = list(get_args(Measure))  # noqa: RUF012
    """What to find the law of."""
    until: Annotated[float, BeforeValidator(positive)] | None = None
    """The last time. It is needed if the outbreak need not end."""
    start: Annotated[dict[str, Annotated[int, BeforeValidator(whole)]], BeforeValidator(lambda v: v or {})] = {}  # noqa: RUF012
    """Counts to begin from, in place of the model's own."""
    method: Annotated[str, AfterValidator(partial(_method, question="outbreak"))] = AUTO.name
    """The one that answers."""
    events: Events = 10_000_000_000
    """About the most events that sampling may spend, for each size and measure."""


class Seasons(Section):
    phases: Annotated[int, BeforeValidator(at_least(2)), Field(le=400)] = 12
    """Times in the period, for the distribution through the year."""
    method: Annotated[str, AfterValidator(partial(_method))] = "simulation"
    """The one that answers at each of them."""
    parameter: str | None = None
    """The one that the bifurcation diagram varies. Without it there is none."""
    largest: Annotated[float, BeforeValidator(positive)] = 0.3
    """The last of its values, which rise evenly from near zero."""
    points: Annotated[int, BeforeValidator(at_least(2)), Field(le=1000)] = 30
    """How many values it takes. Each is a job."""


class Switching(Section):
    method: Annotated[str, AfterValidator(partial(_method, question="switching"))] = AUTO.name
    """The one that gives the times."""
    events: Events = 20_000_000_000
    """About the most events that sampling may spend, for each size."""


class Config(Section):
    once_free = ("splitting", "outbreak", "seasons", "switching")

    format: FormatVersion = FORMAT_VERSION
    """The version of this file's format."""
    model: str = PAPERS_MODEL
    """A built-in name, or the path of a model file, relative to this file."""
    species: str | None = None
    """Whose distribution to find. By default I, or else the first species that changes, with a warning."""
    sizes: Sizes | None = None
    """The values of N. By default the paper's six for `sir`, or else the model's own N."""
    scenarios: dict[Annotated[str, AfterValidator(_folder_name)], Overrides] = {}  # noqa: RUF012
    """Named sets of parameters that differ from the model's. By default one: `measles`, or `default`."""
    methods: Annotated[list[Annotated[str, AfterValidator(partial(_method))]], *_A_SET] | None = None
    """By default every method that applies. One that is named here and cannot answer is an error."""
    paper: bool = True
    """Whether to draw the paper's figures, from the first scenario, when the model is `sir`."""
    seed: Annotated[int, BeforeValidator(whole)] = 1
    """The master seed, from which every job's streams derive."""
    simulation: Simulation = Simulation()
    splitting: Splitting = Splitting()
    wkb: Wkb = Wkb()
    exact: Exact = Exact()
    risk: Risk = Risk()
    extinction: Extinction = Extinction()
    outbreak: Outbreak = Outbreak()
    seasons: Seasons = Seasons()
    switching: Switching = Switching()


def read_config(paths: list[Path], overrides: Mapping[str, Any]) -> Document:
    """The files in order, then `overrides`. Sections merge key by key; lists and scenarios are replaced.

    An override with a dotted key, such as `simulation.events`, changes that one value.
    """
    documents = [read_document(path, Config) for path in paths]
    whole_keys = {key: value for key, value in overrides.items() if "." not in key}
    dotted = {tuple(key.split(".")): value for key, value in overrides.items() if "." in key}
    alone = (Document("--config", _with({}, keys, value)) for keys, value in dotted.items())
    for document in (*documents, Document("--config", whole_keys), *alone):
        document.validate(Config)
    merged: dict[str, Any] = {}
    for data in (*(document.data for document in documents), whole_keys):
        for key, value in data.items():
            mergeable = key != "scenarios" and isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = merged[key] | value if mergeable else value
    for keys, value in dotted.items():
        merged = _with(merged, keys, value)
    overridden = {key.split(".")[0] for key in overrides}
    places = {keys: place for keys, place in documents[-1].places.items() if keys and keys[0] not in overridden}
    return Document(documents[-1].name, merged, places | {(key,): "as changed by --config" for key in overridden})


def _with(data: Any, keys: tuple[str, ...], value: Any) -> Any:
    """A copy of the nested dicts `data`, with `value` at `keys`."""
    data = data if isinstance(data, dict) else {}
    return data | {keys[0]: _with(data.get(keys[0]), keys[1:], value)} if keys else value
