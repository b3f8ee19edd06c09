"""What does a file of counts say?"""

from typing import Annotated

from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.inputs import Input, Number, Source
from epiwkb.questions.core.result import Result

Observed = Annotated[
    Source, Input("FILE", "CSV, TSV, xlsx or Parquet, perhaps in a zip or gzip.", form="file", is_argument=True)
]
Every = Annotated[
    Number | None, Input("T", "Days in an interval, 30.44 for a month. By default, the file's own.", readers.positive)
]


def read_record(
    observed: Observed,
    every: Every = None,
    *,
    column: inputs.Column = None,
    time: inputs.Time = None,
    where: inputs.Where = None,
    add_up: inputs.AddUp = False,
    cumulative: inputs.Cumulative = False,
    missing: inputs.Missing = None,
    line_list: inputs.LineList = False,
    date_order: inputs.DateOrder = None,
    sheet: inputs.Sheet = None,
) -> Result:
    """What a file of counts says: its new cases in each interval, with no model.

    Returns:
        A table of `interval, time, count`. A missing interval has no row. `observed` may also be a DataFrame or a
        Series, and `where` a dict such as `{"town": ["York", "Hull"]}`.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    read_record,
    command="read",
    examples=(
        "weekly.csv --every 7 --plot curve.png",
        "national.csv --every 7 --where district=York --add-up --out york.csv",
    ),
    plot="cases.epidemic_curve",
    words="inputs.record",
    study=None,
)
