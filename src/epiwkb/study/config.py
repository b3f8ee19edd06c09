"""The schema of config.yaml: the one source of its keys, defaults and checks. `sections` adds the questions'."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from epiwkb.methods.core.settings import FLOOR, MEMORY, REACH, TOLERANCE
from epiwkb.model.spec.schema import FORMAT_VERSION, FormatVersion
from epiwkb.questions.core import readers
from epiwkb.questions.core.readers import at_least, positive, whole
from epiwkb.storage.documents import Document, Section, read_document
from epiwkb.study.paper import MODEL as PAPERS_MODEL
from epiwkb.study.sections import A_SET, SECTIONS, Overrides, Sizes, known_method


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,59}", name):
        raise ValueError(f"'{name}' also names files. Use up to 60 letters, digits, '_', '.' and '-'.")
    return name


Count = Annotated[int, BeforeValidator(at_least(1))]
Events = Annotated[int, BeforeValidator(readers.events)]


class Simulation(Section):
    events: Events = 10_000_000_000
    """Events in each replicate, burn-in aside."""
    replicates: Annotated[Count, Field(le=100_000)] = 4
    """Independent jobs for each size. Each holds 48 replicas."""
    runs: Annotated[int, BeforeValidator(at_least(10))] = 20_000
    """Runs from each start in the paper's figure 5. The spectrum takes a 300th as many."""


class Splitting(Section):
    events: Events = 3_000_000_000
    """Events in each ensemble, burn-in included."""
    ensembles: Annotated[int, BeforeValidator(at_least(4)), Field(le=10_000)] = 16
    """Independent jobs for each size. Their spread gives the error bars."""
    floor: Annotated[float, BeforeValidator(readers.floor)] = REACH
    """The smallest tail to reach."""


class Wkb(Section):
    floor: Annotated[float, BeforeValidator(readers.floor)] = FLOOR
    """The smallest probability that the rays and paths must reach."""
    slice_batches: Annotated[Count, Field(le=100)] = 2
    """Jobs that share the x-slices of one set of rays."""


class Exact(Section):
    tolerance: Annotated[float, BeforeValidator(readers.tolerance)] = TOLERANCE
    """The largest absolute error in any probability."""
    memory: Annotated[float, BeforeValidator(positive)] = MEMORY
    """The most gigabytes that a job may use."""


class Seasons(Section):
    phases: Annotated[int, BeforeValidator(at_least(2)), Field(le=400)] = 12
    """Times in the period, for the distribution through it: at the largest size, in each scenario with seasons."""
    method: Annotated[str, AfterValidator(known_method)] = "simulation"
    """The one that answers at each of them."""
    parameter: str | None = None
    """The one that the bifurcation diagram varies, in the first such scenario. Without it there is none."""
    largest: Annotated[float, BeforeValidator(positive)] = 0.3
    """The last of its values, which rise evenly from near zero."""
    points: Annotated[int, BeforeValidator(at_least(2)), Field(le=1000)] = 30
    """How many values it takes. Each is a job."""


class OwnKeys(Section):
    """Those that are not a question's."""

    once_free = ("splitting", "seasons", *(name for name in SECTIONS if name not in ("risk", "extinction")))
    free_if_copied = ("uncertain", "draws", "draw_batches", "fit", "forecast")

    format: FormatVersion = FORMAT_VERSION
    """The version of this file's format."""
    model: str = PAPERS_MODEL
    """A built-in name, or the path of a model file, relative to this file."""
    species: str | None = None
    """A species or a total. By default I, or else the first that changes and is no counter, with a warning."""
    sizes: Sizes | None = None
    """The values of N. By default the paper's six for `sir`, or else the model's own N.

    A model that does not use N ignores them, with a warning.
    """
    scenarios: dict[Annotated[str, AfterValidator(_folder_name)], Overrides] = {}  # noqa: RUF012
    """Named sets of parameters that differ from the model's. By default one: `measles`, or `default`."""
    uncertain: dict[str, str] = {}  # noqa: RUF012
    """Ranges of parameters, over which every answer is averaged. A scenario's value takes the place of one.

    The paper's figures are then not drawn. Rays, runs and the seasons' figures keep the model's own values.
    """
    draws: str | None = None
    """The same from a file of draws, relative to this file."""
    draw_batches: Annotated[Count, Field(le=100)] = 2
    """Jobs that share the first values of the uncertain parameters, for each distribution, outbreak or law of cases.

    One more job adds what the error needs.
    """
    methods: Annotated[list[Annotated[str, AfterValidator(known_method)]], *A_SET] | None = None
    """By default all that apply, but `wkb-path` and `splitting` only with seasons, or over two independent species.

    `auto` may be named too, and then answers `risk` and `fade_out`. A method that is named and cannot answer is an
    error. Otherwise it leaves a line in `results/notes.txt`.
    """
    paper: bool = True
    """Whether to draw the paper's figures, from the first scenario, when the model is `sir`.

    Figures 4, 6 and 7 also need their sizes.
    """
    seed: Annotated[int, BeforeValidator(whole)] = 1
    """The master seed, from which every job's streams derive."""
    simulation: Simulation = Simulation()
    splitting: Splitting = Splitting()
    wkb: Wkb = Wkb()
    exact: Exact = Exact()
    seasons: Seasons = Seasons()


_QUESTIONS: dict[str, Any] = {name: (section, section()) for name, section in SECTIONS.items()}
Config = create_model("Config", __base__=OwnKeys, **_QUESTIONS)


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
