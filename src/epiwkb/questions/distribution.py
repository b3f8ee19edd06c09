"""How likely is each count, in the long run?"""

from typing import Annotated

from epiwkb.methods.core.settings import ERROR, MEMORY, TOLERANCE
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import InStudy, Table
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

Floor = Annotated[
    Number | None, Input("P", "The least probability to reach: 1e-12 for WKB, and 1e-9 for splitting.", readers.floor)
]
Tolerance = Annotated[Number, Input("P", "The exact method's largest absolute error.", readers.tolerance)]


def distribution(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    species: inputs.Species = None,
    method: inputs.Method = "auto",
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    start: inputs.Start = None,
    phase: inputs.Phase = None,
    events: inputs.Events = None,
    error: inputs.Error = ERROR,
    leap: inputs.Leap = False,
    seed: inputs.Seed = 1,
    floor: Floor = None,
    tolerance: Tolerance = TOLERANCE,
    memory: inputs.Memory = MEMORY,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """The long-run probability of each count of one species.

    The start matters only through the totals that it conserves.

    Returns:
        A table of `count, probability, stderr`. A count at which the method has no answer has no row. The summary has
        `bulk_error`, a total variation, and `tail_error`, which is relative and holds for tails down to 1e-6.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    distribution,
    examples=(
        "sir --size 5e5 --species I --out sir.csv",
        "sir --size 5e5 --species I --method simulation --set beta=1.1",
    ),
    plot="answers.distribution",
    words="long_run.distribution",
    study=InStudy(
        rule="solve",
        tables=(Table("marginals", "{scenario}/{size}/{method}", labels=()),),
        log="{scenario}/{size}/{method}",
        figures="distributions",
        by_the_studys_methods=True,
    ),
)
