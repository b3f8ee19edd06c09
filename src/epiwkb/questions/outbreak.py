"""One case arrives. How many will there be in all, and how many at once?"""

from collections.abc import Mapping
from typing import Annotated, Any

from epiwkb.methods.core.registry import AUTO
from epiwkb.methods.core.settings import ERROR, MEMORY, Settings
from epiwkb.questions.core import inputs, readers
from epiwkb.questions.core.declaration import Question
from epiwkb.questions.core.in_study import LABELS, InStudy, Key, Table
from epiwkb.questions.core.inputs import Input, Number
from epiwkb.questions.core.result import Result

Measure = Annotated[str, Input("NAME", "final-size, the cases in all, or peak, the most at once.", readers.measure)]
Until = Annotated[
    Number | None, Input("T", "Stop at this time. It is needed if the outbreak need not end.", readers.positive)
]
Above = Annotated[
    Number | None,
    Input(
        "M",
        "Give the probability of more than M. An outbreak that has no mean size is followed only until it passes M.",
        readers.whole,
    ),
]
Major = Annotated[
    Number | None, Input("M", "More than M is major. By default, the trough between the modes.", readers.whole)
]
Runs = Annotated[Number, Input("R", "The most runs to simulate.", readers.runs)]
Events = Annotated[
    Number | None,
    Input(
        "COUNT",
        "About the most events to spend: 2e10 for simulation, and half a minute's for splitting.",
        readers.events,
    ),
]
Error = Annotated[
    Number | None,
    Input("SHARE", "The relative standard error to reach. Splitting has 0.02 above M, or else 0.1.", readers.error),
]
Floor = Annotated[
    Number | None, Input("P", "The least probability to reach: 1e-12, and 1e-9 for splitting.", readers.floor)
]

_ERROR_OF_ONE_TAIL = 0.02
"""Two and a half of these are 5%. `auto` has an aim of its own."""
_HEADLINES = (
    *("major_above", "probability_major", "major_mean", "mean", "mean_duration"),
    *("r0", "branching_probability_major", "cumulative_error", "tail_error", "probability_above"),
)


def outbreak(
    model: inputs.Model,
    size: inputs.Size = None,
    *,
    species: inputs.Species = None,
    measure: Measure = "final-size",
    until: Until = None,
    above: Above = None,
    major: Major = None,
    method: inputs.Method = "auto",
    parameters: inputs.Parameters = None,
    uncertain: inputs.Uncertain = None,
    draws: inputs.Draws = None,
    vary: inputs.Vary = None,
    target: inputs.Target = None,
    start: inputs.Start = None,
    runs: Runs = 10**6,
    events: Events = None,
    error: Error = None,
    leap: inputs.Leap = False,
    seed: inputs.Seed = 1,
    floor: Floor = None,
    memory: inputs.Memory = MEMORY,
    seconds: inputs.Seconds = None,
    threads: inputs.Threads = None,
) -> Result:
    """One outbreak from its first case: its final size, or its peak.

    It runs until the species and all that can restore it are zero, or to the last time. The final size is the starting
    count plus all entries into the species.

    Returns:
        A table of `count, probability, stderr`.
    """
    return QUESTION.ask(locals())


def _default_settings(asked: Mapping[str, Any]) -> Settings:
    is_for_one_tail = asked["above"] is not None and asked["method"] != AUTO.name
    return Settings(events=2 * 10**10, error=_ERROR_OF_ONE_TAIL if is_for_one_tail else ERROR)


_LABELS = (*LABELS, "measure", "method")

QUESTION = Question(
    outbreak,
    examples=(
        "closed-sir --size 1000 --above 899 --plot sizes.png",
        "closed-seir --size 1000 --measure peak --start I=5 --set vaccinated=0.3",
    ),
    plot="answers.outbreak",
    words="outbreak.outbreak",
    default_settings=_default_settings,
    study=InStudy(
        rule="follow_outbreak",
        tables=(
            Table("outbreak_laws", "{scenario}/outbreak_laws/{size}/{measure}", _LABELS),
            Table("outbreak_summary", "{scenario}/outbreak_summary/{size}/{measure}", _LABELS, _HEADLINES),
        ),
        keys={
            "measures": Key(
                "measure", "What to find of one outbreak. Each is a job.", default=["final-size", "peak"], is_list=True
            ),
            "events": Key(
                "events", "About the most that sampling may spend, for each size and measure.", default=10**10
            ),
        },
        log="{scenario}/{size}/{measure}",
        figures="outbreak",
    ),
)
