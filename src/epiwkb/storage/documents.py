"""Read the YAML that people write, and say where it is wrong.

Every scalar is kept as text. YAML's own typing reads `1e6` as a string and `NO` as false, so
numbers are left to the expression parser.
"""

import codecs
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, TypeVar, get_args

import pydantic
import yaml

from epiwkb.errors import EpiwkbError, suggest

MAX_BYTES = 200_000
MAX_DEPTH = 10
MAX_VALUES = 50_000

Keys = tuple[str | int, ...]
Schema = TypeVar("Schema", bound=pydantic.BaseModel)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans("\u00a0\u2009\u202f“”‘’", "   \"\"''", "\u200b\ufeff\x1a")
_COMMA = "write a decimal point and no thousands separator (1.5, 1e6), and a space after a list's comma"


class Section(pydantic.BaseModel):
    """Base of the file schemas: unknown keys are errors, and an empty value means the default."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    once_free: ClassVar[tuple[str, ...]] = ()
    """Keys that the first release lacked, and that a file may therefore use to hold an anchor."""
    free_if_copied: ClassVar[tuple[str, ...]] = ()
    """The same, where nearly any mapping would pass for the key's own. So one that is copied is always an anchor."""
    needed: ClassVar[tuple[str, ...]] = ()
    """Keys that it must have in the end. One of several files, or an override, need not give them."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}


@dataclass
class Document:
    """Nested dicts, lists and strings, with the place that each came from."""

    name: str
    data: Any
    places: dict[Keys, str] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)
    """Parameters whose values the file does not give, each with what to say if an answer depends on it."""
    with_values: Callable[[Mapping[str, str]], "Document"] | None = None
    """For a translation from SBML: the same file, translated with other values of its parameters."""
    matching: dict[str, str] = field(default_factory=dict)
    """For each contact matrix, where it came from and how its rows were matched to the groups."""

    def place(self, *keys: str | int) -> str:
        path = ".".join(str(key + 1 if isinstance(key, int) else key) for key in keys)
        known = (self.places.get(keys[:length]) for length in range(len(keys), 0, -1))
        return ", ".join(filter(None, (self.name, next(filter(None, known), None), path)))

    def validate(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self.data)
        except pydantic.ValidationError as error:
            # A misspelt key also shows as a missing one; the misspelling is the cause.
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            keys = tuple(key for key in fault["loc"] if key != "[key]")
            raise EpiwkbError(f"{self.place(*keys)}: {_explain(fault, schema)}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            is_too_large = os.fstat(file.fileno()).st_size > limit
            raw = b"" if is_too_large else file.read(limit + 1)  # A pipe has no size.
    except OSError as error:
        raise EpiwkbError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if is_too_large or len(raw) > limit:
        raise EpiwkbError(f"{path}: is larger than the limit of {limit:,} bytes. Is it the right file?")
    return raw


def decode(raw: bytes, name: str, encoding: str = "utf-8-sig") -> str:
    """Text from `raw`, in the encoding that its first bytes show, or else in `encoding`."""
    if b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    encoding = next((marked for mark, marked in _MARKS if raw.startswith(mark)), encoding)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise EpiwkbError(f"{name}, line {line}: is not Unicode text. Save the file as UTF-8.") from None


def read_document(path: Path, schema: type[Section]) -> Document:
    """A top-level key that `schema` lacks is dropped if it is only there to be copied, as `base: &base` is."""
    document, copied = parse_document(decode(read_bytes(path, MAX_BYTES), str(path)), str(path))
    for key in copied:
        is_free = key not in schema.model_fields or key in schema.free_if_copied
        if is_free or (key in schema.once_free and not _fits(schema, key, document.data[key])):
            del document.data[key]
    return document


def as_written(data: Any, name: str, depth: int = 0) -> Any:
    """Python's dicts, lists and numbers as a file would give them, with each value as text."""
    if depth > MAX_DEPTH:
        raise EpiwkbError(f"{name}: nests deeper than {MAX_DEPTH} levels. Flatten it.")
    if hasattr(data, "to_dict"):  # A pandas Series, or a DataFrame by its rows.
        data = (data.T if hasattr(data, "columns") else data).to_dict()
    elif getattr(data, "ndim", 0):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): as_written(value, name, depth + 1) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [as_written(item, name, depth + 1) for item in data]
    return None if data is None else str(data).strip()


def _fits(schema: type[Section], key: str, value: Any) -> bool:
    try:
        schema.model_validate({key: value})
    except pydantic.ValidationError as error:
        return all(fault["loc"][:1] != (key,) for fault in error.errors())
    return all(name in value for name in getattr(schema.model_fields[key].annotation, "needed", ()))


def parse_document(text: str, name: str) -> tuple[Document, set[str]]:
    """The document in `text`, and its top-level keys whose values an alias copies."""
    document = Document(name, None)
    try:
        text = text.translate(_TYPOGRAPHY).replace("\t", "  ")
        aliased = _aliased_positions(text, name)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise EpiwkbError(
            f"{name}{where}: is not valid YAML ({problem}). Check the indentation, brackets and quotes."
        ) from None
    document.data = {} if root is None else _convert(root, (), document)
    entries = root.value if isinstance(root, yaml.MappingNode) else []
    copied = {key.value for key, value in entries if value.start_mark.index in aliased}
    return document, {key for key in copied if key in document.data}


def _aliased_positions(text: str, name: str) -> set[int]:
    """Where the values that aliases copy begin.

    The composer recurses, so the nesting is limited here, on the parser's flat stream.
    """
    depth, anchors, used = 0, {}, set()
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            line = getattr(event.start_mark, "line", 0) + 1
            raise EpiwkbError(f"{name}, line {line}: nests deeper than {MAX_DEPTH} levels. Flatten it.")
        if isinstance(event, yaml.AliasEvent):
            used.add(event.anchor)
        elif isinstance(event, yaml.NodeEvent):
            anchors[event.anchor] = getattr(event.start_mark, "index", -1)
    return {anchors[anchor] for anchor in used if anchor in anchors}


def _convert(node: yaml.Node, keys: Keys, document: Document) -> Any:
    document.places.setdefault(keys, f"line {node.start_mark.line + 1}")
    if len(keys) > MAX_DEPTH or len(document.places) > MAX_VALUES:
        raise EpiwkbError(f"{document.name}: its aliases expand past {MAX_VALUES:,} values. Write them out.")
    if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
        raise EpiwkbError(f"{document.place(*keys)}: YAML tags are not read. Remove '{node.tag}'.")
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in ("", "~", "null") else node.value.strip()
    if isinstance(node, yaml.SequenceNode):
        for left, right in zip(node.value, node.value[1:], strict=False):
            if _cut_at_comma(left, right) and re.fullmatch(r"\d{1,3}", left.value):
                raise _ambiguous(left, right, document)
        return [_convert(item, (*keys, index), document) for index, item in enumerate(node.value)]
    mapping: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for key, value in _entries(node, document):
        name, line = key.value.strip(), f"line {key.start_mark.line + 1}"
        if name == "<<":
            # A merge key copies in other mappings. The first has priority, and the mapping's own keys have more.
            for base in _bases(value, (*keys, f"<< at {key.start_mark.index}"), document):
                inherited |= {name: item for name, item in base.items() if name not in inherited}
            continue
        if name in mapping:
            first = document.places[(*keys, name)]
            raise EpiwkbError(f"{document.name}, {line}: duplicate key '{name}' (see {first}). Keep one.")
        document.places[(*keys, name)] = line
        mapping[name] = _convert(value, (*keys, name), document)
    return inherited | mapping


def _bases(node: yaml.Node, keys: Keys, document: Document) -> list[dict[str, Any]]:
    value = _convert(node, keys, document)
    bases = value if isinstance(value, list) else [value]
    if not all(isinstance(base, dict) for base in bases):
        raise EpiwkbError(f"{document.place(*keys[:-1])}: '<<' merges 'name: value' entries. Write `<<: *anchor`.")
    return bases


def _entries(node: yaml.Node, document: Document) -> list[tuple[yaml.Node, yaml.Node]]:
    """A mapping's entries, mending what braces do to `{a:1}` and `{rate: min(a, b)}`."""

    def scalar(text: str, like: yaml.Node) -> yaml.Node:
        return yaml.ScalarNode(like.tag, text, like.start_mark, like.end_mark)

    entries: list[tuple[yaml.Node, yaml.Node]] = []
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise EpiwkbError(f"{document.name}, line {key.start_mark.line + 1}: a key must be a plain name.")
        if value.value == "" and entries:
            owner, last = entries[-1]
            if isinstance(last, yaml.ScalarNode) and last.value.count("(") > last.value.count(")"):
                comma = "," if _cut_at_comma(last, key) else ", "
                entries[-1] = owner, scalar(last.value + comma + key.value, key)
                continue
            if _cut_at_comma(last, key):
                raise _ambiguous(last, key, document)
        if value.value == "" and ":" in key.value:
            key, value = (scalar(part, key) for part in key.value.split(":", 1))
        entries.append((key, value))
    return entries


def _cut_at_comma(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether the two were written as digit, comma, digit."""
    return (
        isinstance(left, yaml.ScalarNode)
        and isinstance(right, yaml.ScalarNode)
        and right.start_mark.index == left.end_mark.index + 1
        and left.value[-1:].isdigit()
        and right.value[:1].isdigit()
    )


def _ambiguous(left: yaml.Node, right: yaml.Node, document: Document) -> EpiwkbError:
    place = f"{document.name}, line {left.start_mark.line + 1}"
    return EpiwkbError(f"{place}: the comma in '{left.value},{right.value}' is ambiguous; {_COMMA}.")


def _section_in(annotation: Any) -> Any:
    """The schema in a type such as list[Entry], if there is one."""
    if hasattr(annotation, "model_fields") and not get_args(annotation):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _explain(fault: Any, schema: Any) -> str:
    kind = fault["type"]
    if kind == "extra_forbidden":
        for key in fault["loc"][:-1]:
            if key in schema.model_fields:  # Otherwise it is a place in a list, or a name in a mapping.
                schema = _section_in(schema.model_fields[key].annotation) or schema
        name = str(fault["loc"][-1])
        return f"unknown key '{name}'. {suggest(name, schema.model_fields)}"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    return {
        "missing": "is missing. Add it.",
        "model_type": "should be 'key: value' entries, with a space after each colon.",
        "dict_type": "should be 'name: value' entries, with a space after each colon.",
        "list_type": "should be a list, written [a, b] or with one '- ' line an item.",
        "string_type": "should be a single value.",
    }.get(kind, f"{fault['msg']}.")
