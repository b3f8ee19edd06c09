"""What will the next reports be, and is it over?"""

from typing import Annotated

from epiwkb.methods.core.settings import MEMORY
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import InStudy, Table
from epiwkb.questions.core.inputs import Input, Number, Source
from epiwkb.questions.core.result import Result

Ahead = Annotated[Number, Input("K", "The intervals to forecast.", readers.at_least(1, 5000))]
Observed = Annotated[
    Source | None, Input("FILE", "Your counts so far. Without any it begins at the start.", form="file")
]
Above = Annotated[Number | None, Input("M", "Give the chance that some interval has more.", readers.whole)]
Floor = Annotated[Number | None, Input("P", "The least such chance to reach.", readers.floor)]


def forecast(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    every: inputs.Every,
    ahead: Ahead,
    observed: Observed = None,
    above: Above = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    begins: inputs.Begins = None,
    species: inputs.SeriesOf = None,
    reported: inputs.ReportedShare = None,
    column: inputs.Column = None,
    time: inputs.Time = None,
    where: inputs.Where = None,
    add_up: inputs.AddUp = False,
    cumulative: inputs.Cumulative = False,
    missing: inputs.Missing = None,
    line_list: inputs.LineList = False,
    date_order: inputs.DateOrder = None,
    sheet: inputs.Sheet = None,
    method: inputs.Filter = "auto",
    parameters: inputs.Parameters = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    start: inputs.Start = None,
    events: inputs.FilterEvents = None,
    seed: inputs.Seed = 1,
    floor: Floor = None,
    memory: inputs.Memory = MEMORY,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """The reports of the next intervals, the chance that one is high, and the chance that it is over.

    With a record, any ranges are fitted to it first. Draws are taken as already fitted.

    Returns:
        A table of `target, horizon, target_end_date, output_type, output_type_id, value`, as forecast hubs take it:
        23 quantiles for each observation and interval.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    forecast,
    examples=(
        "school --every 7 --ahead 12 --above 10 --plot fan.png",
        "school --observed daily.csv --every 1 --ahead 28 --draws draws.csv",
    ),
    plot="fitting.forecast",
    words="fitting.forecast",
    study=InStudy(
        tables=(
            Table("forecast", labels=("scenario", "size")),
            Table("forecast_summary", labels=("scenario", "size"), headlines=("probability_above", "probability_over")),
        ),
        has_chains=True,
    ),
)
