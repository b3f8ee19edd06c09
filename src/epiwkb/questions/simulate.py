"""What do single runs look like?"""

from typing import Annotated

from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

Until = Annotated[Number, Input("T", "The last time, in the model's unit.", readers.positive)]
Points = Annotated[Number, Input("K", "Evenly spaced times to record, 0 and the last included.", readers.at_least(2))]
Runs = Annotated[Number, Input("R", "Independent runs.", readers.at_least(1))]


def simulate(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    until: Until,
    points: Points,
    runs: Runs = 1,
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    start: inputs.Start = None,
    leap: inputs.Leap = False,
    seed: inputs.Seed = 1,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """Stochastic runs from the model's starting counts. They are exact, unless they may leap.

    Returns:
        A table of `run, time` and a column a species. The runs are numbered from 0.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    simulate,
    examples=("sir --size 3e5 --until 7300 --points 1001 --runs 3 --plot runs.png",),
    plot="runs.runs",
    words="inputs.runs",
    study=None,
)
