"""Which parameters does a record of counts allow?"""

from collections.abc import Mapping
from typing import Annotated, Any

from epiwkb.methods.core.settings import MEMORY
from epiwkb.questions.core import inputs
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import InStudy, Table
from epiwkb.questions.core.inputs import Input, Source
from epiwkb.questions.core.result import Result

Observed = Annotated[Source, Input("FILE", "Your counts, with a column for each observation.", form="file")]
Priors = Annotated[
    Mapping[str, Any] | None,
    Input(
        "NAME=RANGE",
        "Fit each such parameter, with this prior. LOW..HIGH is uniform, and loguniform LOW..HIGH is so in the "
        "logarithm. After normal, lognormal or beta it is the central 95%.",
        form="ranges",
        example="beta=1..3",
    ),
]


def fit(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    observed: Observed,
    every: inputs.Every,
    uncertain: Priors = None,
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
    memory: inputs.Memory = MEMORY,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """Fit the uncertain parameters to your counts. With none uncertain, it gives the likelihood.

    The model's `observations` say what each column counts. Without any, there is one column of new cases.

    Returns:
        A table of `chain, draw` and a column a parameter. Any question takes it as its `draws`.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    fit,
    examples=(
        "school --observed daily.csv --every 1 --uncertain R0=8..20 --uncertain immune=0.8..0.95 --out draws.csv",
        "school --observed daily.csv --every 1 --reported 0.6",
    ),
    plot="fitting.fit",
    words="fitting.fit",
    study=InStudy(
        tables=(
            Table("fit", labels=("scenario", "size")),
            Table("estimates", labels=("scenario", "size"), rows="estimate_rows"),
        ),
        has_chains=True,
    ),
)
