"""How long until it dies out?"""

from typing import Annotated

from epiwkb.methods.core.settings import ERROR, MEMORY, Settings
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import LABELS, InStudy, Key, Table
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

Phase = Annotated[
    Number | None,
    Input("T", "With seasons, the time within the period at which runs begin: 0 by default.", readers.number),
]
Runs = Annotated[Number, Input("R", "Runs to simulate to extinction.", readers.runs)]
Events = Annotated[
    Number | None, Input("COUNT", "About the most events to spend: 1e10 for simulation.", readers.events)
]


def extinction(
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
    phase: Phase = None,
    runs: Runs = 1000,
    events: Events = None,
    error: inputs.Error = ERROR,
    seed: inputs.Seed = 1,
    memory: inputs.Memory = MEMORY,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """The mean time until the species dies out for good.

    Unless a start is given, runs begin at the endemic state if there is one, and else at the model's start. The table
    and the plot are the quasi-stationary distribution.

    Returns:
        A table of `count, probability, stderr`. The summary has `log10_mean_time`, since the time can pass 1e308.
    """
    return QUESTION.ask(locals())


_PART, _LABELS = "{scenario}/extinction/{size}/{method}", (*LABELS, "method")

QUESTION = Question(
    extinction,
    examples=("sir --size 4e5 --species I --set eta=0 --method exact", "sis --size 1000 --set eta=0 --start I=1"),
    plot="answers.survivors",
    words="passages.extinction",
    default_settings=lambda asked: Settings(events=10**10),
    study=InStudy(
        rule="time_by",
        tables=(
            Table("extinction", f"{_PART}_time", _LABELS, headlines=("log10_mean_time", "relative_error")),
            Table("quasi_stationary", f"{_PART}_survivors", _LABELS),
        ),
        keys={
            "parameters": Key(
                "parameters",
                "What to change so that the species can die out. A scenario in which it does needs nothing.",
            ),
            "vary": Key("vary"),
            "target": Key("target"),
            "sizes": Key("size", "The values of N for the time to extinction. By default `sizes`.", is_list=True),
            "runs": Key("runs", "Runs to simulate at each size.", default=400),
            "events": Key(
                "events", "About the most to spend on them. A size that needs more has no simulated row.", 5 * 10**9
            ),
            "seconds": Key("seconds"),
        },
        log=_PART,
        figures="extinction",
        by_the_studys_methods=True,
    ),
)
