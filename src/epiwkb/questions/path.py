"""What is the likeliest way that a given count comes about?"""

from typing import Annotated

from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

To = Annotated[Number, Input("M", "The count to reach, above or below the endemic one.", readers.whole)]
Phase = Annotated[Number | None, Input("T", "With seasons, when to reach it: 0 by default.", readers.number)]


def path(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    to: To,
    species: inputs.Species = None,
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    phase: Phase = None,
    seconds: inputs.Seconds = None,
) -> Result:
    """The likeliest way that a count comes about, from the endemic state.

    Runs that reach the count stay near this path, the more so the rarer it is.

    Returns:
        A table of `time` and a column a species. The count is reached at time 0, which with seasons is the `phase`.
        The summary's `exponent` is N times the path's action: the count is about exp(−exponent) times as likely as the
        endemic one.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    path,
    examples=("seir --size 1e6 --to 2000 --plot path.png",),
    plot="answers.optimal_path",
    words="passages.path",
    study=None,
)
