"""How many cases are reported in an interval, and is a real record like the model's?"""

from typing import Annotated

from epiwkb.methods.core.settings import ERROR
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import LABELS, InStudy, Table
from epiwkb.questions.core.inputs import Input, Number, Source
from epiwkb.questions.core.result import Result

Reported = Annotated[Number, Input("P", "The chance that a case is reported.", readers.between(1e-9, 1))]
Above = Annotated[Number | None, Input("M", "Give the share of intervals with more.", readers.whole)]
Years = Annotated[
    Number | None, Input("Y", "The span whose worst interval is wanted, 10 by default.", readers.positive)
]
Observed = Annotated[
    Source | None, Input("FILE", "Your own counts, to set beside simulated records of their length.", form="file")
]
Floor = Annotated[Number | None, Input("P", "The least tail to reach, 1e-9 by default.", readers.floor)]

_HEADLINES = ("mean", "sd", "share_zero", "probability_above", "worst_median", "cumulative_error", "tail_error")


def cases(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    every: inputs.Every,
    species: inputs.Species = None,
    reported: Reported = 1,
    above: Above = None,
    years: Years = None,
    observed: Observed = None,
    column: inputs.Column = None,
    time: inputs.Time = None,
    where: inputs.Where = None,
    add_up: inputs.AddUp = False,
    cumulative: inputs.Cumulative = False,
    missing: inputs.Missing = None,
    line_list: inputs.LineList = False,
    date_order: inputs.DateOrder = None,
    sheet: inputs.Sheet = None,
    method: inputs.Method = "auto",
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    start: inputs.Start = None,
    events: inputs.Events = None,
    error: inputs.Error = ERROR,
    leap: inputs.Leap = False,
    seed: inputs.Seed = 1,
    floor: Floor = None,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """The reported cases in an interval, in the long run, and your own record beside them.

    A case is an entry into the species. Intervals lie end to end from the time 0, and with seasons all count alike.

    Returns:
        A table of `count, probability, stderr`. `observed` may also be a DataFrame or a Series, as for `read_record`.
        The summary's `observed` then compares it with the model, and the plot draws it.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    cases,
    examples=(
        "sir --size 1e5 --every 7 --reported 0.53 --above 500",
        "seir-term --size 1e5 --every 7 --reported 0.53 --observed weekly.csv --plot weekly.png",
    ),
    plot="answers.reported_cases",
    words="long_run.cases",
    study=InStudy(
        tables=(
            Table("cases", labels=(*LABELS, "method")),
            Table("cases_summary", labels=(*LABELS, "method"), headlines=_HEADLINES),
        )
    ),
)
