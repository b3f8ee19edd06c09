"""Make a question's command from its declaration. Numbers arrive as text, so that 1e6 and 1/13 both work."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from epiwkb.cli.output import deliver, require_kept, show_json, stopping_at_an_interrupt
from epiwkb.errors import EpiwkbError
from epiwkb.questions.core.declaration import REQUIRED, Declared, Question
from epiwkb.questions.core.inputs import Input
from epiwkb.questions.core.result import Findings, Result

_TYPES: dict[str, Any] = {"value": str, "switch": bool, "list": list[str], "assignments": list[str], "file": Path}
_TYPES["ranges"] = list[str]
_OUTPUTS = {
    "out": Input("FILE", "Write the table, as .csv or .parquet.", form="file"),
    "plot": Input("FILE", "Write a plot, as .pdf, .png or .svg.", form="file"),
    "json": Input("", "Print the summary as JSON.", form="switch"),
    "verbose": Input("", "Print the whole summary, with the method's diagnostics.", form="switch"),
}


def name_of(question: Question) -> str:
    return question.command or question.name.replace("_", "-")


def command_for(question: Question) -> Callable[..., None]:
    """A function whose signature and docstring Typer reads."""
    has_table = inspect.signature(question.function).return_annotation is Result
    outputs = [name for name in _OUTPUTS if question.plot or name != "plot"] if has_table else ["json"]
    assert _OUTPUTS.keys().isdisjoint(question.inputs), f"an input of {question.name} is named as an output flag is"
    flags = question.inputs | {name: Declared(_OUTPUTS[name], None) for name in outputs}

    def command(**given: Any) -> None:
        out, plot, as_json, verbose = (given.pop(name, None) for name in _OUTPUTS)
        for name, value in given.items():
            if flags[name].input.form in ("assignments", "ranges"):
                given[name] = _assigned(name, flags[name].input, value or [])
            if flags[name].input.form == "file":
                require_kept(value, out, plot)

        def compute() -> Result:
            with stopping_at_an_interrupt() if "seconds" in given else nullcontext():
                return question.function(**given)

        if has_table:
            deliver(compute, out, plot, as_json, verbose)
        elif as_json:
            show_json(question.function(**given))
        else:
            print(Result.of(Findings(question.function(**given), {}), None, None, question.words))

    parameters = [_parameter(name, declared) for name, declared in flags.items()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    examples = "".join(f"\n  epiwkb {name_of(question)} {arguments}" for arguments in question.examples)
    command.__doc__ = question.description + (f"\n\n\b\nExamples:{examples}" if examples else "")
    return command


def _parameter(name: str, declared: Declared) -> inspect.Parameter:
    """A flag that is not given is None, which stands for the function's own default."""
    given, default = declared
    meaning = given.help + (" Repeatable." if given.form in ("list", "assignments") else "")
    if given.is_argument:
        how = Argument(metavar=given.metavar, help=meaning)
    else:
        shown = "" if default in (None, False, REQUIRED) else f"  [default: {as_typed(default)}]"
        how = Option(_flag(name, given), metavar=given.metavar or None, help=meaning + shown, show_default=False)
    kind = _TYPES[given.form]
    annotation = Annotated[kind, how]  # type: ignore[valid-type]
    missing = REQUIRED if default is REQUIRED else False if given.form == "switch" else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=missing, annotation=annotation)


def _flag(name: str, given: Input) -> str:
    return f"--{given.flag or name.replace('_', '-')}"


def as_typed(default: object) -> str:
    is_number = isinstance(default, int | float)
    return f"{default:g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-") if is_number else str(default)


def _assigned(name: str, given: Input, assignments: list[str]) -> dict[str, str]:
    flag = _flag(name, given)
    values: dict[str, str] = {}
    for assignment in assignments:
        target, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise EpiwkbError(f"{flag} {assignment}: needs a name and a value, as in {flag} {given.example}.")
        if target in values:
            raise EpiwkbError(f"{flag} {assignment}: {target} is set twice. Keep one.")
        values[target] = value
    return values
