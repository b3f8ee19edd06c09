"""How an input is declared, and those that several questions take.

An input is a parameter of a question's function, annotated as `Annotated[TYPE, Input(...)]`. It is then also a flag
of the command, and a key of the study.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from epiwkb.questions.core import readers

if TYPE_CHECKING:
    from epiwkb.model.spec.loading import ModelSource
    from epiwkb.records.parse.files import Source
    from epiwkb.records.record import Where as Conditions
else:  # Their modules are slow to import.
    ModelSource = Source = Conditions = Any

Number = float | str
"""Text such as `1e6` or `1/13` is read as a model file's numbers are."""


@dataclass(frozen=True)
class Input:
    metavar: str
    """What stands for its value in the help."""
    help: str
    read: readers.Reader | None = None
    """Without one the value is passed on as it was given. So is None."""
    form: Literal["value", "switch", "list", "assignments", "ranges", "file"] = "value"
    """A `list` is a flag that may be repeated, and `assignments` are a list of NAME=VALUE, which becomes a dict. So do
    `ranges`, whose values are no single numbers."""
    flag: str | None = None
    """If it is not named as the parameter is."""
    example: str = ""
    """Of an assignment."""
    is_argument: bool = False
    """Whether the command takes it without a flag."""


# What is asked about.
Model = Annotated[
    ModelSource, Input("MODEL", "A model file (YAML or SBML), or a built-in name such as sir.", is_argument=True)
]
Size = Annotated[Number | None, Input("N", "The system size, if the model uses N.")]
Species = Annotated[
    str | None,
    Input("NAME", "Whose count to follow: a species, a derived name, or a sum such as 'H + ICU'. By default I."),
]
Parameters = Annotated[
    Mapping[str, Number] | None,
    Input("NAME=VALUE", "Values that replace the model's.", form="assignments", flag="set", example="beta=1.1"),
]
Start = Annotated[
    Mapping[str, Number] | None,
    Input("NAME=COUNT", "Counts to begin from, in place of the model's.", form="assignments", example="I=1"),
]
Phase = Annotated[
    Number | None,
    Input("T", "With seasons, a time within the period, in place of the average over it.", readers.number),
]

Uncertain = Annotated[
    Mapping[str, Any] | None,
    Input(
        "NAME=RANGE",
        "Average the answer over each such parameter. LOW..HIGH is uniform, and loguniform LOW..HIGH is so in "
        "the logarithm. After normal, lognormal or beta it is the central 95%.",
        form="ranges",
        example="beta=1.8..2.2",
    ),
]
Draws = Annotated[
    Source | None,
    Input("FILE", "Average the answer over these draws: CSV or Parquet, with a column a parameter.", form="file"),
]
Vary = Annotated[
    Mapping[str, Any] | None,
    Input(
        "NAME=VALUES",
        "Give a row for each value of one parameter, starting count or N: LOW..HIGH, or a,b,c.",
        form="ranges",
        example="beta=1..3",
    ),
]
Target = Annotated[
    Number | None, Input("P", "With vary, find where the headline number passes this.", readers.positive)
]

# How it is answered. All but the first are fields of `Settings`.
Method = Annotated[str | None, Input("NAME", "auto takes the cheapest method that can vouch for its answer.")]
Events = Annotated[
    Number | None,
    Input(
        "COUNT", "Events to simulate, 1e9 by default. For splitting the most, about a minute's worth.", readers.events
    ),
]
Error = Annotated[Number, Input("SHARE", "The relative standard error at which splitting stops.", readers.error)]
Seconds = Annotated[
    Number | None,
    Input(
        "S", "Stop about then, with the best answer so far. It replaces the usual limit on events.", readers.positive
    ),
]
Leap = Annotated[bool, Input("", "Let a sampler leap over many events at once where counts are large.", form="switch")]
Seed = Annotated[Number, Input("INTEGER", "The master seed, which fixes every random number.", readers.whole)]
Memory = Annotated[Number, Input("GB", "The most memory that the exact method may use.", readers.positive)]
Threads = Annotated[
    int | None, Input("K", "Cores for sampling, all by default. No result depends on it.", readers.at_least(1))
]

# How a record is set beside a model.
Every = Annotated[Number, Input("T", "The length of an interval, in the model's unit.", readers.positive)]
Begins = Annotated[
    Number | None,
    Input("T", "The model's time at which the first interval starts, 0 by default.", readers.between(0, 1e15)),
]
SeriesOf = Annotated[
    str | None, Input("NAME", "One of the model's observations, or a species whose new cases are counted.")
]
ReportedShare = Annotated[
    Number | None,
    Input("P", "For a species' new cases, the chance that one is reported: a number, or a parameter. 1 by default."),
]
Filter = Annotated[
    str,
    Input(
        "NAME",
        "exact solves the master equation, and filter runs particles. auto solves where that is quick.",
        readers.one_of("auto", "exact", "filter"),
    ),
]
FilterEvents = Annotated[Number | None, Input("COUNT", "The most events to simulate.", readers.events)]

# How a file of counts is read. Each is a field of `records.record.Options`.
Column = Annotated[str | int | None, Input("NAME", "The column of counts, by name or by number from 1.")]
Time = Annotated[str | int | None, Input("NAME", "The column of times, or several, as in year,week.")]
Where = Annotated[
    Conditions, Input("NAME=VALUE", "Keep only such rows. Several values of one column are alternatives.", form="list")
]
AddUp = Annotated[bool, Input("", "Sum the rows that share a time.", form="switch")]
Cumulative = Annotated[bool, Input("", "The counts are running totals.", form="switch")]
Missing = Annotated[str | None, Input("zero", "With zero, an empty cell or a time with no row means no cases.")]
LineList = Annotated[bool, Input("", "Each row is one case.", form="switch")]
DateOrder = Annotated[str | None, Input("ORDER", "Of the dates: dmy, mdy or ymd.")]
Sheet = Annotated[str | None, Input("NAME", "The sheet, if a workbook has several.")]
