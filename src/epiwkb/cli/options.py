"""Arguments that several commands take. Numbers arrive as text, so that 1e6 and 1/13 both work."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from epiwkb.errors import EpiwkbError
from epiwkb.methods.core.entry import Question
from epiwkb.methods.core.registry import names_for

Model = Annotated[str, Argument(metavar="MODEL", help="A model file (YAML or SBML), or a built-in name such as sir.")]
Size = Annotated[str | None, Option(metavar="N", help="The system size, if the model uses N.")]
Species = Annotated[
    str | None, Option(metavar="NAME", help="Whose count to follow. By default I, or else a guess, with a warning.")
]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable.")]
Events = Annotated[
    str | None,
    Option(metavar="COUNT", help="Events to simulate, 1e9 by default. For splitting the most, about a minute's worth."),
]
Error = Annotated[str, Option(metavar="SHARE", help="The relative standard error at which splitting stops.")]
Seed = Annotated[str, Option(metavar="INTEGER", help="The master seed of a simulation.")]
Floor = Annotated[
    str | None, Option(metavar="P", help="The least probability to reach: 1e-12 for WKB, and 1e-9 for splitting.")
]
Tolerance = Annotated[str, Option(metavar="P", help="The exact method's largest absolute error.")]
Memory = Annotated[str, Option(metavar="GB", help="The most memory that the exact method may use.")]
Threads = Annotated[int | None, Option(help="Cores for sampling, all by default. Results do not depend on it.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write the table, as .csv or .parquet.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Write a plot, as .pdf, .png or .svg.")]
Start = Annotated[list[str] | None, Option(metavar="NAME=COUNT", help="Begin from this count. Repeatable.")]
Phase = Annotated[
    str | None, Option(metavar="T", help="With seasons, a time within the period, in place of the average over it.")
]
Verbose = Annotated[bool, Option("--verbose", help="Also print the method's diagnostics. JSON always has them.")]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON.")]


def method(question: Question) -> Any:
    names = ", ".join(names_for(question))
    return Option(metavar="NAME", help=f"auto takes the cheapest that can vouch for its answer. The others: {names}.")


def parameters(assignments: list[str] | None, flag: str = "--set", example: str = "beta=1.1") -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in assignments or []:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise EpiwkbError(f"{flag} {assignment}: needs a name and a value, as in {flag} {example}.")
        if name in values:
            raise EpiwkbError(f"{flag} {assignment}: {name} is set twice. Keep one.")
        values[name] = value
    return values


def starts(assignments: list[str] | None) -> dict[str, str]:
    return parameters(assignments, "--start", "I=1")
