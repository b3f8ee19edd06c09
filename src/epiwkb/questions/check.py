"""What does epiwkb make of this model?"""

from typing import Annotated, Any

from epiwkb.questions.core import inputs
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.inputs import Input

Expand = Annotated[
    bool,
    Input("", "Give only the plain model file, with its groups, stages and dispersion written out.", form="switch"),
]


def check(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    expand: Expand = False,
) -> dict[str, Any]:
    """Conservation laws, fixed points or periodic orbits, and the methods that apply.

    A model that needs a size and is given none is checked at N = 1e6.
    """
    return QUESTION.ask(locals()).summary


QUESTION = Question(check, examples=("sir --size 5e5", "school --expand"), words="inputs.model", study=None)
