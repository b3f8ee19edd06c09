"""The study's models, and the schema of its config.yaml."""

import sys
from pathlib import Path
from typing import Annotated, NamedTuple, Self

import yaml
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, ValidationError, model_validator


class Entry(NamedTuple):
    file: str
    label: str


MODELS = {
    "paper": Entry("paper.yaml", "The paper's model"),
    "term-time": Entry("term-time.yaml", "Term-time SEIR"),
    "fitted": Entry("term-time.yaml", "Term-time SEIR, fitted"),
}
FIGURES = ("empty_weeks", "worst_week", "distributions")
BATCHES = 4
"""Jobs that share the candidates."""
HALVES = ("fitted", "held out")
ALL = "all"

Range = Annotated[list[float], Field(min_length=2, max_length=2)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Wheel(Section):
    name: Annotated[str, Field(pattern=r"^\w[\w.-]*$")]
    version: Annotated[str, Field(pattern=r"^\w[\w.]*$")]
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Forecasts(Section):
    sizes: list[PositiveFloat]
    """The town nearest to each is taken."""
    last_fitted_year: int
    uncertain: dict[str, str]
    every: PositiveInt
    """Weeks between the dates of the forecasts. The first is the end of the fitted years."""
    ahead: PositiveInt


class Design(Section):
    wheel: Wheel
    first_year: int
    last_year: int
    class_ends: list[PositiveFloat]
    """Of the towns' sizes. One more class has all that are larger."""
    reported: Annotated[float, Field(gt=0, le=1)]
    """The share of the cases, unless it is fitted."""
    seed: int
    candidates: Annotated[int, Field(ge=BATCHES)]
    """Sets of values that are simulated for the fit."""
    fit: Annotated[dict[str, Range], Field(min_length=1, max_length=4)]
    """Parameters of the fitted model, or `reported`, each with its least and greatest value."""
    forecasts: Forecasts | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for values in (self.class_ends, *self.fit.values()):
            if values != sorted(set(values)):
                raise ValueError(f"{values} does not rise. Put it in order.")
        if not all(0 < share <= 1 for share in self.fit.get("reported", [])):
            raise ValueError("the share that is reported lies between 0 and 1. Narrow its range under fit.")
        if self.candidates < (least := (len(self.fit) + 1) * (len(self.fit) + 2)):
            raise ValueError(f"the fit needs two candidates for each term of a quadratic. Give {least} or more.")
        return self


def read_design() -> Design:
    try:
        return Design.model_validate(yaml.safe_load(Path("config.yaml").read_text(encoding="utf-8")))
    except ValidationError as error:
        fault = error.errors()[0]
        sys.exit(f"Error: config.yaml, {'.'.join(map(str, fault['loc']))}: {fault['msg']}")
    except (OSError, yaml.YAMLError) as error:
        sys.exit(f"Error: config.yaml: cannot be read. {error}")


def model_file(model: str) -> Path:
    return Path(__file__).parents[1] / MODELS[model].file
