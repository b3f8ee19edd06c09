"""What a question declares of its place in a study: its section of the config, its rule and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from epiwkb.questions.core.readers import Reader

AS_DECLARED: Any = object()
LABELS = ("scenario", "size", "species")


@dataclass(frozen=True)
class Key:
    """A key of the config that gives the `input`, where that differs from the command's flag."""

    input: str
    help: str = ""
    """By default the input's own."""
    default: Any = AS_DECLARED
    read: Reader | None = None
    is_list: bool = False
    """Whether it takes several values, each of which is a job."""


@dataclass(frozen=True)
class Table:
    """Each job writes a part, and the parts are stacked into results/NAME.parquet. Its rows are the answer's table."""

    name: str
    part: str = ""
    """Its path under results/parts/, without the suffix. By default it is {scenario}/NAME/{size}."""
    labels: tuple[str, ...] = LABELS
    """The first columns. One that is not the job's own comes from the summary."""
    headlines: tuple[str, ...] = ()
    """Keys of the summary. If there are any, those numbers are the one row instead."""
    rows: str | None = None
    """The name of a step that makes the rows instead, from the `summary`."""

    @property
    def path(self) -> str:
        return f"results/parts/{self.part or f'{{scenario}}/{self.name}/{{size}}'}.parquet"


@dataclass(frozen=True)
class InStudy:
    """By default a question is asked in each scenario and at each size, if the config has its section.

    That section has a key for each input, but for those that the study itself gives, such as the model and the seed.
    The question's name is that of its section, its target and its one table.
    """

    rule: str = ""
    """By default answer_NAME."""
    tables: tuple[Table, ...] = ()
    keys: Mapping[str, Key] = field(default_factory=dict)
    section: str = ""
    log: str = ""
    """Its path under results/logs/, without the suffix. By default it is {scenario}/{size}/NAME."""
    figures: str = ""
    """How the names begin of figures that `study.figures` lists for it. Without any, each job's answer is plotted."""
    by_the_studys_methods: bool = False
    """Whether it is asked unprompted, of the study's `methods` with their own settings. It then has only its `keys`."""
    has_chains: bool = False
    """Whether it may fit a record first. Each chain is then a job, and the study's default species is not its own."""
    is_posed_first: bool = True
    """Whether it is posed before any job starts, so that a question with no answer is an error in the config."""
