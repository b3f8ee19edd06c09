"""The config's section for each question, made from its declaration."""

from collections import defaultdict
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from epiwkb.errors import suggest
from epiwkb.methods.core import entry
from epiwkb.methods.core.registry import choices
from epiwkb.model.spec.expression import MAX_COUNT, number, system_size
from epiwkb.questions.core.declaration import REQUIRED, Question
from epiwkb.questions.core.in_study import AS_DECLARED, InStudy, Key
from epiwkb.questions.table import QUESTIONS
from epiwkb.storage.documents import Section

GIVEN_BY_THE_STUDY = ("model", "size", "species", "parameters", "seed", "memory", "threads")
"""Inputs that come from the rest of the config, or from the job."""

STUDIED: dict[Question, InStudy] = {question: question.study for question in QUESTIONS.values() if question.study}


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _distinct(values: list[Any]) -> list[Any]:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{value} is a duplicate. Keep one.")
    return values


def _of_one_kind(sizes: list[int]) -> list[int]:
    if min(sizes) <= MAX_COUNT < max(sizes):
        raise ValueError(
            "sizes past 2^53 are stored as floats, and cannot share a table with smaller ones. Split them."
        )
    return sizes


def known_method(name: str, *, question: entry.Question = "distribution") -> str:
    if name not in (known := [method.name for method in choices(question)]):
        raise ValueError(f"unknown method '{name}'. {suggest(name, known)}")
    return name


A_SET = BeforeValidator(_listed), AfterValidator(_distinct), Field(min_length=1, max_length=1000)
Sizes = Annotated[list[Annotated[int, BeforeValidator(system_size)]], *A_SET, AfterValidator(_of_one_kind)]
Overrides = Annotated[dict[str, Annotated[float, BeforeValidator(number)]], BeforeValidator(lambda v: v or {})]


def section_of(question: Question) -> str:
    return STUDIED[question].section or question.name


def keys_of(question: Question) -> dict[str, Key]:
    """Those that it declares, and unless it is asked of the study's own methods, one for each other input."""
    in_study = STUDIED[question]
    if in_study.by_the_studys_methods:
        return dict(in_study.keys)
    taken = {*GIVEN_BY_THE_STUDY, *(key.input for key in in_study.keys.values())}
    return {**in_study.keys, **{name: Key(name) for name in question.inputs if name not in taken}}


def listed_inputs(question: Question) -> list[str]:
    """Those that have a job for each value."""
    return [key.input for key in keys_of(question).values() if key.is_list]


def _field(question: Question, key: Key) -> tuple[Any, Any]:
    """Its type and its default."""
    given, default = question.inputs[key.input]
    default = default if key.default is AS_DECLARED else key.default
    kinds: dict[str, Any] = {
        "ranges": dict[str, str | list[str]],
        "assignments": Overrides,
        "switch": bool,
        "list": dict[str, Any] | list[str] | str,
    }
    kind = kinds.get(given.form, str)
    if key.input == "method" and question.asks_the_methods:
        kind = Annotated[str, AfterValidator(partial(known_method, question=question.kind))]
    elif read := key.read or given.read:
        kind = Annotated[Any, BeforeValidator(read)]
    if key.is_list:
        kind = Sizes if key.input == "size" else Annotated[list[kind], *A_SET]  # type: ignore[valid-type]
    # The manual lists those with a description. Any other is simply a flag of the command.
    is_listed = default is REQUIRED or key in STUDIED[question].keys.values()
    description = (key.help or given.help) if is_listed else None
    if default in (None, REQUIRED):
        return kind, Field(None, description=description)
    return kind, Field(default, validate_default=True, description=description)


def _sections() -> dict[str, type[Section]]:
    fields: dict[str, dict[str, Any]] = defaultdict(dict)
    needed: dict[str, list[str]] = defaultdict(list)
    for question in STUDIED:
        for name, key in keys_of(question).items():
            fields[section_of(question)][name] = _field(question, key)
            if question.inputs[key.input].default is REQUIRED:
                needed[section_of(question)].append(name)
    sections = {name: create_model(name, __base__=Section, **own) for name, own in fields.items()}
    for name, section in sections.items():
        section.needed = tuple(needed[name])
    return sections


SECTIONS = _sections()
