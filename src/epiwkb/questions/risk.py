"""How high does the count go, and how often?"""

from typing import Annotated

from epiwkb.methods.core.settings import ERROR
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import InStudy, Key, Table
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

Above = Annotated[Number | None, Input("M", "A count whose passing matters.", readers.whole)]
Floor = Annotated[
    Number | None,
    Input("P", "The least tail to reach, whether or not M is so rare: 1e-9 for splitting.", readers.floor),
]


def risk(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    species: inputs.Species = None,
    above: Above = None,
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
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """Quantiles, tail probabilities, and how often outbreaks pass a count.

    An outbreak passes M when the count exceeds M for the first time since it was last at or below the endemic count.

    Returns:
        A table of `threshold, probability_above, gaussian_probability_above, outbreak_rate, outbreak_rate_stderr`, for
        thresholds from common to very rare. The summary sets the Gaussian's answer beside each of its own.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    risk,
    examples=("sir --size 4e5 --species I --above 2000",),
    plot="answers.risk",
    words="long_run.risk",
    study=InStudy(
        rule="assess_risk",
        tables=(Table("risk", "{scenario}/{size}/risk"),),
        keys={name: Key(name) for name in ("above", "vary", "target", "seconds")},
        figures="risk",
        by_the_studys_methods=True,
    ),
)
