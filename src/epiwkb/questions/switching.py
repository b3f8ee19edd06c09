"""How long does it stay with one attractor, and by what way does it go to another?"""

from typing import Annotated

from epiwkb.methods.core.settings import MEMORY, Settings
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import InStudy, Key, Table
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

Events = Annotated[
    Number | None,
    Input(
        "COUNT", "About the most events to spend: 2e10 for simulation, and a minute's for splitting.", readers.events
    ),
]
Error = Annotated[Number, Input("SHARE", "The relative standard error to sample to.", readers.error)]

_EVENTS = 2 * 10**10


def switching(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    method: inputs.Method = "auto",
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    start: inputs.Start = None,
    events: Events = None,
    error: Error = 0.05,
    seed: inputs.Seed = 1,
    memory: inputs.Memory = MEMORY,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """How long it stays with one attractor, and the likeliest way to another.

    An attractor is a fixed point or a periodic orbit. A time runs from one to the other, and grows with N as
    exp(N × action). The table and the plot are the optimal paths, each up to its saddle.

    Returns:
        A table of `from, to, time` and a column a species. The summary's `switches` has `from, to, action,
        log10_mean_time` and more, by the numbers of its `attractors`.
    """
    return QUESTION.ask(locals())


QUESTION = Question(
    switching,
    examples=("schlogl --plot paths.png", "sir-seasonal --size 4e6"),
    plot="switching.paths",
    words="passages.switching",
    default_settings=lambda asked: Settings(events=_EVENTS),
    study=InStudy(
        rule="time_switches",
        tables=(Table("switches", "{scenario}/{size}/switches", ("scenario", "size", "method"), rows="switch_rows"),),
        keys={"events": Key("events", "About the most that sampling may spend, for each size.", default=_EVENTS)},
        log="{scenario}/{size}/switches",
        figures="switch",
        is_posed_first=False,  # To find the attractors takes seconds, and some scenarios may have only one.
    ),
)
