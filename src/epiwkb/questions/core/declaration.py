"""One declaration for each question, from which come its function, its command, its config section and its rule.

A declaration is a function, whose signature lists the inputs, and a `Question`. It imports nothing heavy, so that the
help is quick. The work is done by *steps*, which are functions in a module that is imported when the question is asked:

    prepare(...) -> System      optional. By default, the model at the size, with its parameters and start.
                                A study does not call it, since its config gives the system.
    pose(...) -> Problem        optional. It refuses a question that has no answer.
    answer(...) -> Findings
    headlines(found) -> Headlines   if it takes `vary`. The numbers of each row of a sweep.
    chain(..., index) -> Part   if `InStudy.has_chains`. One of the jobs whose `parts` its answer then takes.
    cost(...) -> Cost           optional. What a study asks a cluster for. It takes only inputs of the config's section.

A step's parameters are filled by name. It may take any input, once that has been read, and also:

    system, problem   what the two steps above return
    settings          the inputs that are fields of `Settings`
    uncertainty       if it takes `uncertain`: the `Uncertainty`, or None. A problem carries it to `dispatch`.
    parts             what a study's earlier jobs stored for the solver, or None
    inputs            all of these, as a dict
"""

import importlib
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, get_args

from epiwkb.common.clock import running_clock, timed
from epiwkb.common.progress import display_here, showing_progress
from epiwkb.errors import EpiwkbError
from epiwkb.methods.core import entry
from epiwkb.methods.core.registry import names_for
from epiwkb.methods.core.settings import Settings
from epiwkb.questions.core.in_study import InStudy, Table
from epiwkb.questions.core.inputs import Input
from epiwkb.questions.core.result import Findings, Result

REQUIRED = inspect.Parameter.empty
SETTINGS = frozenset(each.name for each in fields(Settings))

_MADE_BY = {"system": "prepare", "problem": "pose"}
_TWINS = {"events": "budget", "floor": "reach"}
"""Each of these inputs sets a second setting, which has a default of its own."""


class Declared(NamedTuple):
    input: Input
    default: Any
    """Or REQUIRED."""


@dataclass(frozen=True, eq=False)
class Question:
    function: Callable[..., Any]
    """The public one. Its docstring, down to any `Returns:`, is also the command's help."""
    examples: tuple[str, ...] = ()
    """Of the command's arguments."""
    plot: str | None = None
    """A function from the table and the summary to a figure, as `module.function` under `epiwkb.plots`."""
    words: str | None = None
    """A function from the summary to a `Report`, as `module.function` under `epiwkb.reports`. By default, its keys."""
    study: InStudy | None = field(default_factory=InStudy)
    """None if a study cannot ask it."""
    default_settings: Callable[[Mapping[str, Any]], Settings] = lambda inputs: Settings()
    """For those whose inputs are None."""
    command: str = ""
    """By default its name, with hyphens."""
    steps: str = ""
    """Their module, under `epiwkb`. By default it is questions.answers.NAME."""

    def __post_init__(self) -> None:
        """Complete what Python's `help` shows: plain types, and the meaning of each argument."""
        signature = inspect.signature(self.function)
        plain = [each.replace(annotation=get_args(each.annotation)[0]) for each in signature.parameters.values()]
        meanings = (f"{name}: {declared.input.help}" for name, declared in self.inputs.items())
        wrapper = textwrap.TextWrapper(116, " " * 4, " " * 8, break_on_hyphens=False)
        lines = map(wrapper.fill, meanings)
        returns = (inspect.getdoc(self.function) or "").removeprefix(self.description)
        self.function.__doc__ = "\n".join([self.description, "", "Args:", *lines]) + returns
        self.function.__signature__ = signature.replace(parameters=plain)  # type: ignore[attr-defined]

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def description(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n\nReturns:")[0]

    @cached_property
    def inputs(self) -> dict[str, Declared]:
        found = {}
        for name, parameter in inspect.signature(self.function).parameters.items():
            declared = get_args(parameter.annotation)[-1]
            if name == "method" and not declared.read:
                declared = replace(declared, help=f"{declared.help} The others: {', '.join(names_for(self.kind))}.")
            found[name] = Declared(declared, parameter.default)
        return found

    @property
    def asks_the_methods(self) -> bool:
        """Whether its `method` is one of `methods.table`. A question with a record has its own few."""
        return "method" in self.inputs and not self.inputs["method"].input.read

    @property
    def kind(self) -> entry.Question:
        """Its name, as the methods know it. Only a question that `asks_the_methods` has one."""
        kinds = {kind: kind for kind in get_args(entry.Question)}
        assert self.name in kinds, f"{self.name} takes a method, so add it to Question in methods/core/entry.py"
        return kinds[self.name]

    @property
    def tables(self) -> tuple[Table, ...]:
        return () if self.study is None else self.study.tables or (Table(self.name),)

    @property
    def modules(self) -> tuple[str, ...]:
        """Those under `epiwkb` that asking it loads by name. The last has its steps."""
        return "questions.core.systems", f"questions.{self.name}", self.steps or f"questions.answers.{self.name}"

    def ask(self, arguments: Mapping[str, Any]) -> Result:
        """With all the arguments of its function."""
        inputs = {name: self._read(name, arguments[name]) for name in self.inputs}
        inputs |= {"settings": self.settings(inputs), "parts": None}
        if inputs.get("target") and not inputs["vary"]:
            raise EpiwkbError("target: needs a parameter to search over. Add one, as in --vary beta=1..3.")
        changed = dict(inputs.get("parameters") or {})
        with timed(inputs["settings"].seconds), showing_progress(display_here()):
            if inputs.get("vary"):
                from epiwkb.questions.sweeps.sweep import swept

                return swept(self, inputs, changed)
            inputs = self.centred(inputs)
            system = self.get("system", inputs) if "model" in inputs else None
            return Result.of(self.answer(inputs), system, self.plot, self.words, set=changed)

    def centred(self, inputs: dict[str, Any]) -> dict[str, Any]:
        """With the `uncertainty`, and with any uncertain parameters at their central values."""
        if "uncertain" not in self.inputs:
            return inputs
        from epiwkb.questions.core.uncertain import centred

        return centred(inputs, self.get)

    def answer(self, inputs: dict[str, Any]) -> Findings:
        """Its last step. If the clock cut any work short, the summary says so."""
        found: Findings = self.take("answer", inputs)
        if (clock := running_clock()) and clock.stopped_by:
            found.summary["stopped_by"] = clock.stopped_by
        if (law := found.facts.get("law")) and law.spread and law.spread.band:
            return found._replace(overlay={**found.overlay, "band": law.spread.band})
        return found

    def settings(self, inputs: Mapping[str, Any]) -> Settings:
        given = {name: value for name, value in inputs.items() if name in SETTINGS and value is not None}
        twins = {twin: given[name] for name, twin in _TWINS.items() if name in given}
        return replace(self.default_settings(inputs), **given, **twins, has_events="events" in given)

    def has_step(self, name: str) -> bool:
        return self._step(name) is not None

    def take(self, step: str, inputs: dict[str, Any]) -> Any:
        """Call a step. What it needs of earlier steps is made first, and kept in `inputs`."""
        function = self._step(step)
        assert function, f"{self.name} has no step called {step}"
        parameters = inspect.signature(function).parameters.values()
        wanted = (each.name for each in parameters if each.name in inputs or each.default is REQUIRED)
        return function(**{name: self.get(name, inputs) for name in wanted})

    def get(self, name: str, inputs: dict[str, Any]) -> Any:
        if name in _MADE_BY and name not in inputs:
            inputs[name] = self.take(_MADE_BY[name], inputs)
            if name == "problem" and inputs.get("uncertainty"):
                inputs[name] = replace(inputs[name], uncertainty=inputs["uncertainty"])
        return inputs if name == "inputs" else inputs[name]

    def _step(self, name: str) -> Callable[..., Any] | None:
        own = getattr(importlib.import_module(f"epiwkb.{self.modules[-1]}"), name, None)
        return own or getattr(importlib.import_module(f"epiwkb.{self.modules[0]}"), name, None)

    def _read(self, name: str, value: Any) -> Any:
        """None stands for the default."""
        declared, default = self.inputs[name]
        value = default if value is None and default is not REQUIRED else value
        try:
            return declared.read(value) if declared.read and (value is not None or default is REQUIRED) else value
        except ValueError as error:
            raise EpiwkbError(f"{name}: {error}") from None
