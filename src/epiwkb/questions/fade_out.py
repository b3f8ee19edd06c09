"""How large must a population be for the infection to persist?"""

from typing import Annotated

from epiwkb.methods.core.settings import ERROR
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import InStudy, Key, Table
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

Threshold = Annotated[Number, Input("P", "The P(0) that defines the critical size.", readers.between(1e-12, 0.99))]
Smallest = Annotated[
    Number | None, Input("N", "The first size. By default they span Bartlett's three regimes.", readers.system_size)
]
Largest = Annotated[Number | None, Input("N", "The last size.", readers.system_size)]
Points = Annotated[Number, Input("K", "How many sizes, evenly spaced in their logarithm.", readers.at_least(2))]


def fade_out(
    model: inputs.Model,
    *,
    species: inputs.Species = None,
    threshold: Threshold = 0.01,
    smallest: Smallest = None,
    largest: Largest = None,
    points: Points = 48,
    method: inputs.Method = "auto",
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    phase: inputs.Phase = None,
    events: inputs.Events = None,
    error: inputs.Error = ERROR,
    seed: inputs.Seed = 1,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """P(count = 0) against size, and the critical community size.

    The events are for each size.

    Returns:
        A table of `size, probability_zero, regime`. A size at which P(0) is below 1e-12 has no row. The summary's
        `critical_size` is the N above which P(0) is below the threshold.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    fade_out,
    examples=("sir --species I --threshold 0.05 --plot fade_out.png",),
    plot="answers.fade_out",
    words="long_run.fade_out",
    study=InStudy(
        rule="climb_ladder",
        tables=(Table("fade_out", "{scenario}/fade_out", labels=("scenario", "species")),),
        section="risk",
        keys={
            "fade_out": Key("threshold", "The P(0) that defines the critical community size."),
            "ladder": Key(
                "points",
                "Sizes on the fade-out ladder. The sweep over η takes a quarter as many.",
                read=readers.at_least(4, most=1000),
            ),
            "seconds": Key("seconds"),
        },
        log="{scenario}/fade_out",
        figures="fade_out",
        by_the_studys_methods=True,
    ),
)
