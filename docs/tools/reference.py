"""Write the references of the commands, of Python and of the config, from their declarations. Run `make reference`."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import typer
from pydantic import BaseModel

import epiwkb
from docs.tools import regions
from epiwkb.cli.app import app
from epiwkb.cli.commands import as_typed, name_of
from epiwkb.questions.table import QUESTIONS
from epiwkb.study.config import Config

_WIDTH = 88
"""Of a signature, so that it fits the site's column."""


def commands() -> str:
    group: Any = typer.main.get_command(app)
    return "\n\n".join(_command(name, command) for name, command in group.commands.items())


def _command(name: str, command: Any) -> str:
    description, _, examples = inspect.cleandoc(command.help).partition("\n\n\b\n")
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    usage = " ".join(["epiwkb", name, *(each.metavar for each in arguments)])
    rows = []
    for each in command.params:
        meaning, default = re.fullmatch(r"(.*?)(?:  \[default: (.*)\])?", each.help, re.DOTALL).groups("")  # type: ignore[union-attr]
        typed = " ".join(filter(None, [each.opts[0] if each not in arguments else "", each.metavar]))
        rows.append([f"`{typed}`", "needed" if each.required else default, _as_text(meaning)])
    shown = textwrap.dedent(examples.partition("\n")[2])
    parts = f"## {name}", f"`{usage}`", description, regions.table(["give", "default", "meaning"], rows)
    return "\n\n".join([*parts, f"```text\n{shown}\n```"] if shown else parts)


def python() -> str:
    questions = [_function(each.name, each.function, name_of(each)) for each in QUESTIONS.values()]
    others = [name for name in epiwkb.__all__ if name not in QUESTIONS and not name.startswith("_")]
    described = {name: getattr(epiwkb, name) for name in others}
    functions = [_function(name, each) for name, each in described.items() if inspect.isfunction(each)]
    classes = [_class(name, each) for name, each in described.items() if inspect.isclass(each)]
    return "\n\n".join([*questions, *functions, *classes])


def _function(name: str, function: Callable[..., Any], command: str | None = None, level: str = "##") -> str:
    text, _, returns = (inspect.getdoc(function) or "").partition("\n\nReturns:\n")
    description, _, arguments = text.partition("\n\nArgs:\n")
    meanings = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE)
    rows = [[f"`{argument}`", _as_text(meaning)] for argument, meaning in meanings]
    parts = [f"{level} {name}", f"```python\n{_signature(name, function)}\n```", description]
    parts += [f"Its command is [`epiwkb {command}`](commands.md#{command})."] * bool(command)
    parts += [regions.table(["argument", "meaning"], rows)] * bool(rows)
    parts += [f"**Returns:** {' '.join(returns.split())}"] * bool(returns)
    return "\n\n".join(parts)


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Without the types, since nearly every argument may be a number or text."""
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return textwrap.fill(f"{name}{inspect.Signature(plain)}", _WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def _class(name: str, kind: type) -> str:
    parts = [f"## {name}", inspect.getdoc(kind) or ""]
    for member, each in vars(kind).items():
        if inspect.isfunction(each) and not member.startswith("_"):
            parts.append(_function(f"{name}.{member}", each, level="###"))
    return "\n\n".join(parts)


def config() -> str:
    return regions.table(["key", "default", "meaning"], _keys(Config))


def _keys(section: type[BaseModel], prefix: str = "") -> Iterator[list[str]]:
    """Those with no description are simply a flag of their question's command."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from _keys(type(field.default), f"{name}.")
        elif field.description:
            default = "needed" if name in getattr(section, "needed", ()) else _as_yaml(field.default)
            yield [f"`{prefix}{name}`", default, " ".join(field.description.split())]


def _as_yaml(value: Any) -> str:
    if value is None or value == {}:
        return ""
    if isinstance(value, list):
        return f"`[{', '.join(value)}]`"
    return f"`{str(value).lower() if isinstance(value, bool) else as_typed(value)}`"


def _as_text(help: str) -> str:
    """A flag's help is plain text, in which Markdown must find no marks."""
    return re.sub(r"([*<\[$])", r"\\\1", " ".join(help.split()))


REGIONS = {"commands": commands, "python": python, "config": config}

if __name__ == "__main__":
    for region, text in REGIONS.items():
        regions.write(region, text())
